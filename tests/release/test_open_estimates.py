"""What a fit must not quote as if the data showed it."""

import numpy as np
import pytest

import epirun
from epirun.analysis.fit.calibration import NOT_IDENTIFIED
from epirun.analysis.fit.drift.estimates import _latest
from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.random_walk import RandomWalk

SIR = {"model": "sir", "population": 1e7, "initial": {"I": 100}, "parameters": {"Rt": 1.5}, "days": 30}


@pytest.mark.parametrize(
    ("bounds", "last", "is_open"), [((0.1, 5), (0.1, 5), True), ((0.5, 3), (0.5, 3), True), ((0.1, 5), (1, 2), False)]
)
def test_a_path_is_flagged_if_only_its_last_value_is_open(bounds, last, is_open):
    walk = RandomWalk(Parameter("Rt", *bounds, 1), 7, 70, 70)
    centre = {knot: np.array([1.5]) for knot in walk.knots}
    draws = {knot: np.repeat(last if knot in walk.knots[-2:] else (1.4, 1.6), 20) for knot in walk.knots}
    assert (NOT_IDENTIFIED in _latest(walk, centre, draws, False).flags) == is_open


@pytest.mark.parametrize(
    ("metrics", "words"),
    [
        ({"when": {"peak_day": "I"}}, "which is only the run's last day"),
        ({"most": {"peak": "I"}}, "which is still rising when the run ends"),
    ],
)
def test_a_peak_at_the_end_of_the_run_is_said_to_be_none(write, kernel, metrics, words):
    cases = epirun.simulate(SIR).tables["daily"]["cases"][:20]
    path = write("day,cases\n" + "".join(f"{day},{count:.0f}\n" for day, count in enumerate(cases)), "cases.csv")
    scenario = SIR | {"metrics": {name: own | {"label": "the peak"} for name, own in metrics.items()}}
    assert words in epirun.simulate(scenario).findings[0]
    scenario["data"] = {"cases": {"file": str(path), "kind": "new", "column": "cases"}}
    observe = {"cases": {"output": "cases", "noise": "poisson"}}
    scenario["fit"] = {"observe": observe, "estimate": {"Rt": {"min": 1, "max": 3}}, "starts": 2}
    assert words in " ".join(epirun.fit(scenario).findings)
