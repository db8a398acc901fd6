"""Whole distributions of stochastic runs, against those of closed forms, recursions and master equations."""

import numpy as np
import pytest
from chains import final_sizes, master_equation, p_value, sampled
from helpers import daily, decay
from scipy import stats
from scipy.linalg import expm

import epirun

pytestmark = pytest.mark.usefixtures("kernel")
methods = pytest.mark.parametrize("method", ["auto", "exact"])
PULSE = "0.5 / (0.05 * sqrt(2 * pi)) * exp(-(t - m)^2 / 0.005)"


def sir(people, infected, days, **parameters):
    return {"model": "sir", "population": people, "initial": {"I": infected}, "days": days, "parameters": parameters}


def binomial(people, chance):
    return stats.binom.pmf(np.arange(people + 1), people, chance)


def test_the_recursion_gives_the_published_final_size():
    sizes, infections = final_sizes(9990, 10, 2), np.arange(9991)
    major = sizes[1000:] / sizes[1000:].sum()
    mean = major @ infections[1000:]
    assert (sizes @ infections, mean) == pytest.approx((7950.87, 7958.77), abs=0.01)
    assert sizes[:1000].sum() == pytest.approx(0.000994, abs=1e-6)
    assert np.sqrt(major @ (infections[1000:] - mean) ** 2) == pytest.approx(91.30, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("people", "infected", "method", "runs"),
    [(60, 1, "exact", 100_000), (1000, 2, "auto", 50_000), (10_000, 10, "exact", 10_000), (10_000, 10, "auto", 50_000)],
)
def test_the_final_size(people, infected, method, runs):
    (susceptible,) = sampled(sir(people, infected, 220, Rt=2, T_inf=4), ["S"], runs, method=method)
    assert p_value(people - infected - susceptible[:, -1], final_sizes(people - infected, infected, 2)) > 0.001


@pytest.mark.parametrize("model", ["sir", "seir"])
def test_the_spread_of_a_large_outbreak_is_that_of_the_central_limit_theorem(model):
    """The variance is N s (1 - s) (1 + R^2 s) / (1 - R s)^2, where the share s escapes."""
    scenario = sir(1e7, 50, 250, Rt=3) | {"model": model}
    (susceptible,) = sampled(scenario, ["S"], 20_000)
    escaping = daily(scenario)["S"][-1] / 1e7
    sd = np.sqrt(1e7 * escaping * (1 - escaping) * (1 + 9 * escaping)) / (1 - 3 * escaping)
    assert susceptible[:, -1].std() == pytest.approx(sd, rel=0.015)
    assert susceptible[:, -1].mean() == pytest.approx(1e7 * escaping, abs=0.03 * sd)


def test_leaps_follow_the_equations_in_a_huge_population():
    scenario = sir(1e12, 1e8, 100, Rt="2 + sin(t / 3)") | {"model": "seir"}
    (infectious,) = sampled(scenario, ["I"], 64)
    np.testing.assert_allclose(infectious.mean(axis=0)[:-1], daily(scenario)["I"], rtol=3e-4)


@methods
@pytest.mark.parametrize("middle", [3.25, 6.125, 6.25])
def test_a_brief_pulse_takes_a_binomial_number(method, middle):
    (left,) = sampled(decay({"rate": PULSE}, 8, parameters={"m": middle}), ["V"], 20_000, method=method)
    assert p_value(left[:, -1], binomial(1000, 1 - np.exp(-0.5))) > 0.001


@methods
def test_a_swept_pulse_is_met_wherever_it_is(method):
    scenario = decay({"rate": PULSE}, 8, parameters={"m": 3.25}, stochastic={"runs": 2000, "method": method})
    found = epirun.sweep(scenario, vary={"m": [3.25, 6.125, 6.25]}).tables["sweep"]["final_V"]
    np.testing.assert_allclose(found, 393.5, atol=1.2)


@methods
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ({"linear": {0: 2, 1: 0}}, 1),
        ("1 + sin(40 * pi * t)", 2),
        ("3 * floor(t / 1.9)", 0.3),
        ("1e4 * max(0, 1 - abs(t - 0.7) / 1e-4)", 1),
        ("1 / (t * t - t + 1)", (np.pi / 3 + np.pi / 6) * 2 / np.sqrt(3)),
    ],
)
def test_one_person_leaves_with_the_probability_of_the_integrated_rate(method, rate, integral):
    scenario = decay({"rate": "r"}, 2, parameters={"r": rate}) | {"population": 1}
    (left,) = sampled(scenario, ["V"], 200_000, method=method)
    assert p_value(left[:, -1], binomial(1, 1 - np.exp(-integral))) > 0.001


def test_a_fast_exit_leaves_a_binomial_number():
    (left,) = sampled(decay({"rate": 4}, 1) | {"population": 100_000}, ["S"], 50_000)
    assert p_value(left[:, 1], binomial(100_000, np.exp(-4))) > 0.001


@methods
def test_a_trigger_and_a_rate_in_time_follow_the_master_equation(method):
    def transitions(state):
        s, i, on = state
        if s and i:
            yield (s - 1, i + 1, on or i + 1 >= 4), lambda t: (2 + np.sin(3 * t)) * (0.3 if on else 1) * s * i / 12
        if i:
            yield (s, i - 1, on and i - 1 > 1), lambda t: i

    exact = master_equation((10, 2, False), transitions, 3)
    rule = {"when": "I >= 4", "release": "I <= 1", "multiply": {"Rt": 0.3}}
    scenario = sir(12, 2, 3, Rt="2 + sin(3 * t)", T_inf=1) | {"interventions": {"rule": rule}}
    susceptible, infectious = sampled(scenario, ["S", "I"], 200_000, method=method)
    joint = np.bincount([13 * s + i for s, i, _ in exact], list(exact.values()))
    assert p_value(13 * susceptible[:, -1] + infectious[:, -1], joint) > 0.001


