"""Totals over groups, against sums of the table by group."""

import numpy as np
import pytest
import yaml
from helpers import CASES, SIR, daily, decay, summary

import epirun
from epirun import InputError


def by_age(young, old):
    return {"by": "age", "values": {"young": young, "old": old}}


AGES = {"strata": {"age": ["young", "old"]}, "population": by_age(9e5, 1e5)}
WEIGHTS, BEDS = np.array([0.01, 0.2]), np.array([300, 500])
UNEVEN = (
    SIR
    | AGES
    | {
        "days": 10,
        "mixing": {"age": {"coupling": 0.1}},
        "initial": {"I": by_age(10, 1000), "R": by_age(400, 5)},
    }
)


def with_outputs(**outputs):
    parameters = {"w": by_age(0.01, 0.2), "beds": by_age(300, 500), "thousands": by_age(900, 100), "ill": "I / (I + R)"}
    used = {name: value for name, value in parameters.items() if name in str(outputs)}
    return UNEVEN | {"model": {"extends": "sir", "parameters": used, "outputs": outputs}}


def test_a_counted_rate_is_the_ratio_of_totals(engine):
    rows = daily(CASES / "incidence-rate.yaml", engine=engine)
    np.testing.assert_allclose(rows["inc_per_100k"], rows["cases"] / 10, rtol=1e-8)
    assert rows["inc_per_100k"][0] == pytest.approx(74.7, abs=0.05)


LEVELS = {
    "100 * I / (I + R)": lambda i, r: 100 * i.sum(1) / (i + r).sum(1),
    "I / (I + R) * 100": lambda i, r: 100 * i.sum(1) / (i + r).sum(1),
    "1 - ill": lambda i, r: r.sum(1) / (i + r).sum(1),
    "log(ill)": lambda i, r: np.log(i.sum(1) / (i + r).sum(1)),
    "ill / (R / everyone)": lambda i, r: i.sum(1) / (i + r).sum(1) / (r.sum(1) / 1e6),
    "ill * w": lambda i, r: i @ WEIGHTS / (i + r).sum(1),
    "w * (1 - ill)": lambda i, r: r @ WEIGHTS / (i + r).sum(1),
    "w * mix(I / everyone)": lambda i, r: (0.9 * i + 0.1 * i.sum(1, keepdims=True) * [0.9, 0.1]) @ WEIGHTS / 1e6,
    "1e5 * beds / population": lambda i, r: np.full(len(i), 80),
    "w / everyone * I": lambda i, r: i @ WEIGHTS / 1e6,
    "w / thousands * I": lambda i, r: i @ WEIGHTS / 1000,
    "I * (w / thousands) * 100": lambda i, r: i @ WEIGHTS / 10,
    "I / thousands": lambda i, r: i.sum(1) / 1000,
    "max(0, I - beds)": lambda i, r: np.maximum(i - BEDS, 0).sum(1),
    "overall(I) / overall(beds)": lambda i, r: i.sum(1) / 800,
    "I / overall(I)": lambda i, r: np.ones(len(i)),
    "I + overall(R)": lambda i, r: (i + r).sum(1),
    "overall(ill)": lambda i, r: (i / (i + r)).sum(1),
}


@pytest.mark.parametrize("text", LEVELS)
def test_a_ratio_is_one_of_totals_wherever_it_stands(text):
    result = epirun.simulate(with_outputs(x={"level": text}))
    ill, recovered = (result.tables["daily_by_group"][name].reshape(-1, 2) for name in "IR")
    np.testing.assert_allclose(result.tables["daily"]["x"], LEVELS[text](ill, recovered), rtol=1e-12)
    assert not result.warnings


@pytest.mark.parametrize("chance", [{}, {"stochastic": {"runs": 1}}])
@pytest.mark.parametrize(
    ("text", "scale"),
    [("infection / population * 1e5", 0.1), ("overall(infection)", 1), ("into(I) / overall(everyone)", 1e-6)],
)
def test_counts_follow_the_same_rule(text, scale, chance, engine):
    rows = daily(with_outputs(x={"count": text}) | chance, engine=engine)
    np.testing.assert_allclose(rows["x"], rows["cases"] * scale, rtol=1e-8)


def test_so_do_conditions_and_metrics():
    share = "I / (I + R) * 100"
    scenario = UNEVEN | {
        "days": 60,
        "interventions": {"calm": {"when": f"{share} < 40", "multiply": {"Rt": 1}}},
        "metrics": {"share": {"value": share, "at": 5}},
    }
    tables = epirun.simulate(scenario).tables
    shares = 100 * tables["daily"]["I"] / (tables["daily"]["I"] + tables["daily"]["R"])
    assert tables["summary"]["share"][0] == pytest.approx(shares[5])
    assert np.ceil(tables["events"]["t"][0]) == np.argmax(shares < 40)


