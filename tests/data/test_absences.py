"""Rows that are absent, or far from the rest, are not read as a fall or as the present."""

import numpy as np
import pytest
from report_files import date, day_number


def totals(has_row):
    rows = (
        f"{date(day)},{place},{start + rate * day}\n"
        for day in range(60)
        for place, start, rate in (("a", 5000, 100), ("b", 3000, 50))
        if place == "a" or has_row(day)
    )
    return "date,place,n\n" + "".join(rows)


def daily(reading):
    return reading.series.daily(lambda _: None).values


def test_a_sum_of_totals_ends_where_a_group_is_late(read):
    reading = read(totals(lambda day: day < 58), kind="cumulative", combine="sum")
    assert daily(reading).tolist() == [150] * 57 and "unknown on 2023-03-01, 2023-03-02" in reading.warnings[0]


def test_a_total_that_is_absent_between_others_is_interpolated(read):
    reading = read(totals(lambda day: day not in (20, 21)), kind="cumulative", combine="sum")
    assert daily(reading).tolist() == [150] * 59 and "interpolated" in reading.warnings[0]


def test_a_group_that_stopped_long_ago_keeps_its_total(read):
    reading = read(totals(lambda day: day <= 30), kind="cumulative", combine="sum")
    assert daily(reading).tolist() == [150] * 30 + [100] * 29 and "keeps its last" in reading.warnings[0]


def test_a_group_that_was_merged_into_another_is_not_counted_twice(read):
    rows = [f"{date(day)},a,{5000 + 100 * day}\n{date(day)},b,{3000 + 50 * day}\n" for day in range(30)]
    rows += [f"{date(day)},a,{8000 + 150 * day}\n" for day in range(30, 60)]
    assert daily(read("date,place,n\n" + "".join(rows), kind="cumulative", combine="sum")).tolist() == [150] * 59


@pytest.mark.parametrize("daily_until", [0, 28])
def test_mondays_report_covers_a_weekend_without_rows(read, daily_until):
    rows = (
        f"{date(day)},{300 if day % 7 == 0 and day > daily_until else 100}\n"
        for day in range(68)
        if day % 7 < 5 or day < daily_until
    )
    series, said = read("date,n\n" + "".join(rows)).series, []
    assert series.daily(said.append).values.tolist() == [100] * 68
    assert len(said) == 1 and "same days of each week" in said[0]


def test_a_lone_absent_day_stays_unknown(read):
    reading = read("date,n\n" + "".join(f"{date(day)},100\n" for day in range(40) if day not in (9, 16)))
    assert np.isnan(daily(reading)).sum() == 2


@pytest.mark.parametrize("kind", ["linelist", "new"])
def test_a_row_a_year_later_is_named_and_left_out(read, kind):
    days = [*np.repeat(range(40), 5 if kind == "linelist" else 1), 404]
    text = "onset,n\n" + "".join(f"{date(day)},5\n" for day in days)
    reading = read(text, kind=kind)
    assert reading.series.days[-1] == day_number(39)
    assert f"line {len(days) + 1}: the date 2024-02-10 is 365 days after" in reading.warnings[0]
    assert read(text, kind=kind, last=date(404).item()).series.days[-1] == day_number(404)


def test_the_long_gaps_of_a_rare_disease_are_kept(read):
    days = np.cumsum(np.random.default_rng(0).geometric(1 / 40, 30))
    reading = read("onset\n" + "".join(f"{date(day)}\n" for day in days), kind="linelist")
    assert reading.series.values.sum() == 30 and not reading.warnings


def test_a_row_years_earlier_is_named(read):
    text = "onset\n1974-05-01\n" + "".join(f"{date(day)}\n" for day in range(40))
    assert "line 2 is 17,778 days before" in read(text, kind="linelist").warnings[0]
