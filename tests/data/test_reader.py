import datetime

import numpy as np
import pytest

from epirun.data import delimited
from epirun.data.grid import read_grid
from epirun.data.oddities import find_oddities
from epirun.data.reader import read_series
from epirun.data.request import Filter, SeriesRequest
from epirun.errors import InputError

SATURDAY = datetime.date(2020, 3, 7)
REGIONS = """
    date,Region,code,cases
    2020-03-01,Côte d’Or,NA,1
    2020-03-01,South,01,10
    2020-03-02,Côte d’Or,NA,2
    2020-03-02,south ,01,20
    """


def table(values, step=1, heading="date"):
    rows = (f"{SATURDAY + datetime.timedelta(step * index)},{value}\n" for index, value in enumerate(values))
    return f"{heading},cases\n" + "".join(rows)


@pytest.mark.parametrize(
    ("column", "value", "values"),
    [
        (" REGION", "SOUTH", [10, 20]),
        ("region", "côte d'or", [1, 2]),
        ("code", "NA", [1, 2]),
        ("code", "01", [10, 20]),
    ],
)
def test_filters_ignore_case_and_spaces(read, column, value, values):
    assert read(REGIONS, column="Cases ", where=[Filter(column, [value])]).series.values.tolist() == values


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"column": "caces"}, "no column 'caces'. Did you mean 'cases'"),
        ({"where": [Filter("Regoin", ["South"])]}, "Did you mean 'Region'"),
        ({"where": [Filter("Region", ["South", "Cote d'Or"])]}, "Did you mean 'Côte d’Or'"),
        ({}, r"share the date 2020-03-01, on lines 2, 3 .* differ in .*'Region' \('Côte d’Or', 'South'\)"),
        ({"combine": "sum", "first": datetime.date(2021, 1, 1)}, "run from 2020-03-01 through 2020-03-02"),
        ({"combine": "sum", "first": 3}, "has dates, unlike `from`"),
        ({"combine": "sum", "dated_by": "first"}, "no effect"),
        ({"kind": "linelist"}, "no effect"),
        ({"sheet": "1"}, "no `sheet`"),
    ],
)
def test_bad_requests(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(REGIONS, **{"column": "cases"} | keys)


@pytest.mark.parametrize(
    ("how", "value"), [("sum", 11), ("mean", 5.5), ("min", 1), ("max", 10), ("first", 1), ("last", 10)]
)
def test_combine(read, how, value):
    assert read(REGIONS, column="cases", combine=how, scale=2).series.values.tolist() == [
        2 * value,
        4 * value,
    ]


def test_a_sum_with_an_unknown_part_is_unknown(read):
    text = REGIONS.replace("01,20", "01,")
    reading = read(text, column="cases", combine="sum")
    np.testing.assert_array_equal(reading.series.values, [11, np.nan])
    assert "The sum is unknown on 2020-03-02" in reading.warnings[-1]
    assert read(text, column="cases", combine="sum", missing="zero").series.values.tolist() == [11, 2]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (["a,1", "b,2", "all,3"], "counts everything twice"),
        (["a,1", "a,1"], "Exact copies"),
        (["a,1", "b,1"], None),
    ],
)
def test_sums_that_count_twice(read, rows, warning):
    text = "date,place,cases\n" + "".join(f"2020-03-0{day},{row}\n" for day in range(1, 6) for row in rows)
    warnings = read(text, combine="sum").warnings
    assert warning in warnings[0] if warning else not warnings


def test_another_spelling_of_a_filter_value_is_reported(read):
    reading = read(REGIONS.replace("south ", "South."), column="cases", where=[Filter("Region", ["South"])])
    assert "'South.'" in reading.warnings[0]


def test_an_undated_count_is_reported(read):
    assert "1 undated row ('unknown'), on line 4" in read(table([1, 2]) + "unknown,7\n").warnings[0]


def test_absent_days(read):
    text = "date,cases\n2020-03-02,4\n2020-03-03,\n2020-03-05,6\n"
    first = datetime.date(2020, 3, 1)
    np.testing.assert_array_equal(read(text).series.daily(print).values, [4, np.nan, np.nan, 6])
    assert read(text, missing="zero", first=first).series.values.tolist() == [0, 4, 0, 0, 6]
    assert read(text, missing="zero", kind="cumulative").series.values.tolist() == [4, 4, 4, 6]


