"""Caputo derivatives, against exact solutions and against a sum over the whole past."""

import numpy as np
import pytest
from continuum import SEIR, decay, mittag_leffler, product_trapezoid
from scipy.special import erfcx, gamma

import epirun
from epirun.solvers.linear import sparse_lu

MEMORY = {"fractional": {"order": "a"}, "parameters": {"a": 0.8}}


def daily(scenario, **keywords):
    return epirun.simulate(scenario, **keywords).tables["daily"]


def seir_slopes(rt):
    def slopes(t, middle, y):
        s, e, i, _, _ = y
        new = rt(t, middle) / 4 * s * i / 1e6
        return np.array([-new, new - e / 5, e / 5 - i / 4, i / 4, e / 5])

    return slopes


def assert_follows(found, rt, order, days):
    expected = product_trapezoid(seir_slopes(rt), [1e6 - 100, 0, 100, 0, 0], order, days, 100)
    for name, column in zip("SEIR", expected.T, strict=False):
        assert found[name] == pytest.approx(column[:-1], rel=1e-4)
    assert np.cumsum(found["cases"]) == pytest.approx(expected[1:, 4], rel=1e-4)


def test_decay_of_order_one_half_is_erfcx(engine):
    found = daily(decay(0.5), engine=engine)
    assert found["A"] == pytest.approx(1000 * erfcx(0.5 * np.sqrt(found["day"])), rel=1e-6)
    assert found["left"][:-1] == pytest.approx(-np.diff(found["A"]), rel=1e-7)


@pytest.mark.parametrize("order", [0.02, 0.3, 0.75, 0.99])
@pytest.mark.parametrize("rate", [1e-3, 0.5, 1e4])
def test_decay_follows_mittag_leffler_for_ten_years_however_stiff(kernel, order, rate):
    found = daily(decay(order, rate, days=3650))
    assert found["A"][1:] == pytest.approx(1000 * mittag_leffler(order, rate, found["day"][1:]), rel=3e-6)


@pytest.mark.parametrize(
    ("order", "peak", "day", "total", "infectious"),
    [(0.9, 18_017.70, 83, 740_190.5, 81_774.1), (0.8, 11_321.48, 107, 693_133.7, 63_563.6)],
)
def test_seir_has_the_values_of_an_adams_scheme(kernel, order, peak, day, total, infectious):
    found = daily(SEIR | MEMORY | {"days": 300}, set={"a": order})
    assert found["cases"].argmax() == day
    assert [found["cases"].max(), found["cases"].sum(), found["I"][100]] == pytest.approx(
        [peak, total, infectious], 1e-6
    )
    assert sum(found[name] for name in "SEIR") == pytest.approx(1e6, rel=1e-12)
    assert np.cumsum(found["cases"])[:-1] == pytest.approx((found["I"] + found["R"])[1:] - 100, rel=1e-9)


def test_order_one_is_the_ordinary_model(kernel):
    scenario = SEIR | {"days": 300, "metrics": {"all": {"total": "cases"}, "late": {"value": "I", "at": 299}}}
    ordinary = epirun.simulate(scenario).tables
    assert np.array_equal(daily(scenario | MEMORY, set={"a": 1})["I"], ordinary["daily"]["I"])
    swept = epirun.sweep(scenario | MEMORY | {"sweep": {"vary": {"a": {"values": [1, 0.9, 1.1]}}}}).tables["sweep"]
    for name in ("all", "late"):
        assert swept[name][0] == pytest.approx(ordinary["summary"][name][0], rel=1e-6)
    assert swept["all"][1] == pytest.approx(740_190.5, rel=1e-6)
    assert list(swept["status"]) == ["ok", "ok", "order out of range"]


def test_a_run_does_not_depend_on_the_others_of_its_sweep(kernel):
    scenario = SEIR | MEMORY | {"days": 300, "metrics": {"all": {"total": "cases"}, "late": {"value": "I", "at": 299}}}

    def first(*orders):
        return epirun.sweep(scenario | {"sweep": {"vary": {"a": {"values": orders}}}}).tables["sweep"]["all"][0]

    assert first(0.7, 0.1, 1) == first(0.7, 0.95)


def test_schedules_and_dated_interventions(engine):
    scenario = SEIR | {"days": 20, "fractional": {"order": 0.7}, "metrics": {"under": {"days_under": "lockdown"}}}
    scenario["parameters"] = {"Rt": {"linear": {0: 5, 4: 3}}}
    scenario["interventions"] = {"lockdown": {"from": 6.25, "until": 12, "multiply": {"Rt": 0.2}}}
    tables = epirun.simulate(scenario, engine=engine).tables
    assert_follows(
        tables["daily"], lambda t, at: np.interp(t, [0, 4], [5, 3]) * (0.2 if 6.25 < at < 12 else 1), 0.7, 20
    )
    assert tables["summary"]["under"] == pytest.approx([5.75], rel=1e-10)


def test_a_jump_and_a_brief_pulse_in_an_expression_are_found(kernel):
    model = {
        "compartments": ["A"],
        "flows": {"come": {"to": "A", "total": "floor(t / 2.6) + 1e3 * exp(-1e6 * (t - 1.3)^2)"}},
    }
    found = daily({"model": model, "initial": {"A": 1}, "days": 5, "fractional": {"order": 0.6}})["A"][4]
    step, pulse = 1.4**0.6 / gamma(1.6), np.sqrt(np.pi) * 2.7**-0.4 / gamma(0.6)
    assert found == pytest.approx(1 + step + pulse, rel=1e-6)