def test_and_a_fit_to_some_groups(write, kernel):
    scenario = SIR | {
        "model": {"extends": "sir", "outputs": {"percent": {"level": "100 * I / everyone"}}},
        "days": 20,
        "initial": {"I": 1000},
        "strata": {"age": ["a", "b", "c"]},
        "population": {"by": "age", "values": {"a": 2e5, "b": 3e5, "c": 5e5}},
        "mixing": {"age": "proportional"},
    }
    rows = "".join(f"{day},{value}\n" for day, value in enumerate(daily(scenario)["percent"]))
    fit = {
        "estimate": {"Rt": {"min": 1, "max": 4}},
        "observe": {"survey": {"output": "percent", "where": {"age": ["a", "b"]}}},
    }
    data = {"survey": {"file": write(f"day,percent\n{rows}", "survey.csv"), "column": "percent", "kind": "level"}}
    assert epirun.fit(scenario | {"data": data, "fit": fit}).tables["estimates"]["value"][0] == pytest.approx(2.5, 1e-4)


def test_people_over_a_capacity_by_group_draw_a_warning():
    (warning,) = epirun.simulate(with_outputs(load={"level": "I / beds"})).warnings
    assert "sum of the groups' ratios" in warning
    by_duration = with_outputs(leaving={"level": "I / T_inf"}) | {"parameters": {"T_inf": by_age(3, 5)}}
    assert not epirun.simulate(by_duration).warnings
    with pytest.raises(InputError, match=r"overall\(\)"):
        epirun.simulate(
            with_outputs(x={"level": "beds"}) | {"interventions": {"a": {"when": "I > beds", "set": {"Rt": 1}}}}
        )


def test_a_budget_with_overall_is_shared_and_one_without_draws_a_warning(engine):
    scenario = yaml.safe_load((CASES / "dose-budget.yaml").read_text())
    result = epirun.simulate(scenario, engine=engine)
    assert "the 1,000 counts once in each of 2 groups" in result.warnings[0]
    assert "overall()" in result.warnings[0]
    scenario["model"]["flows"]["dose1"]["total"] = "max(0, 1000 - overall(V1) / 42)"
    result = epirun.simulate(scenario, engine=engine)
    np.testing.assert_allclose(result.tables["daily"]["doses"], 1000)
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("min(supply, 0.1 * S)", "'supply'"),
        ("500 * S / everyone", "the 500"),
        ("0.1 * max(0, S - 2000)", "the 2,000"),
        ("supply * (1 - V / population)", "'supply'"),
        ("1000 * S / (S + 100)", "the 1,000"),
        ("own + 0.5", "the 0.5"),
        ("supply", None),
        ("own - V / 42", None),
        ("max(0, 0.01 * S - V / 42)", None),
        ("supply * S / overall(S)", None),
        ("0.01 * S * S / (everyone + 1e-9)", None),
        ("min(supply, overall(own))", None),
    ],
)
def test_which_totals_repeat_a_number(text, named):
    parameters = {name: value for name, value in {"supply": 700, "own": by_age(30, 50)}.items() if name in text}
    scenario = decay({"total": text}, 2, parameters=parameters) | AGES
    warnings = epirun.simulate(scenario).warnings
    assert [f"{named} counts once" in each for each in warnings] == [True] * bool(named)
    scenario["model"]["flows"]["dose"]["where"] = {"age": "old"}
    assert not epirun.simulate(scenario).warnings


def test_a_move_can_repeat_a_number_too():
    def moving(people):
        return decay({"rate": 0}, 2, interventions={"a": {"at": 1, "move": {"from": "S", "to": "V", "people": people}}})

    assert "the 500 counts once" in epirun.simulate(moving("min(S, 500)") | AGES).warnings[0]
    assert summary(moving("min(overall(S), 500)") | AGES)["final_V"] == pytest.approx(500)


def test_a_total_that_an_intervention_sets_by_group_is_not_shared_out_again():
    campaign = decay({"total": "supply"}, 1, interventions={"a": {"set": {"supply": "0.1 * S"}}}) | AGES
    assert summary(campaign | {"parameters": {"supply": 0}})["final_S"] == pytest.approx(1e6 * np.exp(-0.1))
    assert "sets 'supply' by group" in epirun.simulate(campaign | {"parameters": {"supply": 5}}).warnings[0]


def test_overall_is_no_reserved_name_and_needs_no_groups():
    assert summary(decay({"rate": "overall(overall)"}, 1, parameters={"overall": 1}))["final_S"] == pytest.approx(
        1000 / np.e
    )


def test_a_number_in_a_count_is_taken_once():
    rows = daily(with_outputs(x={"count": "max(0, infection - 100)"}, y={"count": "infection + 5"}))
    np.testing.assert_allclose([rows["x"] + 100, rows["y"] - 5], [rows["cases"]] * 2, rtol=1e-8)


def test_a_rate_can_repeat_a_number_too():
    assert "the 500 counts once" in epirun.simulate(decay({"rate": "min(0.1, 500 / S)"}, 2) | AGES).warnings[0]
    assert not epirun.simulate(decay({"rate": "500 / overall(S)"}, 2) | AGES).warnings


def test_a_sum_over_groups_can_be_a_day(engine):
    parameters = {"r": 0, "wait": by_age(1, 2.5)}
    interventions = {"a": {"from": "overall(wait)", "set": {"r": 0.1}}}
    scenario = decay({"rate": "r"}, 5, parameters=parameters, interventions=interventions) | AGES
    assert summary(scenario, engine=engine)["final_S"] == pytest.approx(1e6 * np.exp(-0.15))