def test_line_list(read):
    reading = read("onset\n3 Mar 2020\n1 Mar 2020\nNA\n3 Mar 2020\n", kind="linelist", column="onset")
    assert reading.series.values.tolist() == [1, 0, 2]
    assert "1 undated row" in reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (table([700] * 10, step=7), "new"),
        (table([700, 0, 0, 0, 0, 0, 0] * 10), "new"),
        (table([700, "", "", "", "", "", ""] * 10), "new"),
        (table(range(700, 7700, 700), step=7), "cumulative"),
        (table(np.repeat(range(700, 7700, 700), 7)), "cumulative"),
    ],
    ids=["weekly rows", "zeros between", "empty cells between", "weekly totals", "totals repeated daily"],
)
def test_700_every_saturday_is_100_a_day(read, text, kind):
    daily = read(text, kind=kind).series.daily(print)
    assert daily.values.tolist() == [100] * 70
    assert str(daily.dates[0]) == "2020-03-01"


def test_a_weekly_report_that_slips_a_day(read):
    text = table([700, 700, 700, 800, 600, 700, 700], step=7).replace("03-28", "03-29")
    assert read(text).series.daily(print).values.tolist() == [100] * 49
    assert len(read(text, missing="zero").series.days) == 7


def test_weeks_dated_by_their_first_day(read):
    text = table([7, 14], step=7, heading="week_start")
    assert "dated_by: first" in read(text).warnings[0]
    assert str(read(text, dated_by="first").series.dates[0]) == "2020-03-13"


def test_a_change_from_daily_to_weekly_reports(read):
    text = table([9, 11] * 7 + [0, 0, 0, 0, 0, 0, 70] * 8)
    assert "weeks with one report each" in read(text).warnings[0]
    assert read(text, first=SATURDAY + datetime.timedelta(14)).series.daily(print).values.tolist() == [10] * 56


def test_the_wrong_kind_draws_a_warning(read):
    counts = np.random.default_rng(1).poisson(50, 30)
    assert "kind: cumulative" in read(table(counts.cumsum())).warnings[0]
    assert "kind: new" in read(table(counts), kind="cumulative").warnings[0]
    assert not read(table(counts)).warnings
    assert not read(table(counts.cumsum()), kind="cumulative").warnings
    assert read(table(counts.cumsum()), kind=None).series.kind == "cumulative"


def test_oddities(read):
    counts = np.random.default_rng(1).poisson(200, 84)
    assert find_oddities(read(table(counts)).series) == []
    counts[1::7] //= 2
    counts[[30, 60]] = 2000, -5
    gap, negative, dump, weekdays = find_oddities(read(table([*counts, "", "", 200])).series)
    assert "2 days, in 1 gap" in gap
    assert "2020-05-06" in negative
    assert "2020-04-06" in dump
    assert "Sundays have 5" in weekdays


def test_snapshots_are_kept_apart(read):
    text = "issued,date,cases\n2020-03-09,2020-03-01,8\n2020-03-02,2020-03-01,5\n2020-03-09,2020-03-02,9\n"
    reading = read(text, as_of="issued")
    assert [series.values.tolist() for series in reading.snapshots.values()] == [[5], [8, 9]]
    assert reading.series.values.tolist() == [8, 9]


def test_a_changed_file_is_read_again(write):
    path = write(table([1, 2]), "cases.csv")
    assert len(read_series(SeriesRequest(path, kind="new")).series.days) == 2
    path.write_text(table([1, 2, 3]))
    assert len(read_series(SeriesRequest(path, kind="new")).series.days) == 3


def test_grid_of_numbers_with_decimal_commas(write):
    grid = read_grid(write(";young;old\nyoung;2,5;8\nold;2;3,125\n", "contacts.csv"))
    assert grid.rows()[0] == ["", "young", "old"]
    assert grid.numbers()[1:, 1:].tolist() == [[2.5, 8], [2, 3.125]]


@pytest.mark.parametrize("block", [1, 3, 1000])
def test_the_fast_and_the_forgiving_split_agree(monkeypatch, block):
    monkeypatch.setattr(delimited, "BLOCK", block)
    text = 'title\na,"b,""c""\nd",e\n,,\n"",1\n"x"\n'
    fast = delimited.split_cells(text.encode(), ",", "file")
    slow = delimited._split_forgivingly(text, ",", "file")
    assert delimited._regular_shape(text.encode(), ord(",")) is not None
    assert fast[0].fill_null("").rows() == slow[0].rows()
    assert (fast[1].tolist(), fast[2].tolist()) == (slow[1].tolist(), slow[2].tolist())