def test_a_few_infectious_people_keep_their_distribution_while_others_leap():
    """They are a linear birth and death process, whose size is geometric unless it is 0."""
    flows = {"turnover": {"from": "S", "rate": 1e-3}, "births": {"to": "S", "total": 1e4}}
    scenario = sir(1e7, 1, 4, Rt=2, T_inf=2) | {"model": {"extends": "sir", "flows": flows}}
    (infectious,) = sampled(scenario, ["I"], 50_000)
    extinct = (np.exp(2) - 1) / (2 * np.exp(2) - 1)
    exact = np.append(extinct, (1 - extinct) * stats.geom.pmf(np.arange(1, 400), 1 - 2 * extinct))
    assert p_value(infectious[:, -1], exact) > 0.001


@pytest.mark.parametrize("method", ["auto", "exact", "euler"])
def test_competing_exits_are_multinomial(method):
    flows = {
        name.lower(): {"from": "S", "to": name, "rate": rate} for name, rate in zip("ABC", (0.1, 0.5, 0.2), strict=True)
    }
    scenario = {"model": {"compartments": list("SABC"), "flows": flows}, "initial": {"S": 2000}, "days": 2}
    for rows, rate in zip(sampled(scenario, "ABC", 20_000, method=method), (0.1, 0.5, 0.2), strict=True):
        assert p_value(rows[:, -1], binomial(2000, rate / 0.8 * (1 - np.exp(-1.6)))) > 0.001


@pytest.mark.parametrize(("method", "people"), [("exact", 40), ("auto", 4000)])
def test_movers_reach_each_group_in_binomial_numbers(method, people):
    rates = {"a": {"b": 0.3, "c": 0.1}, "b": {"a": 0.2, "c": 0.4}, "c": {"a": 0.05}}
    halves = {"by": "age", "values": {"young": 0.5, "old": 0.5}}
    scenario = decay({"rate": 0}, 3) | {
        "strata": {"age": ["young", "old"], "place": list("abc")},
        "population": {
            "by": "place",
            "values": {"a": 2 * people},
            "default": 0,
            "split": halves,
        },
        "movement": {"travel": {"along": "place", "rates": rates, "compartments": ["S"]}},
    }
    generator = np.array([[rates[origin].get(target, 0) for target in "abc"] for origin in "abc"])
    chances = expm(3 * (generator - np.diag(generator.sum(axis=1))))[0]
    (rows,) = sampled(scenario, ["S"], 20_000, method=method)
    size = int(rows[0, 0, 0])
    for group in range(6):
        assert p_value(rows[:, group, -1], binomial(size, chances[group % 3])) > 0.001


def test_euler_steps_are_those_of_the_chain_binomial():
    exact = {(20, 2): 1.0}
    for _ in range(6):
        following = {}
        for (s, i), chance in exact.items():
            steps = np.outer(binomial(s, 1 - np.exp(-3 * i / 22 / 3)), binomial(i, 1 - np.exp(-1 / 3)))
            for (infections, recoveries), step in np.ndenumerate(steps):
                state = s - infections, i + infections - recoveries
                following[state] = following.get(state, 0) + chance * step
        exact = following
    susceptible, infectious = sampled(sir(22, 2, 2, Rt=3, T_inf=1), "SI", 200_000, method="euler", step="1 / 3")
    joint = np.bincount([23 * s + i for s, i in exact], list(exact.values()))
    assert p_value(23 * susceptible[:, -1] + infectious[:, -1], joint) > 0.001


@methods
def test_a_trigger_on_arrivals_comes_at_a_gamma_time(method):
    model = {"compartments": ["X"], "parameters": {"a": 2000}, "flows": {"arrival": {"to": "X", "total": "a"}}}
    rule = {"stop": {"when": "X >= 3001", "set": {"a": 0}}}
    scenario = {"model": model, "initial": {"X": 1}, "days": 3, "interventions": rule}
    events = epirun.simulate(scenario | {"stochastic": {"runs": 5000, "method": method}}).tables["events"]
    assert events["run"].tolist() == list(range(5000))
    assert stats.kstest(events["t"], stats.gamma(3000, scale=1 / 2000).cdf).pvalue > 0.001


@pytest.mark.slow
@methods
@pytest.mark.parametrize("people", [100, 10_000])
def test_doses_by_priority_follow_the_equations_while_immunity_wanes(method, people):
    flows = {
        "dose": {"from": "S", "to": "V", "total": people / 5, "priority": {"age": ["old", "young"]}},
        "waning": {"from": "V", "to": "S", "rate": 0.1},
    }
    scenario = {
        "model": {"compartments": ["S", "V"], "rest": "S", "flows": flows, "outputs": {"doses": {"count": "dose"}}},
        "strata": {"age": ["young", "old"]},
        "population": {"by": "age", "values": {"young": 3 * people, "old": people}},
        "days": 12,
    }
    vaccinated, doses = sampled(scenario, ["V", "doses"], 4000, method=method)
    # Every dose finds somebody, so their number is Poisson whoever gets them.
    offered = 12 * people / 5
    assert p_value(doses.sum(axis=(1, 2)), stats.poisson.pmf(np.arange(2 * offered), offered)) > 0.001
    equations = epirun.simulate(scenario).tables["daily_by_group"]["V"][-2:]
    np.testing.assert_allclose(vaccinated[:, :, -2].mean(axis=0), equations, rtol=0.003, atol=0.6)
