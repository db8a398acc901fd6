import numpy as np
import pytest
from helpers import SCENARIOS, SIR, contents, daily, decay, row_of, rows_of, summary

import epirun


def runs(scenario, count, **keys):
    return epirun.simulate(scenario | {"stochastic": {"runs": count, **keys}}).tables["runs"]


def test_leaping_does_not_bias_the_attack_rate():
    found = runs(SIR | {"days": 260, "initial": {"I": 100}, "parameters": {"Rt": 1.5}}, 100)
    assert found["final_R"].mean() / 1e6 == pytest.approx(0.583, abs=0.001)


@pytest.mark.parametrize(("reproduction", "infected", "background"), [(2, 1, 0), (1.5, 3, 0), (2, 1, 1e-3)])
def test_the_chance_of_early_extinction(reproduction, infected, background):
    """Busy flows elsewhere in the model do not make the few infectious people leap."""
    model = {
        "extends": "sir",
        "flows": {"turnover": {"from": "S", "rate": background}, "births": {"to": "S", "total": background * 1e6}},
    }
    scenario = SIR | {
        "model": model,
        "days": 40,
        "initial": {"I": infected},
        "parameters": {"Rt": reproduction, "T_inf": 2},
    }
    found = summary(scenario | {"stochastic": {"runs": 2000}})
    assert found["extinction_probability"] == pytest.approx(reproduction**-infected, abs=0.03)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_rate_that_changes_in_time_gives_the_binomial(method):
    found = runs(decay({"rate": "0.02 * t"}, 10) | {"population": 200}, 1500, method=method)["final_S"]
    assert found.mean() == pytest.approx(200 / np.e, abs=0.6)
    assert found.var() == pytest.approx(200 / np.e * (1 - 1 / np.e), rel=0.12)


def test_a_narrow_bump_is_not_missed():
    rate = "0.5 / (0.05 * sqrt(2 * pi)) * exp(-(t - 3.25)^2 / 0.005)"
    assert runs(decay({"rate": rate}, 6), 400)["final_V"].mean() == pytest.approx(393.5, abs=3)


def test_the_mean_of_guias_scenario_1_is_that_of_the_equations():
    # A hundred times the people leave little sampling error, so a bias of 1% would show.
    scenario = {"extends": SCENARIOS / "second-wave-1.yaml", "population": 4e9, "initial": {"E": 6e4, "I1": 3e4}}
    found = summary(scenario | {"stochastic": {"runs": 200}}, variants=["standard"])
    assert found["total_cases"] == pytest.approx(27_878_210, rel=0.01)


def test_a_run_depends_on_the_seed_and_its_number_alone(tmp_path):
    scenario = SIR | {"population": 500, "days": 25, "initial": {"I": 3}}
    few, many, other = runs(scenario, 5), runs(scenario, 2100), runs(scenario, 5, seed=2)
    assert few["total_cases"].tolist() == many["total_cases"][:5].tolist() != other["total_cases"].tolist()
    for jobs in (1, 2):
        epirun.simulate(scenario | {"stochastic": {"runs": 2100}}, jobs=jobs, out=tmp_path / str(jobs), plots=False)
    one, two = (contents(tmp_path / name) for name in "12")
    assert {name for name in one if one[name] != two[name]} == {"run.json"}


def test_variants_share_their_draws_until_they_differ():
    late = {"interventions": {"lockdown": {"from": 20, "multiply": {"Rt": 0.2}}}}
    metrics = {"early": {"total": "cases", "until": 20}}
    scenario = SIR | {"days": 30, "metrics": metrics, "variants": {"baseline": {}, "late": late}}
    table = runs(scenario, 50)
    assert rows_of(table, variant="late")["early"].tolist() == rows_of(table, variant="baseline")["early"].tolist()
    assert rows_of(table, variant="late")["cases_averted"].min() >= 0


def test_bands_are_the_quantiles_of_the_runs():
    scenario = SIR | {"days": 10, "metrics": {"late": {"value": "I", "at": 9}}, "stochastic": {"runs": 200}}
    tables = epirun.simulate(scenario).tables
    assert row_of(tables["bands"], day=9, output="I", quantile=0.95)["value"] == np.quantile(
        tables["runs"]["late"], 0.95
    )
    assert tables["daily"]["I"][9] == pytest.approx(tables["runs"]["late"].mean())


def test_doses_moves_and_movement_follow_the_equations_on_average():
    scenario = decay({"total": 90, "priority": {"age": ["old", "young"]}}, 14) | {
        "strata": {"age": ["young", "old"]},
        "population": {"by": "age", "values": {"young": 700, "old": 300}},
        "movement": {"ageing": {"along": "age", "rates": {"young": {"old": 0.02}}, "compartments": ["S", "V"]}},
        "interventions": {"back": {"at": 5.5, "move": {"from": "V", "to": "S", "people": 101}}},
    }
    exact, mean = (
        epirun.simulate(scenario | keys).tables["daily_by_group"] for keys in ({}, {"stochastic": {"runs": 200}})
    )
    np.testing.assert_allclose(mean["V"], exact["V"], atol=15)
    assert daily(scenario | {"stochastic": {"runs": 1}})["V"][-1] == 1000


def test_flows_with_equal_rates_are_counted_apart():
    flows = {name: {"from": "S", "to": name.upper(), "rate": 0.1} for name in "ab"}
    model = {"compartments": ["S", "A", "B"], "flows": flows, "outputs": {"to_a": {"count": "a"}}}
    rows = daily({"model": model, "initial": {"S": 500}, "days": 20, "stochastic": {"runs": 1}})
    assert rows["to_a"][:-1].tolist() == np.diff(rows["A"]).tolist() != np.diff(rows["B"]).tolist()
