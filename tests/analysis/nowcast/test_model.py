"""Nowcasts of simulated reports, against the counts and delays behind them."""

import subprocess
import sys

import numpy as np
import pytest
from delayed_reports import BUSY_WEEKDAYS, as_of, random_line_list, reported, rt_level, whole_paths

from epirun.analysis.nowcast.model import nowcast
from epirun.observation.delays import delay_weights
from epirun.observation.triangle import Triangle

pytestmark = pytest.mark.filterwarnings("error")

DELAY = np.array([0.2, 0.3, 0.2, 0.1, 0.1, 0.05, 0.05])
NO_WEEKENDS, WEDNESDAYS = np.array([1, 1, 1, 1, 1, 0, 0.0]), np.array([0, 0, 1, 0, 0, 0, 0.0])


def complete(level=1000, growth=0.0, days=80, delay=DELAY, published=None, effects=1, seed=0):
    rng = np.random.default_rng(seed)
    means = level * np.exp(growth * np.arange(1 - days, 1)) * np.resize(effects, days)
    return reported(rng, rng.poisson(means), delay, published)


def medians(triangle):
    return np.median(nowcast(triangle, 400).draws, axis=0)


@pytest.mark.parametrize("growth", [-0.08, 0, 0.1])
@pytest.mark.parametrize("step", [1, 7])
def test_right_truncation_biases_neither_the_delay_nor_the_counts(growth, step):
    totals = complete(1e5, growth)
    result = nowcast(as_of(totals, max_delay=6, step=step))
    assert result.delay_cdf == pytest.approx(DELAY.cumsum(), abs=0.005)
    assert result.reported_share == pytest.approx(DELAY.cumsum()[-2::-1], abs=0.005)
    assert result.draws.mean(axis=0) == pytest.approx(totals[-6:, -1], rel=0.02)


def test_with_a_known_delay_the_spread_is_the_negative_binomials():
    # With a flat prior, the cases to come after c have the variance c (1 - F) / F^2.
    triangle = as_of(complete(1e4, days=150, delay=np.array([0.5, 0.5])), max_delay=1, step=7)
    assert nowcast(triangle, 4000).draws.std() == pytest.approx(np.sqrt(2 * triangle.present[-1]), rel=0.15)


@pytest.mark.parametrize("published", [NO_WEEKENDS, WEDNESDAYS])
@pytest.mark.parametrize("days", range(77, 84, 2))
def test_weekdays_of_events_and_of_reports(published, days):
    totals = complete(2e5, 0.03, days, published=published, effects=BUSY_WEEKDAYS)
    triangle = as_of(totals)
    result, eventual = nowcast(triangle, 400), totals[-triangle.open_dates :, -1]
    assert np.median(result.draws, axis=0) == pytest.approx(eventual, rel=0.1)
    assert result.reported_share == pytest.approx(triangle.present[-len(eventual) :] / eventual, abs=0.02)


def test_a_weekday_without_events_is_expected_to_have_none():
    totals = complete(200, days=84, delay=np.append([0, 0], DELAY), effects=NO_WEEKENDS)
    assert medians(as_of(totals))[-2:].max() <= 1


def test_a_delay_that_has_changed_is_followed():
    delays = np.where(np.arange(120)[:, None] < 95, DELAY[::-1], DELAY)
    totals = complete(days=120, delay=delays)
    assert medians(as_of(totals, max_delay=6)).sum() == pytest.approx(totals[-6:, -1].sum(), rel=0.07)


def test_downward_corrections_that_dominate():
    real, false = complete(delay=np.array([0.9, 0.1, 0, 0, 0, 0, 0])), complete(500, delay=np.append(0, DELAY), seed=1)
    totals = real[:, :9] + false[:, -1:] - false[:, :9]
    result = nowcast(as_of(totals))
    assert result.delay_cdf[:3] == pytest.approx([1.4, 1.4, 1.25], abs=0.02)
    assert result.reported_share[-1] == pytest.approx(1.4, abs=0.03)
    assert result.draws.mean(axis=0) == pytest.approx(totals[-8:, -1], rel=0.05)


@pytest.mark.parametrize("growth", [-0.1, 0.1])
def test_dates_within_the_least_delay_follow_the_trend_with_widening_intervals(growth):
    totals = complete(1e5, growth, 50, np.append(np.zeros(4), DELAY))
    result = nowcast(as_of(totals))
    assert not result.reported_share[-4:].any()
    assert not result.delay_cdf[:4].any()
    assert np.median(result.draws, axis=0)[-4:] == pytest.approx(totals[-4:, -1], rel=0.1)
    assert (np.diff(np.log(result.draws[:, -5:]).std(axis=0)) > 0).all()


