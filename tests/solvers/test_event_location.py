"""No bend, jump, pulse or trigger is stepped over. The references are integrals in closed form, or SciPy by hand."""

from itertools import pairwise
from math import erf, pi, sqrt

import numpy as np
import pytest
from helpers import SIR, daily, decay, summary
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epirun
from epirun.analysis.runs import Runner
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of


def sir_by_hand(rt, breaks, days, recovery=lambda ill: 0.25):
    """S and I at the end, solved piece by piece. `rt` gets the time, and the middle of the piece."""
    state, times = [1e6 - 10, 10], [0, *breaks, days]
    for first, end in pairwise(times):

        def slopes(t, y, middle=(first + end) / 2):
            infection = rt(t, middle) / 4 * y[0] * y[1] / 1e6
            return [-infection, infection - recovery(y[1]) * y[1]]

        state = solve_ivp(slopes, (first, end), state, "DOP853", rtol=1e-13, atol=1e-12, max_step=0.5).y[:, -1]
    return state


def cases_by_hand(*arguments):
    return 1e6 - 10 - sir_by_hand(*arguments)[0]


def test_a_six_hour_event_counts_wherever_it_falls(engine):
    scenario = SIR | {"days": 60, "parameters": {"t0": 20, "Rt": "1.3 + 20 * max(0, 1 - abs(t - t0 - 0.125) / 0.125)"}}
    table = epirun.sweep(scenario, vary={"t0": [20.16, 20.18]}, engine=engine).tables["sweep"]
    for t0, found in zip(table["t0"], table["total_cases"], strict=True):
        breaks = [t0, t0 + 0.125, t0 + 0.25]
        expected = cases_by_hand(lambda t, _, t0=t0: 1.3 + 20 * max(0, 1 - abs(t - t0 - 0.125) / 0.125), breaks, 60)
        assert found == pytest.approx(expected, rel=1e-7)
        assert found == pytest.approx(6991, abs=5)


# Each is a rate in time with its middle at m, and its integral over the run.
PULSES = {
    "max(0, 1 - abs(t - m) / 0.01)": 0.01,
    "min(1, max(0, 3 - 1000 * abs(t - m)))": 0.005,
    "max(0, 1 - ((t - m) / 0.01)^2)": 0.04 / 3,
    "max(0, (t - m + 0.01) * (m + 0.01 - t)) * 1e4": 0.04 / 3,
    "max(0, 4 * t * m - 2 * t * t - 2 * m * m + 2e-4) * 5e3": 0.04 / 3,
    "(1 - ((t - m) / 0.01)^2 + abs(1 - ((t - m) / 0.01)^2)) / 2": 0.04 / 3,
    "floor(1 / (1 + abs(t - m)) + 0.01)": 2 / 99,
    "floor((t - m + 20) / 20) - floor((t - m + 19.99) / 20)": 0.01,
    "sqrt(max(0, 1e-4 - (t - m)^2)) * 100": pi / 200,
    "max(0, exp(-(t - m)^2 / 0.01) - exp(-0.01))": 0.1 * sqrt(pi) * erf(0.1) - 0.02 * np.exp(-0.01),
    "max(0, cos(2 * pi * (t - m) / 10) - cos(0.002 * pi))": 10 / pi * np.sin(0.002 * pi) - 0.02 * np.cos(0.002 * pi),
    "exp(-(t - m)^2 / 1e-6)": 1e-3 * sqrt(pi),
    "(tanh(2000 * (t - m + 0.01)) - tanh(2000 * (t - m - 0.01))) / 2": 0.02,
    "1 / (1 + exp(-4000 * (t - m + 0.01))) / (1 + exp(4000 * (t - m - 0.01)))": 0.02,
}
MIDDLES = [2, 2.005, 2.3, 2.5, 2.71, 2.999]


