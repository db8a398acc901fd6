"""The answers against closed forms, published values and exhaustive runs of `simulate` and `sweep`."""

import itertools

import numpy as np
import pytest
from decisions import (
    ANY_CUT,
    CUT,
    FIVE_AGES,
    FIVE_GROUPS,
    LOCKDOWN,
    UNCERTAIN_RT,
    WEEKLY_CUT,
    answer,
    best_order,
    highest_safe_r,
    least,
    losses_by_scipy,
    sir_peak,
)
from helpers import SCENARIOS, summary
from scipy.stats import lognorm

import epirun
from epirun.analysis.decision import search

pytestmark = pytest.mark.usefixtures("kernel")
SIGMA = np.sqrt(np.log1p((0.3 / 2.5) ** 2))
RT = lognorm(SIGMA, scale=2.5 * np.exp(-(SIGMA**2) / 2))


def test_the_least_cut_is_that_of_the_closed_form(tmp_path):
    found = answer(epirun.optimise(CUT | least(), out=tmp_path, plots=False))
    assert found["cut"] == pytest.approx(1 - highest_safe_r() / 2.5, abs=2e-4)
    assert (found["objective"], found["capacity_probability"], found["status"]) == (found["cut"], 1, "ok")
    assert 49_990 < summary(tmp_path / "optimal.yaml")["most_ill"] <= 50_000


def test_the_least_cut_with_a_probability_is_that_of_the_quantile():
    found = answer(epirun.optimise(CUT | UNCERTAIN_RT | least(probability=0.9)))
    assert found["cut"] == pytest.approx(1 - highest_safe_r() / RT.ppf(0.9), abs=1e-3)
    truth, error = RT.cdf(highest_safe_r() / (1 - found["cut"])), found["capacity_probability_se"]
    assert error == pytest.approx(np.sqrt(0.9 * 0.1 / 2000), rel=0.1)
    # On the search's own draws it would be 0.9 exactly.
    assert abs(found["capacity_probability"] - 0.9) > 0 and abs(found["capacity_probability"] - truth) < 3 * error


@pytest.mark.parametrize(("objective", "day", "value"), [("most_ill", 24.364, 71_917), ("infections", 29.169, 646_210)])
def test_the_best_day_of_a_lockdown(objective, day, value):
    choose = {"begins": {"min": 0, "max": 300}}
    found = answer(epirun.optimise(LOCKDOWN | {"optimise": {"choose": choose, "minimise": objective}}))
    assert (found["begins"], found["objective"]) == (pytest.approx(day, abs=0.01), pytest.approx(value, rel=1e-4))


@pytest.mark.slow
def test_a_cut_for_each_week(tmp_path):
    result = epirun.optimise(CUT | {"days": 200} | least("effort", WEEKLY_CUT), out=tmp_path, plots=False)
    schedule = result.tables["schedule"]
    assert schedule["day"].tolist() == list(range(0, 140, 7)) and set(schedule["days"]) == {7}
    assert schedule["value"] == pytest.approx([0] * 3 + [0.393, 0.516, 0.462, 0.388, 0.3, 0.165] + [0] * 11, abs=1e-3)
    simulated = summary(tmp_path / "optimal.yaml")
    assert simulated["effort"] == pytest.approx(15.572, abs=0.01) and simulated["most_ill"] <= 50_000
    assert "from day 21 through day 62, and at 0 in the other periods" in result.findings[0]


@pytest.mark.parametrize("own", [0.2, {"linear": {0: 0.1, 60: 0.3}}], ids=["number", "schedule"])
def test_outside_its_periods_a_parameter_keeps_its_own_value(own, tmp_path):
    choose = {"cut": {"values": [0, 0.8], "every": 10, "from": 20, "through": 44}}
    scenario = CUT | {"days": 100, "parameters": {"cut": own}}
    result = epirun.optimise(
        scenario | {"optimise": {"choose": choose, "minimise": "most_ill"}}, out=tmp_path, plots=False
    )
    expected = np.full(100, 0.2) if own == 0.2 else np.interp(np.arange(100), [0, 60], [0.1, 0.3])
    expected[20:45] = np.repeat(result.tables["schedule"]["value"], [10, 10, 5])
    simulated = epirun.simulate(tmp_path / "optimal.yaml").tables
    assert simulated["daily"]["cut"] == pytest.approx(expected)
    assert simulated["summary"]["most_ill"] == pytest.approx([answer(result)["objective"]], rel=1e-6)


@pytest.fixture(scope="module")
def every_order():
    return {order: losses_by_scipy(order) for order in itertools.permutations(FIVE_AGES)}


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["total_deaths", "years_lost"])
def test_five_groups_get_the_best_of_all_orders(every_order, objective):
    order, value = best_order(FIVE_GROUPS, objective)
    assert value == pytest.approx(every_order[tuple(order)][objective], rel=1e-6)
    assert value == pytest.approx(min(losses[objective] for losses in every_order.values()), rel=1e-6)
    assert (order == FIVE_AGES[::-1]) == (objective == "total_deaths")


