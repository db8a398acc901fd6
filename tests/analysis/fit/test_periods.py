import numpy as np
import pytest

from epirun.analysis.fit.periods import as_reported, has_weekday_pattern, whole_weeks
from epirun.observation.reports import Reports

WEEK = np.array([1.25, 1.15, 1.1, 1.1, 1.05, 0.75, 0.6])


def daily(values, days=None):
    days = np.arange(len(values)) if days is None else days
    return Reports(days, days, np.asarray(values, float))


def consecutive(spans):
    last = np.cumsum(spans) - 1
    return Reports(last - np.array(spans) + 1, last, 10.0 * np.array(spans))


def wave(days):
    return 5 + 2000 * np.exp(-(((np.arange(days) - 0.6 * days) / (0.2 * days)) ** 2))


def test_the_weekday_test_finds_a_pattern_and_seldom_invents_one():
    random = np.random.default_rng(0)

    def share_found(means):
        draws = random.negative_binomial(30, 30 / (30 + means), (200, len(means)))
        return np.mean([has_weekday_pattern(daily(counts)) for counts in draws])

    assert share_found(wave(84) * np.resize(WEEK, 84)) > 0.95
    assert share_found(wave(84)) < 0.04


@pytest.mark.parametrize(
    "values",
    [wave(70), 1.2 ** np.arange(70), np.zeros(70), np.full(70, 4), np.where(np.arange(70) == 30, 5000, 20), [3, 9]],
    ids=["smooth", "growing", "none", "constant", "one backlog", "short"],
)
def test_these_have_no_weekday_pattern(values):
    assert not has_weekday_pattern(daily(values))


def test_weeks_end_with_the_last_report_and_leave_out_one_with_a_missing_day():
    days = np.delete(np.arange(59), 20)
    weeks = whole_weeks(daily(days, days))
    assert weeks.last.tolist() == [9, 16, 30, 37, 44, 51, 58]
    assert weeks.values(days * 1.0).tolist() == [sum(range(last - 6, last + 1)) for last in weeks.last]


def test_weeks_do_not_cut_a_report_that_covers_a_weekend():
    weeks = whole_weeks(reports := consecutive([1, 1, 1, 1, 3] * 8 + [1, 1]))
    assert weeks.values(reports.values).tolist() == [70] * 8


def test_a_series_without_weekends_has_whole_weeks_and_a_pattern():
    days = np.flatnonzero(np.arange(70) % 7 < 5)
    reports = daily(np.resize([200, 90, 100, 110, 95], 50), days)
    assert has_weekday_pattern(reports)
    assert whole_weeks(reports).values(reports.values).tolist() == [595] * 10


def test_a_short_or_gappy_series_has_too_few_weeks():
    assert whole_weeks(daily(np.ones(41))) is None
    days = np.setdiff1d(np.arange(140), np.arange(0, 90, 6))
    assert whole_weeks(daily(np.ones(len(days)), days)) is None


@pytest.mark.parametrize(
    ("spans", "interval", "values"),
    [
        ([1, 1, 3, 1], "day", [10] * 4),
        ([7, 14, 7, 6, 7], "week", [70] * 5),
        ([31, 28, 31, 61, 30], "month", [310, 280, 310, 304.4, 300]),
        ([3, 4, 3, 4], "day", [10] * 4),
        ([28] * 3, "day", [10] * 3),
    ],
)
def test_a_report_of_another_length_is_scaled_to_the_usual_one(spans, interval, values):
    periods = as_reported(reports := consecutive(spans))
    assert periods.interval == interval
    assert periods.values(reports.values) == pytest.approx(values)
