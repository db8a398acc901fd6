"""With a fractional order, a strong lockdown late in an epidemic takes the daily counts below 0."""

from datetime import date, timedelta

import numpy as np
import pytest

import epirun
from epirun.scenario.load import Changes
from epirun.scenario.model.building import model_of
from epirun.workflows.negative_counts import negative_count_warnings
from epirun.workflows.runner import load

pytestmark = pytest.mark.usefixtures("kernel")
START, DAYS = date(2024, 1, 1), 24
MEMORY = {"model": "sir", "population": 1e6, "initial": {"I": 1000}, "days": 40, "start": str(START)}
MEMORY |= {"fractional": {"order": 0.8}, "parameters": {"Rt": 2.5}}
LOCKDOWN = {"interventions": {"lockdown": {"from": DAYS, "multiply": {"Rt": 0.05}}}}
WARNING = "'cases' is below 0 on"


@pytest.fixture
def fitted(write):
    counts = np.random.default_rng(1).poisson(epirun.simulate(MEMORY, engine="scipy").tables["daily"]["cases"][:DAYS])
    rows = "".join(f"{START + timedelta(day)},{count}\n" for day, count in enumerate(counts))
    data = {"cases": {"file": str(write(f"date,cases\n{rows}", "cases.csv")), "kind": "new", "column": "cases"}}
    walk = {"min": 1, "max": 5, "random_walk": {"every": 28, "sd": 0.01}}
    fit = {"observe": {"cases": {"output": "cases", "noise": "poisson"}}, "estimate": {"Rt": walk}}
    return MEMORY | {"data": data, "fit": fit | {"posterior": {"draws": 20}}}


@pytest.mark.slow
def test_project_warns_and_qualifies_its_sentence(fitted):
    result = epirun.project(fitted | LOCKDOWN | {"project": {"weeks": 2}}, jobs=1)
    (warning,) = (text for text in result.warnings if WARNING in text)
    assert "from 2024-01-25" in warning
    assert "reports stop at 0" in warning
    assert "distorts these figures" in result.findings[0]
    assert (result.tables["weekly"]["value"] >= 0).all()


@pytest.mark.slow
def test_optimise_warns_though_no_goal_measures_the_count():
    scenario = MEMORY | {"parameters": {"Rt": 2.5, "left": 1}, "metrics": {"late": {"value": "I", "at": 35}}}
    scenario["interventions"] = {"lockdown": {"from": DAYS, "multiply": {"Rt": "left"}}}
    scenario["optimise"] = {"choose": {"left": {"values": [0.05, 1]}}, "minimise": "late"}
    assert any(WARNING in text for text in epirun.optimise(scenario, jobs=1).warnings)


def test_only_the_days_ahead_count_and_a_few_draws_are_enough():
    model = model_of(load(MEMORY, Changes()).variants[0])
    rows = np.full((20, 40), 10.0)
    rows[:, 5] = rows[:2, 30] = -3
    (warning,) = negative_count_warnings(model, {"cases": rows}, range(DAYS, 40))
    assert warning.startswith(f"At the lower end of its 95% band, {WARNING} 1 day, from 2024-01-31, by 3 in all.")
