"""A run that is too large is refused before it begins, and every limit is in the manual."""

import inspect
import re
import sys

import numpy as np
import pytest
import yaml
from helpers import ROOT, SIR

import epirun
from epirun.analysis import footprint
from epirun.solvers.solver import Solver
from epirun.workflows import limits

FIT = {"observe": {"c": {"output": "cases"}}, "estimate": {"Rt": {"min": 1, "max": 4}}}
FITTED = {"data": {"c": {"file": "c.csv", "kind": "new", "column": "n"}}, "fit": FIT}
LONG = SIR | {"days": 200_000}


def grouped(groups, days, **keys):
    def each(value):
        return {"by": "g", "values": {"g0": value}, "default": value}

    strata = {"strata": {"g": [f"g{index}" for index in range(groups)]}, "mixing": {"g": {"coupling": 0.01}}}
    return {"model": "sir", "days": days, "population": each(1e6), "initial": {"I": each(10)}, **strata, **keys}


def variants(count):
    return {"variants": {f"v{index}": {} for index in range(count)}}


def swept(count, **keys):
    return {"sweep": {"vary": {"Rt": {"min": 1, "max": 3, "count": count}}, **keys}}


CHANGING = {f"p{index}": f"t + {index}" for index in range(1100)}
TOO_LARGE = {
    "groups and days": ("simulate", grouped(2000, 200_000), "2,000 groups for 200,000 days would make"),
    "variants": ("simulate", LONG | variants(200), "The first 167 variants"),
    "columns": ("simulate", LONG | {"parameters": CHANGING | {"Rt": "+".join(CHANGING)}}, "cells of tables"),
    "stochastic runs": ("simulate", LONG | {"stochastic": {"runs": 1000}}, "1,000 runs of 200,000 days"),
    "stochastic groups": ("simulate", grouped(4000, 300, stochastic={"runs": 100_000}), "days of a group"),
    "draws": ("simulate", LONG | {"draws": "draws.csv"}, "1,000 runs of 200,000 days"),
    "matrices": (
        "check",
        grouped(5000, 9, mixing={"g": {"contacts": {"g0": {"g0": 1}}, "default": 1, "normalise": True}}) | variants(9),
        "entries of matrices",
    ),
    "report": ("report", grouped(2000, 20_000) | FITTED, "cells of tables"),
    "report on draws": ("report", LONG | FITTED | {"fit": FIT | {"posterior": {}}}, "2,000 runs of 200,000 days"),
    "report of a sweep": ("report", SIR | swept(1_000_000, trajectories=True), "to hold in memory"),
    "fit": ("fit", grouped(2000, 200_000) | FITTED, "in each of a fit's thousands of runs"),
    "fit's draws": ("fit", LONG | FITTED | {"fit": FIT | {"posterior": {"draws": 100_000}}}, "numbers at once"),
    "sweep": ("sweep", grouped(2000, 200_000) | swept(1_000_000), "days of a group"),
    "counts": ("sweep", SIR | swept(10_000_000) | variants(21), "210,000,000 runs"),
    "trajectories": ("sweep", LONG | swept(10_000, trajectories=True), "numbers of trajectories"),
    "one row": ("sweep", grouped(2000, 200_000) | swept(2, trajectories=["R_eff"]), "smallest part"),
    "one stochastic row": ("sweep", LONG | swept(2) | {"stochastic": {"runs": 10_000}}, "smallest part"),
}


@pytest.fixture
def nothing_runs(monkeypatch):
    monkeypatch.setattr(Solver, "run", lambda *_: pytest.fail("A model was run."))


@pytest.mark.parametrize("case", TOO_LARGE)
def test_too_large_a_run_is_refused_before_it_begins(refused, write, nothing_runs, case):
    command, scenario, words = TOO_LARGE[case]
    write("Rt\n" + "2\n" * 1000, "draws.csv")
    write("day,n\n" + "".join(f"{day},{10 + day % 7}\n" for day in range(2100)), "c.csv")
    message = refused(yaml.safe_dump(scenario), command=command)
    assert words in message and re.match(r"error: scenario\.yaml:\d+: .* the limit is [\d,]+\. [A-Z]", message)


def test_check_warns_of_what_can_be_swept_but_not_simulated(nothing_runs):
    (warning,) = epirun.check(grouped(2000, 200_000) | swept(2)).warnings
    assert "`epirun simulate` would refuse this" in warning
    assert not epirun.check(grouped(2000, 10_000)).warnings


def test_python_refuses_a_table_that_only_the_disk_can_hold(nothing_runs):
    with pytest.raises(epirun.InputError, match="use `epirun sweep`, which writes as it goes"):
        epirun.sweep(SIR | swept(10_000_000) | variants(5))


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("sweep", swept(20, trajectories=True)),
        ("sweep", swept(3) | {"stochastic": {"runs": 3}}),
        ("simulate", {"stochastic": {"runs": 3}}),
    ],
)
def test_the_smallest_batches_give_the_same_numbers(monkeypatch, kernel, command, keys):
    usual = getattr(epirun, command)(SIR | {"days": 10} | keys).tables
    monkeypatch.setattr(footprint, "NUMBERS_A_BATCH", 1)
    np.testing.assert_equal(getattr(epirun, command)(SIR | {"days": 10} | keys).tables, usual)


def upper_bounds():
    """Those that the fields of the format declare."""
    for module in [each for name, each in sys.modules.items() if name.startswith("epirun.scenario.")]:
        for bound in re.findall(r"\b(?:le|max_length)=(\w+)", inspect.getsource(module)):
            yield int(getattr(module, bound, bound))


def test_the_manual_has_every_limit():
    table = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    stated = {int(number.replace(",", "")) for number in re.findall(r"\d+(?:,\d{3})*", table)}
    bounds = {*upper_bounds(), *(v.most for v in vars(limits).values() if isinstance(v, limits.Limit))}
    assert {200, 10_000_000} <= bounds <= stated
