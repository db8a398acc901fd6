"""Monthly and quarterly series, and dates without a year."""

import datetime

import numpy as np
import pytest
from made_files import workbook

from epirun.data.request import Filter
from epirun.errors import InputError

FIRSTS = [datetime.date(2022 + month // 12, month % 12 + 1, 1) for month in range(10, 15)]
ENDS = ["2022-11-30", "2022-12-31", "2023-01-31", "2023-02-28", "2023-03-31"]
# Ten a day.
COUNTS = [300, 310, 310, 280, 310]


def rows(dates, values=COUNTS, heading="date;cases"):
    return heading + "\n" + "".join(f"{date};{value}\n" for date, value in zip(dates, values, strict=True))


def assert_the_months(reading):
    assert (reading.series.dates.astype(str).tolist(), reading.series.interval) == (ENDS, "month")
    daily = reading.series.daily(print)
    assert (str(daily.dates[0]), daily.values.tolist(), reading.warnings) == ("2022-11-01", [10] * 151, [])


@pytest.mark.parametrize("keys", [{}, {"date_format": "month"}], ids=["found", "given"])
@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m", "%Y/%m", "%m/%Y", "%m.%Y", "%m-%Y", "%Y%m", "%YM%m", "%Y年%m月", "%b %Y", "%B %Y", "%Y %b"),
        *("%b-%y", "%y-%b", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y-%m-%dT00:00:00Z"),
    ],
)
def test_spellings_of_months(read, pattern, keys):
    assert_the_months(read(rows(f"{date:{pattern}}" for date in FIRSTS), **keys))


@pytest.mark.parametrize(
    "dates",
    [
        "noviembre de 2022|diciembre de 2022|enero de 2023|febrero de 2023|marzo de 2023",
        "nov. 2022|déc. 2022|janv. 2023|févr. 2023|mars 2023",
        "listopad 2022|grudzień 2022|styczeń 2023|luty 2023|marzec 2023",
        "Kasım 2022|Aralık 2022|Ocak 2023|Şubat 2023|Mart 2023",
        "|".join(ENDS),
    ],
)
def test_months_in_other_words(read, dates):
    assert_the_months(read(rows(dates.split("|"))))


@pytest.mark.parametrize(
    ("heading", "pattern"),
    [
        ("year;month", "%Y;%m"),
        ("Monat;Jahr", "%m;%Y"),
        ("Year;Month", "%Y;%B"),
        ("rok;miesiąc", "%Y;%m"),
        ("report_year;report_month", "%Y;%m"),
        ("year;month;day", "%Y;%m;%d"),
    ],
)
def test_months_in_two_columns(read, heading, pattern):
    text = rows((f"{date:{pattern}}" for date in FIRSTS), heading=f"{heading};cases")
    assert_the_months(read(text))
    assert_the_months(read(text, date=heading.split(";")))


def test_four_months_of_one_year_are_not_weeks(read):
    text = "year,month,cases\n2023,1,310\n2023,2,280\n2023,3,310\n2023,4,300\n"
    series = read(text, date=["year", "month"]).series
    assert series.dates.astype(str).tolist() == ["2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30"]
    with pytest.raises(InputError, match=r"may be a month or a week.*date_format: month"):
        read(text.replace("month", "period"), date=["year", "period"])


def test_months_of_one_year_that_might_be_weeks(read):
    text = rows(["2022-01", "2022-02"], [1, 2])
    assert (read(text).series.interval, read(text, date_format="iso-week").series.interval) == ("month", "week")
    assert "might be weeks" in read(text).warnings[0]
    assert not read(text.replace("date", "month")).warnings


def test_other_layouts_of_months(read):
    names = [f"{date:%b %Y}" for date in FIRSTS]
    assert_the_months(read("Cases\nplace," + ",".join(names) + "\nhere," + ",".join(map(str, COUNTS))))
    assert_the_months(read("Report of March 2023\n\n" + rows(names[::-1], COUNTS[::-1]) + "Source: a ministry\n"))
    assert_the_months(read(rows(names), date_format="%b %Y"))
    assert_the_months(read(rows(names, np.cumsum(COUNTS)), kind="cumulative"))
    assert_the_months(
        read("onset\n" + "".join(f"{n}\n" * k for n, k in zip(names, COUNTS, strict=True)), kind="linelist")
    )
    serials = [(date - datetime.date(1899, 12, 30)).days for date in FIRSTS]
    assert_the_months(read(workbook(only=[["month", "cases"], *zip(serials, COUNTS, strict=True)])))


def test_a_row_for_each_year_and_a_column_for_each_month(read):
    text = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total\n2022,,,,,,,,,,,300,310,610\n"
    series = read(text + "2023,310,280,310,,,,,,,,,,900\nMean,1,1,1,1,1,1,1,1,1,1,1,1,12\n").series
    known = ~np.isnan(series.values)
    assert (series.dates[known].astype(str).tolist(), series.values[known].tolist()) == (ENDS, COUNTS)


def test_a_column_of_months_beside_full_dates_is_only_a_label(read):
    assert read("month,date,cases\nJan 2022,2022-01-30,1\nJan 2022,2022-01-31,2\n").series.interval == "day"


def test_twelve_firsts_may_be_days_of_january(read):
    text = rows([f"01/{month:02}/2022" for month in range(1, 13)], [3, 1] * 6)
    with pytest.raises(InputError, match="day or the month first"):
        read(text)
    assert [read(text, date_format=order).series.interval for order in ("dmy", "mdy")] == ["month", "day"]


def test_absent_months(read):
    text = rows(["2022-11", "2023-01", "2023-03"], [300, 310, 310])
    assert np.isnan(read(text).series.daily(print).values).sum() == 31 + 28
    assert read(text, missing="zero").series.dates.astype(str).tolist() == ENDS


def test_a_total_on_the_first_of_a_month_is_that_day_s_unless_it_is_moved(read):
    text = rows(FIRSTS, np.cumsum(COUNTS))
    reading = read(text, kind="cumulative")
    assert reading.series.dates.tolist() == FIRSTS and "dated_by: first" in reading.warnings[0]
    assert_the_months(read(text, kind="cumulative", dated_by="first"))
    assert read(rows(FIRSTS), dated_by="last").series.dates.tolist() == FIRSTS


def test_a_period_that_ends_within_a_month_says_so(read):
    reading = read(rows(FIRSTS), last=FIRSTS[-1])
    assert len(reading.series.days) == 4 and "2023-03-31 is left out" in reading.warnings[0]


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("quarter", "2022-Q4|2023-Q1|2023-Q2"),
        ("year;quarter", "2022;4|2023;1|2023;2"),
        ("date", "2022-10-01|2023-01-01|2023-04-01"),
    ],
)
def test_quarters(read, heading, dates):
    series = read(rows(dates.split("|"), [920, 900, 910], f"{heading};cases")).series
    assert (series.interval, series.daily(print).values.tolist()) == ("quarter", [10] * 273)


