"""Every way of writing when counts became known gives the same triangle."""

import numpy as np
import pytest
import report_files as files
from report_files import date, day_number

from epirun.data.request import Filter
from epirun.errors import InputError
from epirun.observation.vintages import Vintages

REPORTS = files.cells(np.full(20, 40))
TRUE = np.where(np.add.outer(np.arange(20), np.arange(5)) < 20, REPORTS.cumsum(axis=1), np.nan)


def vintages_of(read, text, **keys):
    keys = {key: [value] if key == "date" else value for key, value in keys.items()}
    reading = read(text, **keys)
    return reading.report_dates or Vintages.of_snapshots(reading.snapshots)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("form", files.FORMS)
def test_each_form_gives_the_triangle(read, form, step):
    write, keys = files.FORMS[form]
    found = vintages_of(read, write(REPORTS, step), **keys)
    triangle = found.triangle(found.today, 4 * step)
    np.testing.assert_array_equal(triangle.totals, TRUE)
    assert (triangle.first_day, triangle.step, triangle.last_age) == (day_number(0), step, 0)
    np.testing.assert_array_equal(found.latest.values, np.nanmax(TRUE, axis=1))


@pytest.mark.parametrize("form", files.FORMS)
def test_a_past_day_knows_nothing_of_later_reports(read, form):
    write, keys = files.FORMS[form]
    whole, then = (vintages_of(read, write(reports), **keys) for reports in (REPORTS, REPORTS[:12]))
    np.testing.assert_array_equal(whole.triangle(day_number(11), 4).totals, then.triangle(then.today, 4).totals)
    np.testing.assert_array_equal(whole.known_on(day_number(11)).values, then.latest.values)


@pytest.mark.parametrize("heading", ["d{}", "delay_{}", "Lag {}", "value_{}d", "{}"])
def test_the_usual_headings_of_delays_are_known(read, heading):
    found = vintages_of(read, files.wide(REPORTS, heading=heading))
    np.testing.assert_array_equal(found.triangle(found.today, 4).totals, TRUE)


@pytest.mark.parametrize(("reports", "future"), [(REPORTS, "0"), (REPORTS, "NA"), (REPORTS.cumsum(axis=1), "")])
def test_a_wide_triangle_may_fill_its_future_or_hold_totals(read, reports, future):
    found = vintages_of(read, files.wide(reports, future=future))
    np.testing.assert_array_equal(found.triangle(found.today, 4).totals, TRUE)


def test_columns_of_ages_are_no_delays(read):
    with pytest.raises(InputError, match="several columns of numbers"):
        read(files.wide(REPORTS, heading="age{}", future="3"))


def test_dates_before_the_first_snapshot_have_unknown_delays(read):
    lines = files.snapshots(REPORTS).splitlines(keepends=True)
    text = lines[0] + "".join(line for line in lines[1:] if line.split(",")[1] >= str(date(10)))
    found = vintages_of(read, text, as_of="report")
    expected = np.where(np.add.outer(np.arange(20), np.arange(5)) < 10, np.nan, TRUE)
    np.testing.assert_array_equal(found.triangle(found.today, 4).totals, expected)


def test_a_weekly_edition_that_slips_stays_in_its_week(read):
    text = files.snapshots(REPORTS, 7).replace(f",{date(70)},", f",{date(72)},")
    found = vintages_of(read, text, as_of="report")
    np.testing.assert_array_equal(found.triangle(found.today, 28).totals, TRUE)


def test_a_week_under_way_is_the_last_row(read):
    rows = [f"2023-W{week:02},{date(7 * week - 7 + day)},10\n" for week in range(1, 7) for day in (1, 5, 9)]
    found = vintages_of(read, "week,report,n\n" + "".join(rows[:-2]), reported="report")
    triangle = found.triangle(found.today, 14)
    assert found.today == day_number(37) and triangle.last_age == 0
    np.testing.assert_array_equal(triangle.totals[-3:], [[10, 30, 30], [10, 30, np.nan], [10, np.nan, np.nan]])


def test_the_last_dates_without_a_report_are_zeros(read):
    reports = np.pad(REPORTS, ((0, 0), (3, 0)))
    series = read(files.line_list(reports), kind="linelist", date=["onset"], reported="report").series
    assert series.days[-1] == day_number(19) and series.values[-4:].tolist() == [REPORTS[16, 0], 0, 0, 0]


def test_reports_that_outlast_the_dates_add_no_zeros(read):
    rows = (f"{date(row)},{date(row + delay)},{count}\n" for (row, delay), count in np.ndenumerate(REPORTS))
    found = read("onset,report,n\n" + "".join(rows), reported="report").report_dates
    assert found.latest.days[-1] == day_number(19) and found.triangle(found.today, 4).open_dates == 0