def test_a_local_search_of_orders_leaves_no_better_swap(every_order, monkeypatch):
    monkeypatch.setattr(search, "_ALWAYS_ALL", 0)
    monkeypatch.setattr(search, "_MOST_ALL", 0)
    monkeypatch.setattr(search, "explore", lambda landscape, _target, starts, *_: landscape.scores(starts))
    order, value = best_order(FIVE_GROUPS, "years_lost")
    swaps = [[{a: b, b: a}.get(age, age) for age in order] for a, b in itertools.combinations(order, 2)]
    others = np.array([every_order[tuple(own)]["years_lost"] for own in (FIVE_AGES, FIVE_AGES[::-1], *swaps)])
    assert value <= others.min() * (1 + 1e-6) and value < 0.99 * others[:2].min()


@pytest.mark.slow
def test_an_order_serves_only_the_listed_groups_along_one_of_two_dimensions(tmp_path):
    listed = {"flows": {"vaccination": {"priority": {"age": ["20-39", "75+", "60-74"]}}}}
    population = FIVE_GROUPS["population"] | {"split": {"by": "town", "values": {"a": 1, "b": 3}}}
    scenario = FIVE_GROUPS | {
        "strata": {"town": ["a", "b"], "age": FIVE_AGES},
        "population": population,
        "mixing": FIVE_GROUPS["mixing"] | {"town": "proportional"},
        "variants": {"some": {"model": listed}},
        "optimise": {"choose": {"vaccination": {"order": "age"}}, "minimise": "total_deaths"},
    }
    found = answer(epirun.optimise(scenario, out=tmp_path, plots=False))
    assert sorted(found["vaccination"].split(" > ")) == ["20-39", "60-74", "75+"]
    assert summary(tmp_path / "optimal.yaml")["total_deaths"] == pytest.approx(found["objective"], rel=1e-6)


