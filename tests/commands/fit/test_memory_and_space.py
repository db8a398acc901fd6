"""Fits of a fractional order and of diffusion, and what goes on from them."""

import numpy as np
import pytest
from continuum import on_grid

import epirun

pytestmark = pytest.mark.usefixtures("kernel")
SIR = {"model": "sir", "population": 1e6, "initial": {"I": 100}, "days": 60}
MEMORY = SIR | {"fractional": {"order": "a"}, "parameters": {"a": 0.9}}


def fitted_to(write, scenario, truth, estimate, days=45):
    cases = epirun.simulate(scenario, set=truth).tables["daily"]["cases"][:days]
    counts = np.random.default_rng(1).poisson(cases)
    path = write("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(counts)), "cases.csv")
    fit = {"observe": {"cases": {"output": "cases", "noise": "poisson"}}, "estimate": estimate, "starts": 2}
    return scenario | {"data": {"cases": {"file": str(path), "kind": "new", "column": "cases"}}, "fit": fit}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "highest", "verdict"),
    [(0.8, 1, "The data favour a fractional"), (1, 1, "The data do not support"), (0.8, 0.95, "To learn whether")],
)
def test_the_order_is_recovered_and_judged(write, order, highest, verdict):
    estimate = {"a": {"min": 0.4, "max": highest}, "Rt": {"min": 1, "max": 5}}
    result = epirun.fit(fitted_to(write, MEMORY, {"a": order, "Rt": 2.2}, estimate))
    found = result.tables["estimates"]
    assert (found["lower"][:2] - 1e-3 < [order, 2.2]).all()
    assert (found["upper"][:2] + 1e-3 > [order, 2.2]).all()
    assert found["upper"][0] - found["lower"][0] < 0.02
    assert result.findings[0].startswith(verdict)


@pytest.mark.slow
def test_a_projection_keeps_the_memory_of_the_fitted_past(write):
    scenario = fitted_to(write, MEMORY, {"a": 0.8}, {"a": {"min": 0.4, "max": 1}}, days=30)
    scenario["fit"]["posterior"] = {"draws": 20}
    lockdown = {"interventions": {"lockdown": {"from": 30, "multiply": {"Rt": 0.1}}}}
    scenario |= {"project": {"weeks": 4}, "metrics": {"late": {"value": "I", "at": 50}}}
    result = epirun.project(scenario | {"variants": {"baseline": {}, "lockdown": lockdown}})
    expected = epirun.simulate(MEMORY | lockdown, set={"a": 0.8}).tables["daily"]["I"][50]
    assert result.tables["summary"]["late"][1] == pytest.approx(expected, rel=0.02)
    with pytest.raises(epirun.InputError, match="'other' has another fractional order than 'baseline'"):
        epirun.project(scenario | {"variants": {"baseline": {}, "other": {"parameters": {"a": 0.5}}}})


def test_a_particle_fit_has_no_memory(write):
    scenario = fitted_to(write, MEMORY, {}, {"Rt": {"min": 1, "max": 5}})
    scenario["fit"] |= {"likelihood": "particle"}
    with pytest.raises(epirun.InputError, match="`likelihood: particle` has no meaning with a fractional order"):
        epirun.fit(scenario)


@pytest.mark.slow
def test_diffusion_is_recovered(write):
    scenario = on_grid(30, 1, {"I": "D"}, 45, "x < 1", parameters={"D": 1})
    found = epirun.fit(fitted_to(write, scenario, {"D": 0.3}, {"D": {"min": 0.01, "max": 3}})).tables["estimates"]
    assert 0.28 < found["lower"][0] < 0.3 < found["upper"][0] < 0.32
