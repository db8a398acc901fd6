import numpy as np
import pytest
from helpers import SCENARIOS, SIR, SIR_TEXT, contents, daily, decay, row_of, rows_of, summary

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_doses_moves_and_movement_follow_the_equations_on_average():
    scenario = decay({"total": 90, "priority": {"age": ["old", "young"]}}, 14) | {
        "strata": {"age": ["young", "old"]},
        "population": {"by": "age", "values": {"young": 700, "old": 300}},
        "movement": {"ageing": {"along": "age", "rates": {"young": {"old": 0.02}}, "compartments": ["S", "V"]}},
        "interventions": {"back": {"at": 5.5, "move": {"from": "V", "to": "S", "people": 101}}},
    }
    # The equations are slow to solve once S is empty, on day 12. By then all the old have had a dose.
    exact, mean = (
        epirun.simulate(scenario | keys).tables["daily_by_group"]
        for keys in ({"days": 12}, {"stochastic": {"runs": 200}})
    )
    old = 1000 - 700 * np.exp(-0.02 * np.array([12, 13]))
    last = np.column_stack([[12 * 90 - 101, 1000] - old, old])
    np.testing.assert_allclose(mean["V"], np.append(exact["V"], last), atol=15)
    assert daily(scenario | {"stochastic": {"runs": 1}})["V"][-1] == 1000


def test_flows_with_equal_rates_are_counted_apart():
    flows = {name: {"from": "S", "to": name.upper(), "rate": 0.1} for name in "ab"}
    model = {"compartments": ["S", "A", "B"], "flows": flows, "outputs": {"to_a": {"count": "a"}}}
    rows = daily({"model": model, "initial": {"S": 500}, "days": 20, "stochastic": {"runs": 1}})
    assert rows["to_a"][:-1].tolist() == np.diff(rows["A"]).tolist() != np.diff(rows["B"]).tolist()


def test_triggers_list_their_events_by_run(engine):
    rule = {"when": "I >= 20", "release": "I <= 5", "multiply": {"Rt": 0.1}}
    scenario = SIR | {"population": 500, "days": 40, "interventions": {"rule": rule}, "stochastic": {"runs": 12}}
    tables = epirun.simulate(scenario | {"metrics": {"under": {"days_under": "rule"}}}, engine=engine).tables
    assert list(tables["events"]) == ["variant", "intervention", "t", "state", "run"]
    assert len(tables["events"]["t"]) > 24
    for run, under in enumerate(tables["runs"]["under"]):
        own = rows_of(tables["events"], run=run)
        assert own["state"].tolist() == (["on", "off"] * 9)[: len(own["t"])]
        times = np.append(own["t"], [40] * (len(own["t"]) % 2))
        assert (times[1::2] - times[::2]).sum() == pytest.approx(under)


@pytest.mark.parametrize("method", ["auto", "exact", "euler"])
def test_a_row_of_a_sweep_is_the_mean_that_simulate_gives(method):
    scenario = SIR | {"population": 3000, "days": 30, "stochastic": {"runs": 21, "method": method}}
    swept = epirun.sweep(scenario, vary={"Rt": [1.5, 3]}).tables["sweep"]["total_cases"]
    assert swept[1] == pytest.approx(summary(scenario | {"parameters": {"Rt": 3}})["total_cases"], rel=1e-12)


def test_an_euler_step_ends_at_an_intervention():
    stop = {"stop": {"from": 0.3, "set": {"r": 0}}}
    scenario = decay({"rate": "r"}, 2, parameters={"r": 1}, interventions=stop) | {"population": 1e10}
    assert runs(scenario, 3, method="euler", step=1)["final_S"] == pytest.approx([1e10 * np.exp(-0.3)] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("step: 0.5", "`step` has no effect without `method: euler`"),
        ("method: euler, step: 0.3", "does not hold a whole number of steps of 0.3. Write 1 / 3 or 1 / 4."),
        ("method: euler, step: 7", "at most 1"),
        ("method: euler, step: 1 / 0", "divides by 0"),
        ("method: euler, step: 2 hours", "is not a number"),
    ],
)
def test_a_bad_step_is_refused(refused, keys, words):
    assert words in " ".join(refused(f"{SIR_TEXT}stochastic: {{{keys}}}").split())


def test_a_run_that_is_too_busy_stops_with_a_remedy(kernel):
    scenario = SIR | {"model": "seir", "parameters": {"T_inc": 1e-6}, "population": 1e10, "initial": {"I": 1e8}}
    with pytest.raises(epirun.RunError, match=r"too many steps on day 0.*method: euler"):
        runs(scenario, 1)


@pytest.mark.parametrize("keys", [{}, {"method": "exact"}, {"method": "euler", "step": 1}])
def test_the_doses_that_are_offered_are_given_or_unused(keys):
    scenario = decay({"total": 25, "priority": {"age": ["old", "young"]}}, 5) | {
        "strata": {"age": ["young", "old"]},
        "population": {"by": "age", "values": {"young": 60, "old": 30}},
        "metrics": {"given": {"final": "V"}, "unused": {"total": "unused_dose"}},
    }
    found = runs(scenario, 2000, **keys)
    assert (found["given"] + found["unused"]).mean() == pytest.approx(125, abs=1)
