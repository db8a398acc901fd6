import numpy as np
import pytest

from epirun.observation.completeness import incomplete_end

TAIL = [0.9, 0.7, 0.4, 0.1]
WEEK = [0.8, 1.2, 1.25, 1.2, 1.15, 0.8, 0.6]


def flagged(counts, span=1):
    return incomplete_end(np.array(counts, dtype=float), span)


def truncated(counts, shares=TAIL):
    return np.asarray(counts) * np.append(np.ones(len(counts) - len(shares)), shares)


def ever_flagged(counts, span=1):
    return [stop for stop in range(len(counts) + 1) if flagged(counts[:stop], span)]


@pytest.mark.parametrize("level", [30, 1000, 1e6, 0.037])
@pytest.mark.parametrize("days", [14, 60, 400])
def test_reports_that_thin_out_are_found_in_counts_and_in_rates(level, days):
    assert 4 <= flagged(truncated(np.full(days, level))) <= 6


@pytest.mark.parametrize("growth", [-0.05, 0, 0.05, 0.15])
@pytest.mark.parametrize("weekday", range(7))
def test_they_are_found_through_growth_weekdays_and_noise(growth, weekday):
    means = 1000 * np.exp(growth * np.arange(-59, 1)) * np.resize(np.roll(WEEK, weekday), 60)
    random = np.random.default_rng(weekday)
    assert 3 <= flagged(random.poisson(truncated(means))) <= 7
    assert flagged(random.poisson(means)) == 0


def test_a_long_delay_is_left_out_until_little_of_it_remains():
    shares = [0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4, 0.2]
    assert 5 <= flagged(truncated(np.full(60, 1000), shares)) <= 14


def test_zeros_after_large_counts_are_incomplete_for_two_weeks_and_then_real():
    assert [flagged([500] * 56 + [0] * days) for days in range(17)] == [*range(15), 0, 0]


def test_unknown_days_at_the_end_go_with_the_low_days_before_them():
    assert flagged([1000] * 56 + [100, np.nan]) == 2
    assert flagged([1000] * 56 + [np.nan]) == flagged([1000] * 56 + [-50]) == 0


@pytest.mark.parametrize(
    "week", [[100] * 5 + [20, 10], [300, 100, 100, 100, 100, 0, 0], [700] + [0] * 6, [100] * 5 + [np.nan] * 2]
)
def test_usual_weekends_and_silent_weekdays_are_complete(week):
    assert ever_flagged(np.resize(week, 42)) == []


def test_an_unusual_silence_is_found_beside_the_usual_one_until_it_is_caught_up():
    weeks = [300, 100, 100, 100, 100, 0, 0] * 6
    assert flagged([*weeks, 300, 100, 100, 0, 0, 0, 0]) == 4
    assert flagged([*weeks, 300, 100, 100, 0, 0, 200]) == flagged([*weeks, 300, 0, 0, 300]) == 0


@pytest.mark.parametrize(("rise", "fall"), [(0, 0.1), (0, 0.2), (0.1, 0.15), (0.3, 0.2), (-0.3, 0.3)])
def test_an_exponential_fall_is_real_from_its_first_day(rise, fall):
    assert ever_flagged(5000 * np.exp(np.append(rise * np.arange(-30, 1), -fall * np.arange(1, 22)))) == []


@pytest.mark.parametrize("r0", [1.5, 2.5, 5])
def test_the_peak_of_a_model_is_real(r0):
    susceptible, infected, new = 1.0, 1e-5, []
    for _ in range(1120):
        new.append(0.02 * r0 * susceptible * infected)
        susceptible, infected = susceptible - new[-1], 0.98 * infected + new[-1]
    daily = 1e6 * np.reshape(new, (-1, 10)).sum(axis=1)
    assert ever_flagged(daily) == ever_flagged(daily.reshape(-1, 7).sum(axis=1), 7) == []


@pytest.mark.parametrize("people", [1, 3.7])
def test_a_small_epidemic_really_ends(people):
    counts = [12, 9, 14, 11, 10, 13, 9, 12, 11, 8, 13, 10, 11, 10, 9, 7, 6, 4, 3, 2, 2, 1, 1, 0, 1, 0, 0, 0, 0]
    assert ever_flagged(np.array(counts) / people) == []


@pytest.mark.parametrize(
    ("end", "weeks"),
    [
        ([3000], 1),
        ([0], 1),
        ([5000, 1000], 2),
        ([0, 0], 2),
        ([1000, np.nan], 2),
        ([5000], 0),
        ([0, 0, 0], 0),
        ([4500, 2300, 1100], 0),
        ([21000, 7000], 0),
        ([np.nan, 500], 0),
    ],
)
def test_weekly_counts(end, weeks):
    assert flagged([7000] * 10 + end, 7) == weeks


def test_small_or_erratic_weeks_need_a_larger_fall():
    assert flagged([12] * 10 + [0], 7) == flagged([700, 300, 900, 400, 1000, 350, 500, 200], 7) == 0


def test_other_spans_are_not_judged():
    assert flagged([1000] * 30 + [1], 30) == flagged([1000] * 30 + [1], 2) == 0


@pytest.mark.filterwarnings("error")
def test_any_values_give_at_most_two_weeks_and_are_left_unchanged():
    random, values = np.random.default_rng(0), [0, 1, 0.3, 50, 1e9, 1e-9, -4, np.nan, np.inf]
    for _ in range(300):
        counts = random.choice(values, random.integers(70), p=random.dirichlet(np.full(len(values), 0.3)))
        given = counts.copy()
        assert 0 <= incomplete_end(counts, 1) <= 14 and 0 <= incomplete_end(counts, 7) <= 2
        np.testing.assert_array_equal(counts, given)
