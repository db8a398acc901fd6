import numpy as np
import pytest
from helpers import SIR, daily, decay, summary
from scipy.integrate import solve_ivp

import epirun
from epirun import InputError


def rt_under(interventions, **keys):
    return daily(SIR | {"days": 12, "interventions": interventions, **keys})["Rt"] / 2.5


def test_multipliers_compound_and_set_applies_first():
    found = rt_under(
        {
            "a": {"from": 2, "until": 6, "multiply": {"Rt": 0.7}},
            "b": {"from": 4, "through": 8, "multiply": {"Rt": 0.3}},
            "c": {"from": 8, "until": 10, "set": {"Rt": 5}},
        }
    )
    assert found == pytest.approx([1, 1, 0.7, 0.7, 0.21, 0.21, 0.3, 0.3, 0.6, 2, 1, 1])


def test_a_ramp_is_linear_and_dates_count_from_the_start():
    lockdown = {"from": "2020-03-03", "through": "2020-03-09", "multiply": {"Rt": 0.2}, "ramp": 4}
    found = rt_under({"lockdown": lockdown}, start="2020-03-01")
    assert found == pytest.approx([1, 1, 1, 0.8, 0.6, 0.4, 0.2, 0.2, 0.2, 1, 1, 1])


@pytest.mark.parametrize("points", [3, 30])
@pytest.mark.parametrize("kind", ["steps", "linear"])
def test_schedules_integrate_exactly(engine, kind, points):
    days, values = 2 * np.arange(points), 0.02 + 0.01 * (np.arange(points) % 3)
    found = summary(
        decay({"rate": "r"}, 70, parameters={"r": {kind: dict(zip(days.tolist(), values.tolist(), strict=True))}}),
        engine=engine,
    )
    times = np.arange(70) + 0.5
    rates = (
        np.interp(times, days, values) if kind == "linear" else values[np.minimum(times // 2, points - 1).astype(int)]
    )
    assert found["final_S"] == pytest.approx(1000 * np.exp(-rates.sum()), rel=1e-8)


def test_doses_stop_when_nobody_is_left(engine):
    result = epirun.simulate(decay({"total": 300}, 5), engine=engine)
    rows = result.tables["daily"]
    assert rows["doses"] == pytest.approx([300, 300, 300, 100, 0], abs=1e-7)
    assert rows["unused_dose"] == pytest.approx([0, 0, 0, 200, 300], abs=1e-7)
    assert rows["S"].min() == 0
    assert "500 of its total go unused" in result.warnings[0]


def test_an_empty_source_passes_on_what_flows_in(engine):
    scenario = decay({"total": 300}, 10)
    scenario["model"]["flows"]["waning"] = {"from": "V", "to": "S", "rate": 0.05}
    assert daily(scenario, engine=engine)["doses"][5:] == pytest.approx(50, rel=1e-7)


def test_moves_happen_at_their_instant_and_take_no_more_than_there_is(engine):
    moves = {
        name: {"at": at, "move": {"from": "S", "to": "V", "people": people}}
        for name, at, people in (("first", 2, 7), ("second", 3.5, 5000), ("late", 99, 1), ("early", -3, 1))
    }
    result = epirun.simulate(decay({"rate": 0}, 6, interventions=moves), engine=engine)
    assert result.tables["daily"]["V"].tolist() == [0, 0, 7, 7, 1000, 1000]
    said = " ".join(result.warnings)
    assert all(words in said for words in ("'late' is on day 99", "'early' is on day -3", "4,007 fewer people"))


def test_triggers_are_located_within_the_day(engine):
    brake = {"when": "I > 100", "release": "I < 50", "multiply": {"Rt": 0.2}}
    tables = epirun.simulate(SIR | {"days": 60, "interventions": {"brake": brake}}, engine=engine).tables
    t, y, is_on, expected = 0, [1e6 - 10, 10], False, []
    while t < 60:
        beta, level = (0.125, 50) if is_on else (0.625, 100)

        def crossing(_t, y, level=level):
            return y[1] - level

        crossing.terminal = True
        found = solve_ivp(
            lambda _t, y, beta=beta: [-beta * y[0] * y[1] / 1e6, beta * y[0] * y[1] / 1e6 - y[1] / 4],
            (t, 60),
            y,
            "DOP853",
            events=crossing,
            rtol=1e-12,
            atol=1e-12,
        )
        t, y, is_on = found.t[-1], found.y[:, -1], not is_on
        expected.append(t)
    events = tables["events"]
    assert events["t"] == pytest.approx(expected[:-1], abs=1e-6)
    assert events["state"].tolist() == (["on", "off"] * 99)[: len(expected) - 1]
    assert tables["summary"]["days_under_brake"][0] == pytest.approx(np.diff(expected)[::2].sum(), abs=1e-6)


def test_a_trigger_can_last_a_fixed_time_and_switch_often(engine):
    pulse = {"when": "sin(2 * pi * t / 3) > 0.5", "lasts": 1.5, "set": {"r": 0.01}}
    tables = epirun.simulate(
        decay({"rate": "r"}, 150, parameters={"r": 0}, interventions={"p": pulse}), engine=engine
    ).tables
    assert tables["events"]["t"] == pytest.approx(0.25 + 1.5 * np.arange(100), abs=1e-7)
    assert tables["summary"]["final_S"][0] == pytest.approx(1000 * np.exp(-0.75))


@pytest.mark.parametrize("release", ["I < 100", "I < 200", "I < 99.9999", "I + 0 * R < 100"])
def test_a_trigger_that_would_chatter_is_refused(engine, release):
    brake = {"when": "I > 100", "release": release, "multiply": {"Rt": 0.2}}
    with pytest.raises(InputError, match="chatter"):
        epirun.simulate(SIR | {"interventions": {"brake": brake}}, engine=engine)