def pulsed(text, **keys):
    """Its pulse takes a share of 1 - exp(-0.5) of the people."""
    return decay({"rate": f"({text}) * {0.5 / PULSES[text]}"}, 5, parameters={"m": 2.3}, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("text", PULSES)
def test_a_pulse_of_minutes_is_found(text, engine):
    table = epirun.sweep(pulsed(text), vary={"m": MIDDLES}, engine=engine).tables["sweep"]
    np.testing.assert_allclose(table["final_S"], 1000 * np.exp(-0.5), rtol=1e-6)
    rows = daily(pulsed(text), engine=engine)
    assert rows["doses"].sum() == pytest.approx(1000 * -np.expm1(-0.5), rel=1e-6)
    assert rows["doses"].min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize("text", PULSES)
@pytest.mark.parametrize("swept", ["m", "population"])
def test_a_mesh_misses_none_whether_all_runs_share_it_or_not(text, swept, kernel):
    model = model_of(scenario_from_mapping(pulsed(text)).variants[0], [swept])
    runner = Runner(model, (), ["final_S"], [swept])
    # The pilot of positions sees no pulse at all.
    runner.solver.calibrate({swept: np.linspace(6, 6.9, 16)})
    values = np.array(MIDDLES)
    people = values if swept == "population" else 1000
    np.testing.assert_allclose(runner.run({swept: values}).metrics["final_S"], people * np.exp(-0.5), rtol=1e-6)


@pytest.mark.parametrize("text", PULSES)
@pytest.mark.parametrize(("people", "runs", "tolerance"), [(1e6, 2, 0.005), (5, 1500, 0.04)])
def test_stochastic_runs_meet_them_too(text, people, runs, tolerance):
    scenario = pulsed(text, stochastic={"runs": runs}) | {"population": people}
    found = epirun.sweep(scenario, vary={"m": MIDDLES}).tables["sweep"]["final_S"]
    np.testing.assert_allclose(found, people * np.exp(-0.5), rtol=tolerance)


def test_each_group_has_its_own_bends(engine):
    scenario = pulsed(next(iter(PULSES))) | {
        "strata": {"age": ["a", "b", "c"]},
        "population": {"by": "age", "values": {}, "default": 1000},
        "parameters": {"m": {"by": "age", "values": {"a": 2.3, "b": 2.304, "c": 3.7}}},
    }
    rows = epirun.simulate(scenario, engine=engine).tables["daily_by_group"]
    np.testing.assert_allclose(rows["S"][-3:], 1000 * np.exp(-0.5), rtol=1e-8)


def test_a_jump_at_midnight_leaves_the_days_on_both_sides_exact(engine):
    weekends = {"total": "10 * (floor((t + 2) / 7) - floor(t / 7))"}
    doses = daily(decay(weekends, 21), engine=engine)["doses"]
    np.testing.assert_allclose(doses, np.tile([0, 0, 0, 0, 0, 10, 10], 3), atol=1e-10)
    assert doses.min() >= 0


def test_the_jumps_of_a_compartment_are_located(engine):
    # From 1,000, the people leave at 9, 8, 7, 6 and then 5 a day.
    left = 600 - 5 * (60 - 100 / 9 - 100 / 8 - 100 / 7 - 100 / 6)
    assert summary(decay({"total": "floor(S / 100)"}, 60), engine=engine)["final_S"] == pytest.approx(left, rel=1e-9)


def test_a_brief_overflow_at_the_peak_is_counted(engine):
    # I = 1000 t exp(-t) peaks at t = 1, which this run shifts to 2.6.
    flows = {"onset": {"from": "E", "to": "I", "rate": "1 / 2.6"}, "recovery": {"from": "I", "rate": "1 / 2.6"}}
    flows["overflow"] = {"to": "W", "total": "max(0, I - cap)"}
    cap = 1000 / np.e - 0.01
    scenario = {"model": {"compartments": ["E", "I", "W"], "flows": flows}, "initial": {"E": 1000}, "days": 5}
    scenario |= {"parameters": {"cap": cap}}
    first, last = (brentq(lambda x: 1000 * x * np.exp(-x) - cap, 1, end, xtol=1e-14) for end in (0, 2))
    area = 2.6 * (1000 * ((first + 1) * np.exp(-first) - (last + 1) * np.exp(-last)) - cap * (last - first))
    assert summary(scenario, engine=engine)["final_W"] == pytest.approx(area, rel=1e-3)
    scenario |= {"parameters": {"cap": cap, "k": 1}, "interventions": {"alarm": {"when": "I > cap", "set": {"k": 0}}}}
    flows["overflow"]["total"] = "k"
    assert summary(scenario, engine=engine)["final_W"] == pytest.approx(2.6 * first, rel=1e-5)


def test_a_trigger_fires_in_the_hours_in_which_both_comparisons_hold(engine):
    brake = {"brake": {"when": "I > 1200 and t < 13", "multiply": {"Rt": 0.1}}}
    tables = epirun.simulate(SIR | {"interventions": brake}, engine=engine).tables
    on = brentq(lambda t: sir_by_hand(lambda *_: 2.5, [], t)[1] - 1200, 12, 13)
    cases = cases_by_hand(lambda _, middle: 2.5 if middle < on else 0.25, [on], 100)
    assert (round(on, 3), round(cases)) == (12.775, 2383)
    assert [*tables["events"]["t"], *tables["summary"]["total_cases"]] == pytest.approx([on, cases], rel=1e-7)


@pytest.mark.parametrize(
    ("when", "on"),
    [
        ("t > 2.31 and t < 2.311", 2.31),
        ("t < 2.311 and (S < 0 or t >= 2.31)", 2.31),
        ("abs(t - 2.3105) < 0.0005", 2.31),
        ("(t - 2.3105)^2 < 0.0005^2", 2.31),
        ("t - 2 * floor(t / 2) < 0.001 and t > 1", 2),
        ("sin(t) > 0.9999999", np.arcsin(0.9999999)),
        ("S < 800 and S > 799.99", 10 * np.log(1.25)),
    ],
)
def test_a_condition_that_holds_for_a_minute_is_met(when, on, engine):
    scenario = decay({"rate": "r"}, 5, parameters={"r": 0.1}, interventions={"stop": {"when": when, "set": {"r": 0}}})
    assert epirun.simulate(scenario, engine=engine).tables["events"]["t"] == pytest.approx([on], rel=1e-8)
    released = {"stop": {"when": "t < 0.5", "release": f"t > 0.6 and ({when})", "set": {"r": "0.1"}}}
    events = epirun.simulate(scenario | {"interventions": released}, engine=engine).tables["events"]
    assert events["t"] == pytest.approx([0, on], rel=1e-8)
    if "S <" not in when:
        by_chance = summary(scenario | {"stochastic": {"runs": 5}})
        assert by_chance["days_under_stop"] == pytest.approx(5 - on)


OVERFLOW = {"extends": "sir", "flows": {"recovery": {"from": "I", "to": "R", "rate": "0.25 + 1e-5 * max(0, I - x)"}}}
SWEPT = {
    "a bend in time": ({"parameters": {"x": 0.03, "Rt": "max(0.7, 2.5 - x * t)"}}, 0.01, 0.08),
    "a bend that all share": ({"parameters": {"x": 1, "Rt": "x * max(0.7, 2.5 - 0.037 * t)"}}, 0.8, 1.2),
    "a bend in a compartment": ({"model": OVERFLOW, "parameters": {"x": 1e4}}, 1e3, 5e5),
    "a bell of a day": ({"parameters": {"x": 20, "Rt": "1.1 + 5 * exp(-(t - x)^2 / 0.5)"}}, 5, 95),
    "a bell of two hours": ({"parameters": {"x": 20, "Rt": "1.3 + 20 * exp(-(t - x)^2 / 0.005)"}}, 5, 95),
    "a smooth step": ({"parameters": {"x": 20, "Rt": "1.7 - tanh(3 * (t - x))"}}, 5, 95),
}


@pytest.mark.parametrize("name", SWEPT)
def test_every_row_of_a_large_sweep_keeps_six_digits(name, kernel):
    keys, low, high = SWEPT[name]
    table = epirun.sweep(SIR | keys, vary={"x": {"min": low, "max": high, "count": 6000}}).tables["sweep"]
    model = model_of(scenario_from_mapping(SIR | keys).variants[0], ["x"])
    for metric, alone in Runner(model, (), ["total_cases", "peak_cases", "final_I"], ["x"]).run(table).metrics.items():
        np.testing.assert_allclose(table[metric], alone, rtol=1e-6)


@pytest.mark.parametrize("metric", ["total", "peak"])
def test_so_does_a_bell_of_any_position_and_width(metric, kernel):
    parameters = {"x": 20, "w": 0.1, "Rt": "2.5 - 2 * exp(-(t - x)^2 / w)"}
    scenario = SIR | {"parameters": parameters, "metrics": {"a": {metric: "cases"}}}
    vary = {"x": {"min": 0, "max": 100, "count": 400}, "w": {"min": 0.01, "max": 0.3, "count": 20}}
    table = epirun.sweep(scenario, vary=vary).tables["sweep"]
    model = model_of(scenario_from_mapping(scenario).variants[0], vary)
    np.testing.assert_allclose(table["a"], Runner(model, (), ["a"], list(vary)).run(table).metrics["a"], rtol=1e-6)


def test_those_rows_agree_with_scipy_by_hand(engine):
    found = epirun.sweep(SIR | SWEPT["a bend in time"][0], vary={"x": [0.031]}, engine=engine).tables["sweep"]
    expected = cases_by_hand(lambda t, _: max(0.7, 2.5 - 0.031 * t), [1.8 / 0.031], 100)
    assert found["total_cases"][0] == pytest.approx(expected, rel=1e-7)
    found = epirun.sweep(SIR | SWEPT["a bend in a compartment"][0], vary={"x": [1e4]}, engine=engine).tables["sweep"]
    expected = cases_by_hand(lambda *_: 2.5, [], 100, lambda ill: 0.25 + 1e-5 * max(0, ill - 1e4))
    assert found["total_cases"][0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "rate",
    [
        "0.1 + max(0, population - S - V)",
        "0.1 + abs(sin(t)^2 + cos(t)^2 - 1)",
        "0.1 + 0 * max(V, 0) + max(0, (t - 2)^2) * 0",
        "0.1 * max(S, S) / S",
        "0.1 + 1e-30 * floor(1e4 * S)",
    ],
)
def test_rounding_at_a_bend_holds_no_run_up(rate, engine):
    result = epirun.simulate(decay({"rate": rate}, 10), engine=engine)
    assert result.tables["summary"]["final_S"][0] == pytest.approx(1000 / np.e, rel=1e-8)


def test_a_compartment_that_rests_on_a_jump_holds_no_run_up(kernel):
    # The peak meets the step at 270,000, where the epidemic grows below and shrinks above.
    scenario = SIR | {"model": {"extends": "sir", "outputs": {"cases": None}}, "days": 150, "initial": {"I": 100}}
    scenario["parameters"] = {"T_inf": 10, "Rt": "3.27551 / (1 + 0.01 * floor(I / 1e4))"}
    state, step = np.array([1e6 - 100, 100]), 0.002
    for _ in range(round(150 / step)):
        infection = 0.327551 / (1 + 0.01 * (state[1] // 1e4)) * state[0] * state[1] / 1e6
        state = state + step * np.array([-infection, infection - state[1] / 10])
    assert summary(scenario)["final_S"] == pytest.approx(state[0], rel=1e-3)
