from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

from epirun.analysis.rt.seir import SeirSettings, advance, track
from epirun.commands.rt.methods.seir import SeirRequest, by_seir
from epirun.errors import InputError

SETTINGS = SeirSettings(population=1e7)
REQUEST = SeirRequest(SETTINGS)


def solve(state, beta, lethality, days, settings=SETTINGS):
    """Equations (1.1) of the paper, by SciPy: E, I, R and D on days 0 to `days`."""

    def slopes(time, state):
        exposed, infectious, *_ = state
        infection = beta(time) * infectious * (1 - sum(state) / settings.population)
        onset, recovery = exposed / settings.incubation_days, infectious / settings.infectious_days
        death = lethality(time) * infectious
        return [infection - onset, onset - recovery - death, recovery, death]

    return integrate.solve_ivp(slopes, (0, days), state, "DOP853", np.arange(days + 1), rtol=1e-11).y.T


def totals(states):
    return states[:, :3].sum(axis=1) / 2 + states[:, 3], states[:, 3]


def beta(time):
    return 0.05 + 0.4 * np.exp(-0.04 * time)


def lethality(time):
    return 0.001 + 0.003 * np.exp(-0.03 * time)


TRUTH = solve([200, 100, 20, 0], beta, lethality, 150)


@pytest.fixture
def seir(series, said):
    def estimate(cases, deaths=None, kind="cumulative", **changes):
        dead = None if deaths is None else series(deaths, kind, name="deaths")
        return by_seir(series(cases, kind), dead, replace(REQUEST, **changes), said.append)

    return estimate


@pytest.mark.parametrize(("rate", "periods"), [(0.3, (14, 5.2)), (2.0, (2, 1)), (12.0, (0.2, 0.1))])
def test_the_integrator_agrees_with_scipy(rate, periods):
    settings, state = SeirSettings(1e7, *periods), [200, 100, 20, 0]
    wanted = solve(state, lambda _: rate, lambda _: 0.01, 7, settings)[1:]
    assert advance(state, lambda _: (rate, 0.01), 7, settings) == pytest.approx(wanted, rel=1e-3, abs=1)


@pytest.mark.parametrize("deaths", [[4, 6, 6, 9, 11, 14, 14, 20], [4, 4, 3, 3, 2, 2, 2, 2]])
def test_a_day_starts_from_the_papers_state_and_is_the_bounded_least_squares_fit(deaths):
    cases, deaths = np.array([104, 130, 150, 190, 260, 300, 390, 460.0]), np.array(deaths, dtype=float)
    found = track(cases, deaths, SETTINGS)

    def errors(rates):
        path = solve(found.states[0], lambda _: rates[0], lambda _: rates[1], 7)
        return np.concatenate(totals(path)) - np.concatenate([cases, deaths])

    best = optimize.least_squares(errors, [0.3, 0.01], bounds=(0, np.inf), xtol=1e-12).x
    assert found.states[0] == pytest.approx([140 * 5.2 / 19.2, 140 * 14 / 19.2, 60, 4])
    assert [found.beta[0], found.lethality[0]] == pytest.approx(best, abs=1e-5)


def test_it_recovers_known_rates_states_and_indicators(seir):
    found, late = seir(*totals(TRUTH)).columns, np.arange(50, 140)
    # Each day's constant rates stand for the days ahead of it.
    assert found["beta"][late] == pytest.approx(beta(late + 1), rel=0.03)
    assert found["lethality"][late] == pytest.approx(lethality(late + 1), rel=0.02)
    exposed, infectious = TRUTH[:, :2].T
    active = exposed + infectious
    assert found["I"][late] == pytest.approx(infectious[late], rel=0.02)
    leaving = infectious[late] * (lethality(late) + 1 / 14)
    assert found["Rt1"][late] == pytest.approx(exposed[late] / 5.2 / leaving, rel=0.015)
    assert found["Rt2"][late] == pytest.approx(infectious[late + 3] / infectious[late - 3], rel=0.01)
    assert found["Rt3"][late] == pytest.approx(active[late + 3] / active[late - 3], rel=0.01)
    assert sum(found[name] for name in "SEIRD") == pytest.approx(1e7)


def test_it_predicts_an_epidemic_whose_rates_have_the_papers_form(seir):
    cases, deaths = totals(TRUTH)
    ahead = seir(cases[:101], deaths[:101], predict=14).prediction.columns
    assert ahead["cases"] == pytest.approx(np.diff(cases)[100:114], rel=0.07)
    assert ahead["deaths"] == pytest.approx(np.diff(deaths)[100:114], rel=0.04)
    assert ahead["total_cases"] == pytest.approx(cases[101:115], rel=0.005)


def test_a_prediction_from_an_earlier_day_uses_nothing_after_it(seir):
    cases, deaths = totals(TRUTH)
    cut = seir(cases[:61], deaths[:61], predict=10).prediction
    cases[61:] *= 1.5
    earlier = seir(cases, deaths, predict=10, predict_from=cut.days[0] - 1).prediction
    assert earlier.days.tolist() == cut.days.tolist()
    assert earlier.columns["cases"].tolist() == cut.columns["cases"].tolist()


def test_it_starts_at_100_cases_unless_a_day_is_given(seir, said):
    cases = np.cumsum(np.full(40, 10))
    assert len(seir(cases).days) == 31
    assert "starts on 2020-03-11" in said[0]
    assert len(seir(cases, first_day_given=True).days) == 40


def test_steady_weekly_counts_settle_at_1(series, said):
    rt = by_seir(series([700] * 10, span=7), None, REQUEST, said.append).columns["Rt"]
    assert rt[50:-3] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("earlier_cases", [0, 50_000])
def test_a_start_in_mid_epidemic_is_flagged_for_as_long_as_it_misleads(seir, said, earlier_cases):
    estimate = seir(earlier_cases + np.cumsum(np.full(150, 100)))
    rt = estimate.columns["Rt"]
    assert abs(rt[16] - 1) > 0.15
    assert rt[estimate.sound] == pytest.approx(1, abs=0.05)
    assert estimate.sound.sum() > 50
    assert "Rt is rough through" in said[-1]


def test_a_start_with_fast_growth_draws_no_warning(seir, said):
    assert seir(*totals(TRUTH)).sound[25:-3].all()
    assert not said


def test_a_backlog_and_a_fall_leave_every_value_finite_and_positive(seir, said):
    cases = np.cumsum(np.full(90, 100.0))
    cases[30:] += 50_000
    cases[60:] -= 20_000
    found = seir(cases, predict=14)
    assert all((column[3:-3] >= 0).all() for name, column in found.columns.items() if name != "probability_above_1")
    assert np.isfinite(found.prediction.columns["cases"]).all()
    assert "Rt is rough there" in said[0]


def test_five_cases_and_then_zeros_give_no_estimate(seir, said):
    assert np.isnan(seir([5] + [0] * 60, kind="new").columns["Rt"]).all()
    assert "too little data" in said[0]


def test_what_cannot_be_is_refused(seir):
    cases, deaths = totals(TRUTH)
    with pytest.raises(InputError, match="not swapped"):
        seir(deaths, cases)
    with pytest.raises(InputError, match="in a population of 1,000"):
        seir(cases, deaths, settings=SeirSettings(1000))
    with pytest.raises(InputError, match="Choose from 2020-03-09 to 2020-07-30"):
        seir(cases, deaths, predict=5, predict_from=0)
