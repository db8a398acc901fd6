"""A sweep's statistics do not depend on a metric's offset or unit, and are not made of the solver's error."""

import numpy as np
import pytest
from helpers import SIR, rows_of

import epirun
from epirun.analysis.sweep.sensitivity import SobolSums

pytestmark = pytest.mark.usefixtures("kernel")
SHARE = {"min": 0, "max": 1}


def sobol(level, vary=None, days=20):
    vary = vary or {"a": SHARE, "b": SHARE}
    return epirun.sweep(
        SIR
        | {
            "days": days,
            "model": {"extends": "sir", "outputs": {"y": {"level": level}}},
            "parameters": {name: 1 for name in vary if name in "ab"},
            "metrics": {"m": {"final": "y"}},
            "sweep": {"design": "sobol", "samples": 1024, "vary": vary},
        }
    )


@pytest.mark.parametrize(
    "level",
    [
        "1e7 + a + 2 * b",
        "-1e13 + a + 2 * b",
        "1 + 1e-11 * (a + 2 * b)",
        "1e-200 * (a + 2 * b)",
        "1e200 * (a + 2 * b)",
        "S + I + R + 0.001 * (a + 2 * b)",
    ],
)
def test_an_offset_or_a_unit_leaves_the_indices(level):
    result = sobol(level)
    table = result.tables["sensitivity"]
    for key in ("first", "total"):
        assert table[key] == pytest.approx([0.2, 0.8], abs=0.01)
        assert (table[f"{key}_upper"] - table[key]) == pytest.approx([0.035, 0.065], abs=0.03)
    lowest, _, highest = result.findings[0].partition("ranged from ")[2].partition(" over ")[0].split()
    assert ". b mattered most" in result.findings[0]
    assert not result.warnings and float(lowest.replace(",", "")) < float(highest.replace(",", ""))


@pytest.mark.parametrize(
    ("level", "names"),
    [("S + I + R", ["Rt", "T_inf"]), ("S + I + R - 1e6", ["Rt", "T_inf"]), ("R", ["T_inf"]), ("a + 7 - a", ["a"])],
)
def test_a_constant_has_no_indices(level, names):
    result = sobol(level, {name: {"min": 2, "max": 3} for name in names}, days=400)
    assert np.isnan(rows_of(result.tables["sensitivity"], metric="m")["total"]).all()
    assert "does not vary" in result.warnings[0] and not result.findings


def test_the_indices_do_not_depend_on_how_the_runs_arrive():
    runs = np.random.default_rng(0).normal(size=(1, 400)) * np.geomspace(1e-3, 1e3, 400)
    whole, parts = SobolSums(2, 1), SobolSums(2, 1)
    whole.add(runs)
    for part in np.split(runs, 10, axis=1):
        parts.add(part)
    for key in ("first", "total"):
        assert parts.indices(np.array([True]))[key] == pytest.approx(whole.indices(np.array([True]))[key])


def test_a_grid_keeps_steps_that_are_tiny_beside_its_values():
    table = epirun.sweep(SIR, vary={"population": {"min": 1e14, "max": 1e14 + 4, "count": 5}}).tables["sweep"]
    assert (table["population"] - 1e14).tolist() == [0, 1, 2, 3, 4]