@pytest.mark.slow
def test_weeks_that_are_on_or_off_are_as_few_as_trying_them_all_gives():
    weeks, ill = (np.arange(2**18)[:, None] >> np.arange(18)) & 1, np.full(2**18, 100.0)
    state = np.array([1e6 - ill, ill])

    def slopes(y, rt):
        return rt / 4e6 * y[0] * y[1] * np.array([[-1], [1]]) - [[0], [0.25]] * y

    # Each day is one step of Runge-Kutta, for the schedules that have kept the limit so far.
    for day in range(199):
        rt = 2.5 * (1 - 0.6 * weeks[:, day // 7]) if day < 126 else 2.5
        first = slopes(state, rt)
        second = slopes(state + first / 2, rt)
        third = slopes(state + second / 2, rt)
        state = state + (first + 2 * second + 2 * third + slopes(state + third, rt)) / 6
        is_kept = state[1] <= 60_000
        state, weeks = state[:, is_kept], weeks[is_kept]
    section = least("effort", {"cut": {"values": [0, 0.6], "every": 7, "until": 126}}, holds="most_ill <= 60000")
    section["optimise"]["seed"] = 3
    found = answer(epirun.optimise(CUT | {"days": 200, "initial": {"I": 100}} | section))
    assert found["objective"] == pytest.approx(7 * 0.6 * weeks.sum(axis=1).min())


@pytest.mark.slow
def test_a_schedule_for_most_draws_is_as_good_as_one_for_all_but_the_highest():
    def effort(values, probability):
        draws = {"count": len(values), "sample": {"Rt": {"values": values.tolist()}}}
        section = least("effort", {"cut": {"min": 0, "max": 0.8, "every": 14}}, probability, "most_ill <= 30000")
        section["optimise"]["seed"] = 2
        return answer(epirun.optimise(CUT | {"days": 180, "initial": {"I": 100}, "draws": draws} | section))[
            "objective"
        ]

    values = np.linspace(2.2, 2.8, 100)
    assert effort(values, 0.9) <= 1.01 * effort(values[:90], 1)


@pytest.mark.slow
def test_a_threshold_of_a_trigger_is_as_high_as_a_sweep_allows():
    scenario = {"extends": SCENARIOS / "hospital-trigger.yaml", "variants": None, "baseline": None}
    section = {
        "choose": {"alarm": {"min": 100, "max": 5000}},
        "maximise": "alarm",
        "subject_to": {"beds": "most_beds <= 3000"},
    }
    found = answer(epirun.optimise(scenario | {"optimise": section}))
    swept = epirun.sweep(scenario, vary={"alarm": np.arange(100, 5000, 10)}).tables["sweep"]
    assert 0 <= found["alarm"] - swept["alarm"][swept["most_beds"] <= 3000].max() < 10


@pytest.mark.slow
def test_a_list_a_date_and_a_strength_together_beat_a_grid():
    lockdown = {"from": "begins", "until": "begins + length", "multiply": {"Rt": "1 - cut"}}
    scenario = LOCKDOWN | {
        "start": "2026-01-01",
        "days": 200,
        "parameters": {"begins": 10, "length": 30, "cut": 0.5},
        "interventions": {"lockdown": lockdown},
    }
    choose = ANY_CUT | {"begins": {"min": "2026-01-05", "max": "2026-02-10"}, "length": {"values": [20, 30, 45, 60]}}
    found = answer(epirun.optimise(scenario | least("cut * length", choose, holds="most_ill <= 90000")))
    axes = {"cut": np.linspace(0, 0.9, 91), "begins": np.arange(4, 41), "length": [20, 30, 45, 60]}
    swept = epirun.sweep(scenario, vary=axes).tables["sweep"]
    best = (swept["cut"] * swept["length"])[swept["most_ill"] <= 90_000].min()
    assert 0.95 * best < found["objective"] <= best and found["begins"] % 1 == 0 and found["most_ill"] <= 90_000


@pytest.mark.slow
def test_a_date_and_a_strength_under_uncertainty_beat_a_grid():
    lockdown = {"from": "begins", "until": "begins + 40", "multiply": {"Rt": "1 - cut"}}
    draws = {"count": 300, "sample": {"Rt": {"min": 2.3, "max": 2.7}}}
    scenario = LOCKDOWN | {
        "days": 150,
        "draws": draws,
        "parameters": {"begins": 10, "cut": 0},
        "interventions": {"lockdown": lockdown},
    }
    scenario |= least("cut", ANY_CUT | {"begins": {"min": 0, "max": 60}}, 0.8, "most_ill <= 140000")
    found = answer(epirun.optimise(scenario))
    axes = {"cut": {"min": 0.2, "max": 0.4, "count": 21}, "begins": {"min": 10, "max": 30, "count": 21}}
    swept = epirun.sweep(scenario | {"sweep": {"vary": axes, "over_draws": True}}).tables["sweep"]
    assert -0.012 < found["cut"] - swept["cut"][swept["capacity_probability"] >= 0.8].min() < 0.001


def test_two_objectives_give_the_closed_form_of_their_trade_off():
    result = epirun.optimise(
        CUT | {"optimise": {"choose": {"cut": {"min": 0, "max": 0.5}}, "minimise": ["cut", "most_ill"]}}
    )
    front = result.tables["front"]
    assert len(front["cut"]) >= 15 and (front["cut"][0], front["cut"][-1]) == (0, pytest.approx(0.5, abs=1e-3))
    assert (
        np.diff(front["objective"]).min() > 0 > np.diff(front["objective_2"]).max()
        and np.diff(front["cut"]).max() < 0.06
    )
    assert front["objective_2"] == pytest.approx([sir_peak(2.5 * (1 - cut)) for cut in front["cut"]], rel=5e-3)
    assert answer(result)["cut"] in front["cut"][3:-3]


def test_a_trade_off_among_listed_values_has_none_that_is_dominated():
    choose = {"begins": {"values": list(range(5, 45))}}
    front = epirun.optimise(
        LOCKDOWN | {"optimise": {"choose": choose, "minimise": "most_ill", "maximise": "begins"}}
    ).tables["front"]
    peaks = epirun.sweep(LOCKDOWN, vary={"begins": range(5, 45)}).tables["sweep"]["most_ill"]
    expected = [day for index, day in enumerate(range(5, 45)) if (peaks[index + 1 :] > peaks[index] * (1 + 1e-5)).all()]
    assert front["begins"].tolist() == expected


@pytest.mark.slow
def test_what_is_averted_is_counted_against_the_baseline_as_written(tmp_path):
    section = {"choose": ANY_CUT, "maximise": "averted(infections) - 2e6 * cut^2"}
    scenario = CUT | {"days": 2000, "variants": {"baseline": {}}, "optimise": section}
    scenario["metrics"] = CUT["metrics"] | {"saved": {"value": "averted(cases)"}}
    found = answer(epirun.optimise(scenario, out=tmp_path, plots=False))
    swept = epirun.sweep(CUT | {"days": 2000}, vary={"cut": np.linspace(0, 0.9, 901)}).tables["sweep"]
    gains = swept["infections"][0] - swept["infections"] - 2e6 * swept["cut"] ** 2
    assert found["objective"] == pytest.approx(gains.max(), rel=1e-3)
    simulated = epirun.simulate(tmp_path / "optimal.yaml").tables["summary"]
    assert dict(zip(simulated["variant"], simulated["saved"], strict=True)) == pytest.approx(
        {"baseline": 0, "baseline-optimal": found["saved"]}, rel=1e-6
    )


def test_a_threshold_that_is_never_reached_is_later_than_any_day():
    scenario = CUT | {"metrics": {"full": {"first_day": "I", "above": 50_000}}}
    found = answer(epirun.optimise(scenario | least(holds="full > 1000")))
    assert found["cut"] == pytest.approx(1 - highest_safe_r() / 2.5, abs=2e-4)


def test_a_limit_that_is_met_exactly_is_met():
    section = least("most_ill", {"begins": {"min": 0, "max": 100}}, holds="days_under_lockdown <= 30 and begins >= 26")
    assert answer(epirun.optimise(LOCKDOWN | section))["begins"] // 1 == 26


def test_scipy_gives_the_same_answer():
    scenario = CUT | {"days": 150} | least(choose={"cut": {"values": [0.2, 0.42, 0.44, 0.6]}})
    assert answer(epirun.optimise(scenario, engine="scipy"))["cut"] == 0.44