def test_negative_corrections_lower_the_count(read):
    text = files.additions(REPORTS) + f"{date(2)},{date(9)},-5\n"
    found = vintages_of(read, text, reported="report")
    assert found.triangle(found.today, 8).totals[2, 6:].tolist() == [TRUE[2, 4], TRUE[2, 4] - 5, TRUE[2, 4] - 5]


@pytest.mark.parametrize(
    ("row", "words"),
    [(f"{date(5)},", "No report date for 1 row"), (f"{date(5)},{date(3)}", "1 row reported before")],
)  # fmt: skip
def test_a_case_with_a_faulty_report_date_is_named_and_kept(read, row, words):
    text = files.line_list(REPORTS) + row + "\n"
    reading = read(text, kind="linelist", date=["onset"], reported="report")
    assert words in reading.warnings[0] and f"line {len(text.splitlines())}" in reading.warnings[0]
    assert reading.series.values[5] == TRUE[5, 4] + 1 and reading.report_dates.today == day_number(19)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (files.snapshots(REPORTS), {}, "look like a snapshot.*`as_of: report`"),
        (files.additions(REPORTS), {"date": ["report"], "reported": "onset"}, "`date` names the earlier"),
        (files.additions(REPORTS), {"date": ["report"]}, "own column"),
        (files.additions(REPORTS), {"combine": "max"}, "only be added up"),
        (files.additions(REPORTS) + f"{date(0)},{date(0)},4\n", {}, "2 values share the date"),
        (files.additions(REPORTS) + f"{date(0)},2023-13-45,4\n", {}, "'2023-13-45' in 'report' is not a date"),
        (f"onset,report,n\n{date(0)},1,4\n{date(1)},0,4\n", {"column": "n"}, "and not its delay"),
    ],
    ids=range(7),
)
def test_what_cannot_be_reports_is_refused(read, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(text, **{"reported": "report"} | keys)


def test_a_total_among_its_parts_is_named(read):
    rows = (
        f"{a},{b},{age},{n * k}\n" for a, b, n in files.known(REPORTS) for age, k in (("all", 3), ("0", 1), ("5", 2))
    )
    reading = read("onset,report,age,n\n" + "".join(rows), column="n", reported="report", combine="sum")
    assert "counts everything twice" in reading.warnings[0]


LIST = {"kind": "linelist", "date": ["onset"], "reported": "report"}


@pytest.mark.parametrize(("onset", "report"), [(5, 20), (5, 22), (18, 29), (26, 29), (5, 500), (24, 19)])
def test_a_mistyped_date_does_not_move_the_present(read, onset, report):
    text = files.line_list(REPORTS) + f"{date(onset)},{date(report)}\n"
    reading = read(text, **LIST)
    np.testing.assert_array_equal(reading.report_dates.triangle(reading.report_dates.today, 4).totals, TRUE)
    assert "Left out 1 row" in reading.warnings[-1] and f"line {len(text.splitlines())}" in reading.warnings[-1]


def test_a_place_whose_reports_are_held_up_ends_with_them(read):
    long = files.cells(np.full(40, 40))
    rows = [
        f"{place},{line}\n"
        for place, days in (("a", 40), ("b", 37))
        for line in files.line_list(long[:days]).split()[1:]
    ]
    reading = read("place,onset,report\n" + "".join(rows), where=[Filter("place", ["b"])], **LIST)
    assert reading.report_dates.today == reading.series.days[-1] == day_number(36) and "held up" in reading.warnings[0]


def test_an_outbreak_that_dies_out_has_zeros_to_the_files_present(read):
    means = {"a": np.full(90, 40), "b": 80 * 0.88 ** np.arange(90)}
    rows = [f"{place},{line}\n" for place in means for line in files.additions(files.cells(means[place])).split()[1:]]
    reading = read("place,onset,report,n\n" + "".join(rows), where=[Filter("place", ["b"])], reported="report")
    assert reading.series.days[-1] == day_number(89) and not reading.warnings


def test_a_line_list_that_ends_abruptly_has_zeros_and_a_warning(read):
    reading = read(files.line_list(np.pad(REPORTS, ((0, 4), (0, 0)))), **LIST)
    assert reading.series.values[-3:].tolist() == [0, 0, 0] and "end abruptly" in reading.warnings[0]


def test_the_newest_rows_without_report_dates_are_not_yet_reported(read):
    long = files.cells(np.full(40, 40))
    text = files.line_list(long).replace(f",{date(39)}\n", ",\n").replace(f",{date(38)}\n", ",\n")
    reading = read(text, **LIST)
    np.testing.assert_array_equal(reading.series.values, read(files.line_list(long[:38]), **LIST).series.values)
    assert len(reading.warnings) == 1 and "not yet reported" in reading.warnings[0]


def test_dates_before_the_period_still_show_the_delay(read):
    found = read(files.line_list(REPORTS), first=date(17).item(), **LIST).report_dates
    np.testing.assert_array_equal(found.triangle(found.today, 4).totals, TRUE)
    assert len(found.known_on(found.today).days) == 3