def test_a_trigger_switches_where_the_solution_crosses(engine):
    scenario = decay(0.5, days=12) | {"interventions": {"faster": {"when": "A < 500", "multiply": {"k": 3}}}}
    tables = epirun.simulate(scenario, engine=engine).tables
    (when,) = tables["events"]["t"]
    assert 1000 * erfcx(0.5 * np.sqrt(when)) == pytest.approx(500, rel=1e-6)
    dated = decay(0.5, days=12) | {"interventions": {"faster": {"from": float(when), "multiply": {"k": 3}}}}
    assert tables["daily"]["A"] == pytest.approx(daily(dated, engine=engine)["A"], rel=1e-7)


def test_at_a_low_order_events_a_hair_apart_do_no_harm(kernel):
    def remaining(**timing):
        return epirun.simulate(decay(0.1, days=6) | {"interventions": {"same": timing | {"multiply": {"k": 1}}}}).tables

    exact = 1000 * mittag_leffler(0.1, 0.5, [1, 2, 3, 4, 5])
    assert remaining(**{"from": 3 - 1e-15})["daily"]["A"][1:] == pytest.approx(exact, rel=1e-6)
    triggered = remaining(when=f"A < {exact[1:3].mean()}")
    assert triggered["daily"]["A"][1:] == pytest.approx(exact, rel=1e-6)
    assert 1000 * mittag_leffler(0.1, 0.5, triggered["events"]["t"]) == pytest.approx(exact[1:3].mean(), rel=1e-6)


def test_an_explosion_that_no_step_can_follow_is_an_error(kernel):
    with pytest.raises(epirun.RunError, match="or raise the order"):
        epirun.simulate(SEIR | MEMORY | {"days": 9}, set={"a": 0.02, "Rt": 1000})


def test_groups_that_mix_and_move_fast(kernel):
    contacts, people = np.array([[1.5, 0.3], [0.2, 0.8]]), np.array([3e5, 7e5])
    scenario = {
        "model": "sir",
        "days": 10,
        "fractional": {"order": 0.8},
        "strata": {"town": ["a", "b"]},
        "population": {"by": "town", "values": {"a": 3e5, "b": 7e5}},
        "initial": {"I": {"by": "town", "values": {"a": 100, "b": 0}}},
        "mixing": {"town": {"contacts": contacts.tolist(), "normalise": False}},
        "movement": {"travel": {"along": "town", "rates": [[0, 3], [1, 0]], "compartments": "I"}},
    }

    def slopes(_t, _middle, y):
        s, i, r = y.reshape(3, 2)
        new = 0.625 * s * (contacts @ (i / (s + i + r)))
        return np.r_[-new, new - i / 4 + np.array([-1, 1]) * (3 * i[0] - i[1]), i / 4]

    expected = product_trapezoid(slopes, np.r_[people - [100, 0], 100, 0, 0, 0], 0.8, 10, 200)
    found = epirun.simulate(scenario).tables["daily_by_group"]["I"].reshape(-1, 2)
    assert found == pytest.approx(expected[:-1, 2:4], rel=2e-4)


def test_a_model_too_dense_for_its_factors_gives_the_same(monkeypatch):
    scenario = SEIR | MEMORY | {"days": 6}
    expected = daily(scenario, engine="scipy")["I"]
    monkeypatch.setattr(sparse_lu, "_MOST_UPDATES", 0)
    found = daily(scenario, engine="scipy")["I"]
    assert not np.array_equal(found, expected)
    assert found == pytest.approx(expected, rel=1e-8)


def test_counts_below_zero_are_kept_and_warned_of(kernel):
    result = epirun.simulate(SEIR | MEMORY | {"days": 300})
    cases = result.tables["daily"]["cases"]
    assert f"'cases' is below 0 on {(cases < 0).sum()} days, from day {(cases < 0).argmax()}" in result.warnings[0]
    assert not epirun.simulate(SEIR | MEMORY | {"days": 100}).warnings


def test_there_is_no_doubling_time():
    checked = epirun.check(SEIR | MEMORY | {"days": 9, "variants": {"memory": {}, "none": {"parameters": {"a": 1}}}})
    summary = checked.tables["summary"]
    assert summary["R0"] == pytest.approx([2.5, 2.5])
    assert np.isnan(summary["doubling_time"]).tolist() == [True, False]
    assert any(text.startswith("memory: With memory there is no doubling time") for text in checked.findings)


START = "model: seir\npopulation: 1e6\ninitial: {I: 100}\ndays: 99\n"
DOSES = START.replace("seir", "{extends: seir, flows: {doses: {from: S, to: R, total: 1e5}}}")


@pytest.mark.parametrize(
    ("text", "order", "message"),
    [
        (START, "1.2", "scenario.yaml:5: The fractional order is 1.2. It must be above 0, and at most 1."),
        (START, "0", "The fractional order is 0."),
        (START, "1 - t / 999", "The fractional order must be constant"),
        (START + "stochastic: {runs: 2}\n", "0.9", "scenario.yaml:5: `stochastic` has no meaning with a fractional"),
        (START + "interventions: {a: {at: 3, move: {to: I, people: 1}}}\n", "0.9", "'a' moves people all at once"),
        (START + "parameters: {Rt: 2 - t / 20}\n", "0.9", "'infection' is negative on day 40, where Rt = -"),
        (START + "parameters: {Rt: sqrt(20.5 - t)}\n", "0.9", "'infection' is infinite or undefined on day 20"),
        (DOSES, "0.9", "scenario.yaml:1: 'doses' empties S on day 12."),
        (
            START + "space: {cells: [101, 100]}\n",
            "0.9",
            "10,100 cells, and with a fractional order the limit is 10,000",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(refused, text, order, message):
    assert message in " ".join(refused(f"{text}fractional: {{order: {order}}}").split())