def test_a_zero_so_far_leaves_room_for_more():
    triangle = as_of(complete(1))
    triangle.totals[-1, 0] = 0
    assert np.quantile(nowcast(triangle).draws[:, -1], 0.975) >= 2


def test_a_few_snapshots_are_enough_and_fewer_give_wider_intervals():
    totals, spreads = complete(300), []
    for snapshots in (2, 60):
        triangle = as_of(totals, max_delay=6)
        triangle.totals[np.arange(7) <= triangle.ages[:, None] - snapshots] = np.nan
        sums = nowcast(triangle).draws.sum(axis=1)
        assert abs(sums.mean() - totals[-6:, -1].sum()) < 3 * sums.std()
        spreads.append(sums.std())
    assert spreads[0] > 1.5 * spreads[1]


def test_a_date_that_was_never_published_comes_from_its_neighbours():
    triangle = as_of(complete())
    triangle.totals[[-20, -3]] = np.nan
    assert nowcast(triangle).reported_share[-3] == 0
    assert medians(triangle)[-3] == pytest.approx(1000, rel=0.1)


def test_dates_that_end_before_the_reports():
    totals = complete(1e4)
    result = nowcast(Triangle(as_of(totals, max_delay=6).totals[:-2], 0, 1, last_age=2))
    assert result.draws.mean(axis=0) == pytest.approx(totals[-6:-2, -1], rel=0.02)


def test_paths_are_whole_repeatable_and_never_below_counts_that_only_rise():
    triangle = as_of(complete(5))
    draws = nowcast(triangle, 101).draws
    assert draws.shape == (101, triangle.open_dates)
    assert (draws == draws.round()).all()
    assert (draws >= triangle.present[-triangle.open_dates :]).all()
    assert (draws == nowcast(triangle, 101).draws).all()


@pytest.mark.parametrize("scale", [1.37e-5, 0.37, 100])
def test_scaled_counts_give_scaled_paths(scale):
    totals = complete(100)
    plain, scaled = (nowcast(as_of(totals * factor)).draws.sum(axis=1) / factor for factor in (1, scale))
    assert scaled.mean() == pytest.approx(plain.mean(), rel=0.01)
    assert scaled.std() == pytest.approx(plain.std(), rel=0.2)


def test_old_history_is_ignored():
    totals = complete(days=2000)
    assert (nowcast(as_of(totals)).draws == nowcast(as_of(totals[-200:])).draws).all()


@pytest.mark.parametrize("value", [0, np.nan, 3, 1e12, -1])
@pytest.mark.parametrize(("dates", "max_delay", "last_age"), [(0, 3, 0), (1, 9, 0), (30, 0, 0), (30, 5, 9), (9, 40, 1)])
def test_triangles_with_nothing_to_learn_from(value, dates, max_delay, last_age):
    triangle = Triangle(np.full((dates, max_delay + 1), float(value)), 0, 1, last_age)
    triangle.totals[np.arange(max_delay + 1) > triangle.ages[:, None]] = np.nan
    result = nowcast(triangle, 10)
    assert result.draws.shape == (10, triangle.open_dates)
    assert result.reported_share.shape == (triangle.open_dates,)
    assert result.delay_cdf[max_delay:] == pytest.approx([1])
    assert all((np.isfinite(part) & (part >= 0)).all() for part in vars(result).values())


def test_a_young_outbreak_is_covered_and_not_flattened():
    levels = []
    for seed in range(40):
        totals = complete(100, 0.1, 28, delay_weights(10, 5), seed=seed)[:, :25]
        levels.append((nowcast(as_of(totals), 200).draws[:, -7:].sum(axis=1) < totals[-7:, -1].sum()).mean())
    assert np.mean(np.abs(np.array(levels) - 0.5) < 0.475) >= 0.9
    assert np.mean(levels) == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_days_sums_ratios_and_rt_are_calibrated():
    def summaries(paths):
        last, before = paths[:, -7:].sum(axis=1), paths[:, -14:-7].sum(axis=1)
        return np.array([paths[:, -1], last, last / before])

    levels = []
    for seed in range(150):
        outbreak = random_line_list(seed)
        triangle = as_of(outbreak.complete, max_delay=25)
        paths = whole_paths(triangle, nowcast(triangle, 200))
        below = summaries(paths) < summaries(outbreak.complete[None, :, 25])
        levels.append([*below.mean(axis=1), rt_level(paths, outbreak.rt)])
    distances = np.abs(np.array(levels) - 0.5)
    assert ((distances < 0.475).mean(axis=0) >= 0.9).all()
    assert (distances < 0.25).mean(axis=0) == pytest.approx(0.55, abs=0.17)


def test_scipy_is_not_imported():
    code = "import sys, epirun.analysis.nowcast.model; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
