"""With a fractional order, a strong lockdown late in an epidemic takes the daily counts below 0."""

from datetime import date, timedelta

import numpy as np
import pytest

import epirun

pytestmark = pytest.mark.usefixtures("kernel")
START, DAYS = date(2024, 1, 1), 24
MEMORY = {"model": "sir", "population": 1e6, "initial": {"I": 1000}, "days": 40, "start": str(START)}
MEMORY |= {"fractional": {"order": 0.8}, "parameters": {"Rt": 2.5}}
LOCKDOWN = {"interventions": {"lockdown": {"from": DAYS, "multiply": {"Rt": 0.05}}}}
WARNING = "'cases' is below 0 on"


@pytest.fixture
def fitted(write):
    counts = np.random.default_rng(1).poisson(epirun.simulate(MEMORY).tables["daily"]["cases"][:DAYS])
    rows = "".join(f"{START + timedelta(day)},{count}\n" for day, count in enumerate(counts))
    data = {"cases": {"file": str(write(f"date,cases\n{rows}", "cases.csv")), "kind": "new", "column": "cases"}}
    walk = {"min": 1, "max": 5, "random_walk": {"every": 28, "sd": 0.01}}
    fit = {"observe": {"cases": {"output": "cases", "noise": "poisson"}}, "estimate": {"Rt": walk}}
    return MEMORY | {"data": data, "fit": fit | {"posterior": {"draws": 20}}}


def test_project_warns_only_of_the_variant_that_goes_below_zero(fitted):
    result = epirun.project(fitted | {"project": {"weeks": 2}, "variants": {"baseline": {}, "lock": LOCKDOWN}}, jobs=1)
    (warning,) = (text for text in result.warnings if WARNING in text)
    assert warning.startswith(f"lock: {WARNING}")
    assert "from 2024-01-25" in warning
    assert "reports stop at 0" in warning
    assert ["distorts these figures" in text for text in result.findings[:2]] == [False, True]


def test_optimise_warns_though_no_goal_measures_the_count():
    scenario = MEMORY | {"parameters": {"Rt": 2.5, "left": 1}, "metrics": {"late": {"value": "I", "at": 35}}}
    scenario["interventions"] = {"lockdown": {"from": DAYS, "multiply": {"Rt": "left"}}}
    scenario["optimise"] = {"choose": {"left": {"min": 0.05, "max": 1}}, "minimise": "late"}
    assert any(WARNING in text for text in epirun.optimise(scenario, jobs=1).warnings)


def test_a_forecast_by_the_model_warns(fitted):
    result = epirun.forecast(fitted | LOCKDOWN | {"forecast": {"cases": "cases", "method": "model"}}, jobs=1)
    assert any(WARNING in text for text in result.warnings)
    assert (result.tables["forecast"]["value"] >= 0).all()