def days_from(first, count, step=1):
    return [first + datetime.timedelta(step * index) for index in range(count)]


@pytest.mark.parametrize(
    "pattern", ["%d-%b", "%b %d", "%b-%d", "%d %B", "%a %d %b", "%d/%m", "%m/%d", "%d.%m.", "%m月%d日"]
)
@pytest.mark.parametrize("first", [datetime.date(2020, 1, 30), datetime.date(2020, 12, 20)])
def test_dates_without_a_year(read, pattern, first):
    dates = days_from(first, 40)
    text = rows((f"{date:{pattern}}" for date in dates), [3, 1] * 20)
    assert read(text, first=first).series.dates.tolist() == dates
    assert read(text, first=first, date_format=pattern).series.dates.tolist() == dates
    assert read(text, first=dates[20]).series.dates.tolist() == dates[20:]
    assert read(text, last=dates[5]).series.dates.tolist() == dates[:6]
    with pytest.raises(InputError, match=r"no year.*--from"):
        read(text)


def test_dates_without_a_year_in_other_layouts(read):
    first = datetime.date(2020, 9, 1)
    long, short = days_from(first, 100, 7), days_from(first, 250)
    for order in (1, -1):
        assert read(rows([f"{d:%d-%b}" for d in long][::order], [3, 1] * 50), first=first).series.dates.tolist() == long
    text = rows([f"{place};{date:%d-%b}" for place in "ab" for date in short], [1] * 500, "place;date;cases")
    assert read(text, first=first, combine="sum").series.values.tolist() == [2] * 250
    assert read(text, first=first, where=[Filter("place", ["b"])]).series.dates.tolist() == short
    wide = "place," + ",".join(f"{date:%d-%b}" for date in short) + "\nhere" + ",1" * 250
    assert read(wide, first=first).series.dates.tolist() == short
    assert read(rows([f"{d:%Y;%d-%b}" for d in long], [3, 1] * 50, "year;date;cases")).series.dates.tolist() == long


def test_a_leap_day_checks_the_year(read):
    with pytest.raises(InputError, match="29 February"):
        read(rows(["28-Feb", "29-Feb"], [1, 2]), first=datetime.date(2021, 2, 1))


def test_seasons_are_not_taken_for_calendar_years_in_silence(read):
    with pytest.raises(InputError, match="seasons or fiscal years"):
        read("Year,Nov,Dec,Jan,Feb\n2021,110,420,900,610\n2022,91,322,700,512\n")
    for unit, numbers in (("month", [10, 11, 12, 1, 2, 3]), ("week", [50, 51, 52, 1, 2, 3])):
        rows = "".join(f"2021,{number},{count}\n" for number, count in zip(numbers, [5, 9, 4, 8, 2, 7], strict=True))
        warnings = read(
            f"year,{unit},cases\n{rows}", date=["year", unit], date_format=unit.replace("week", "iso-week")
        ).warnings
        assert any(":5: The rows go from the end of a year" in each for each in warnings)
    places = [("a", month) for month in (10, 11, 12)] + [("b", month) for month in range(1, 13)]
    rows = "".join(f"{place},2021,{month},{month % 5}\n" for place, month in places)
    assert not any("seasons" in each for each in read(f"place,year,month,cases\n{rows}", combine="sum").warnings)
