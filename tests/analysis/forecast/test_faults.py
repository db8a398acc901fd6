import numpy as np
import pytest

from epirun.analysis.forecast.faults import Screening
from epirun.analysis.forecast.history import target_week
from epirun.analysis.forecast.methods import Forecaster
from epirun.commands.forecast.series import read_history
from epirun.errors import InputError
from epirun.hubverse import MEDIAN
from epirun.observation.series import Series

# Series begin on this Sunday, so that weeks of the forecasts end on their days 6, 13 and so on.
SUNDAY = 3
DECLINE = [30, 28, 25, 24, 22, 20, 19, 17, 16, 14, 13, 12, 11, 10, 9, 7, 6, 4, 3, 2, 2, 1, 1, 0, 1, 0, 0, 0, 0]


def silent(counts, span=1):
    return np.flatnonzero(Screening(np.array(counts, dtype=float), span).silent).tolist()


def history_of(counts, age=0, left_out=0):
    days = SUNDAY + np.arange(len(counts))
    series = Series("cases", "new", days, np.array(counts, dtype=float))
    return read_history(series, int(days[-1]) + age, lambda _: None, left_out=left_out)


@pytest.mark.parametrize(
    "counts",
    [
        DECLINE,
        [40, 35, 30, 22, 18, 12, 9, 6, 3, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0],
        [1, 0, 2, 1, 0, 1, 0, 1, 2, 0, 1, 40, 1, 0, 0, 0, 0, 0],
        [3, 5, 2, 4, 6, 3, 2, 5, 4, 3, 6, 2, 4, 3, 0, 0],
    ],
    ids=["a decline", "a steep decline", "after a cluster", "small counts"],
)
def test_the_zeros_of_a_small_epidemic_are_real(counts):
    assert [stop for stop in range(1, len(counts) + 1) if silent(counts[:stop])] == []


def test_the_forecast_of_an_epidemic_that_is_ending_stays_low():
    history = history_of(DECLINE)
    assert history.daily.tolist() == DECLINE
    medians = Forecaster({"cases": history}, [SUNDAY + 34, SUNDAY + 41], {}).quantiles(["combined"], "cases")[:, MEDIAN]
    assert medians.max() <= 3


def test_zeros_after_large_counts_are_silent_even_in_a_fall():
    assert silent([100] * 21 + [0]) == [21]
    assert silent([*(2000 * 0.85 ** np.arange(21)), 0, 0]) == [21, 22]
    assert silent([10] * 21 + [0] * 3) == [21, 22, 23]


@pytest.mark.parametrize("week", [[15, 5, 5, 5, 5, 0, 0], [25, 0, 0, 0, 0, 0, 0]])
def test_usual_silent_weekdays_are_recognised_in_small_counts(week):
    counts = week * 6
    assert {day for day in range(14, 42) if not counts[day]} <= set(silent(counts))


def test_a_report_that_catches_up_shows_a_silence_and_is_spread_over_it():
    screening = Screening(np.array([4.0] * 21 + [0, 0, 12, 4]), 1)
    assert screening.silent.sum() == 2
    assert screening.daily.tolist() == [4] * 25


def test_a_missing_week_is_silent_and_the_last_weeks_of_a_decline_are_not():
    assert silent(np.repeat([700, 700, 700, 0], 7) / 7, 7) == list(range(21, 28))
    assert silent(np.repeat([200, 70, 20, 0], 7) / 7, 7) == []


def test_days_left_out_are_still_to_come():
    week = target_week(history_of([100] * 58, age=4, left_out=4), SUNDAY + 62)
    assert (week.known, week.share, week.lead) == (200, pytest.approx(5 / 7), 5)
    week = target_week(history_of([100] * 50, age=10, left_out=10), SUNDAY + 62)
    assert (week.known, week.share, week.lead) == (0, pytest.approx(1), 13)


def test_days_left_out_do_not_make_a_series_stale():
    history_of([100] * 50, age=28, left_out=14)
    with pytest.raises(InputError, match="15 days before"):
        history_of([100] * 50, age=29, left_out=14)


def test_a_history_that_is_too_short_without_them_names_the_key():
    with pytest.raises(InputError, match="too short a history") as caught:
        history_of([100] * 19, age=5, left_out=5)
    assert "incomplete: 0" in str(caught.value)
