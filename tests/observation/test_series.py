import datetime

import numpy as np
import pytest

from epirun.errors import InputError
from epirun.observation.series import Series, months_of


def series(kind, values, days=None, **keys):
    days = np.arange(len(values)) if days is None else np.array(days)
    return Series("cases", kind, days, np.array(values, float), **keys)


def test_a_fall_lowers_the_earlier_days_so_that_the_total_holds():
    warnings = []
    daily = series("cumulative", [10, 20, 18, 30]).daily(warnings.append)
    assert daily.values.tolist() == [9, 9, 0, 12]
    assert "1970-01-03" in warnings[0]


def test_a_fall_beyond_the_earlier_days_is_reported():
    warnings = []
    assert series("new", [2, -5, 4]).counts(warnings.append)[2].tolist() == [0, 0, 4]
    assert "3 of the fall" in warnings[0]


def test_negatives_may_be_kept_or_refused():
    assert series("new", [5, -2], negatives="keep").daily(print).values.tolist() == [5, -2]
    with pytest.raises(InputError, match="day 1"):
        series("new", [5, -2], negatives="error", dated=False).daily(print)


def test_totals_are_used_as_reported():
    assert series("cumulative", [10, 20, 18], negatives="error").totals(print).values.tolist() == [10, 20, 18]


def test_a_gap_in_totals_is_one_longer_interval():
    gappy = series("cumulative", [1, 3, np.nan, 9], days=[0, 1, 2, 4])
    assert [part.tolist() for part in gappy.counts(print)] == [[0, 1, 2], [0, 1, 4], [1, 2, 6]]
    warnings = []
    assert gappy.daily(warnings.append).values.tolist() == [1, 2, 2, 2, 2]
    assert "gaps before 1970-01-05" in warnings[0]


def test_an_absent_week_of_new_counts_is_unknown():
    daily = series("new", [7, 14], days=[6, 20], span=7).daily(print)
    np.testing.assert_array_equal(daily.values, [1] * 7 + [np.nan] * 7 + [2] * 7)


def test_a_cut_does_not_turn_a_total_into_a_count():
    cut = series("cumulative", [5, 8, 9, 20]).between(2, None)
    assert cut.daily(print).values.tolist() == [1, 11]
    assert cut.between(3, 3).daily(print).values.tolist() == [11]


def test_a_file_that_opens_mid_epidemic_has_no_first_count():
    warnings = []
    assert series("cumulative", [5000, 5100, 5220]).daily(warnings.append).values.tolist() == [100, 120]
    assert "opens with a total of 5,000" in warnings[0]


def test_new_counts_accumulate_from_the_cut():
    totals = series("new", [5, 800, 1, 2]).between(1, 3).totals(print)
    assert totals.values.tolist() == [800, 801, 803]
    assert totals.daily(print).values.tolist() == [800, 1, 2]


def test_a_level_has_no_counts():
    with pytest.raises(InputError, match="is a level"):
        series("level", [1, 2]).daily(print)


def test_known_leaves_out_the_days_without_a_value():
    known = series("level", [3, np.nan, 0, np.nan], days=[7, 14, 21, 28], span=7).known()
    assert (known.days.tolist(), known.values.tolist(), known.span) == ([7, 21], [3, 0], 7)


def test_months_agree_with_the_calendar_on_both_sides_of_the_epoch():
    days = np.arange(-400, 800)
    dates = [datetime.date(1970, 1, 1) + datetime.timedelta(day) for day in days.tolist()]
    assert months_of(days).tolist() == [date.replace(day=1) for date in dates]
