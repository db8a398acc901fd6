"""The same series, written in the ways that publishers and spreadsheets write it."""

import bz2
import datetime
import gzip
import lzma

import numpy as np
import pytest
from made_files import tarred, workbook, zipped

from epirun.data.request import Filter
from epirun.errors import InputError

DATES = [datetime.date(2020, 3, 28) + datetime.timedelta(days) for days in range(6)]
VALUES = [3, 120, 999, 1204, 15300, 7]
ROWS = [f"{date},{value}" for date, value in zip(DATES, VALUES, strict=True)]
PLAIN = "date,cases\n" + "\n".join(ROWS) + "\n"


def assert_the_series(reading):
    assert reading.series.dates.tolist() == DATES
    assert reading.series.values.tolist() == VALUES


LAYOUTS = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "aligned": PLAIN.replace(",", "    "),
    "padded": PLAIN.replace(",", " , "),
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "quoted": '"' + PLAIN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "quoted and padded": '"' + PLAIN.strip().replace(",", '", "').replace("\n", '"\n"') + '"',
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "trailing separators": PLAIN.replace("\n", ",\n") + ",,\n,,\n",
    "blank rows": "\n\n" + PLAIN.replace("999\n", "999\n\n  \n"),
    "newest first": "date,cases\n" + "\n".join(ROWS[::-1]),
    "no header": "\n".join(ROWS),
    "title": "Cases, by day, in 2020\n\n" + PLAIN,
    "export details": "Source,Ministry\nExported,2021-01-05\nRows,6\n\n" + PLAIN,
    "period above": "Period,2020-03-28,2020-04-02\n" + PLAIN,
    "units": PLAIN.replace("cases\n", "cases\n(day),(people)\n"),
    "hashtags": PLAIN.replace("cases\n", "cases\n#date,#affected\n"),
    "footer": PLAIN + '\nSource: the ministry, its 5" screen, 2020\n* provisional\n',
    "total row": PLAIN + "Total,17633\n",
    "header twice": PLAIN.replace("999\n", "999\ndate,cases\n"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    **{f"bzip2 at level {level}": bz2.compress(PLAIN.encode(), level) for level in (1, 5, 8)},
    "tar and gzip": gzip.compress(tarred("cases.csv", PLAIN)),
    "xz": lzma.compress(PLAIN.encode()),
    "zip": zipped({"cases.csv": PLAIN}),
    "wide": "place," + ",".join(map(str, DATES)) + "\nhere," + ",".join(map(str, VALUES)),
    "wide with title and total": "Cases\nplace,"
    + ",".join(f"X{date:%m.%d.%y}" for date in DATES)
    + ",Total\nhere,"
    + ",".join(map(str, VALUES))
    + ",17633\nA note",
    "workbook": workbook(
        about=[["Read me"]],
        cases=[["Title"], ["date", "cases"], *zip(range(43918, 43924), VALUES, strict=True)],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    assert_the_series(read(LAYOUTS[name]))


def test_row_numbers_of_r(read):
    text = '"date" "cases"\n' + "".join(f'"{n}" {row.replace(",", " ")}\n' for n, row in enumerate(ROWS, 1))
    assert_the_series(read(text, column="cases"))


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%Y/%m/%d", "%Y%m%d", "%Y. %m. %d."),
        *("%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日", "%G-W%V-%u"),
        *(
            "%Y-%m-%dT23:30:00-05:00",
            "%Y/%m/%d 00:00:00+00",
            "%m/%d/%Y 11:59:00 PM",
            "%Y-%m-%d 18:00:00.123 UTC",
        ),
    ],
)
def test_date_spellings(read, pattern):
    rows = (f"{date.strftime(pattern)};{value}" for date, value in zip(DATES, VALUES, strict=True))
    assert_the_series(read("when;cases\n" + "\n".join(rows)))


@pytest.mark.parametrize(
    "text",
    [
        "7. März 2020",
        "7 de marzo de 2020",
        "sam. 7 mars 2020",
        "March 7th, 2020",
        "1583539200",
        "7 marca 2020",
        "7. března 2020",
        "7 Mart 2020",
        "7 марта 2020",
    ],
)
def test_dates_in_other_words(read, text):
    assert str(read(f"date;cases\n{text};1").series.dates[0]) == "2020-03-07"


def test_date_in_three_columns(read):
    rows = (f"{date.day},{date.month},{date.year},{value}" for date, value in zip(DATES, VALUES, strict=True))
    assert_the_series(read("day,month,year,cases\n" + "\n".join(rows)))


def test_day_numbers(read):
    series = read("t,I\n1,5\n2,6\n3,2\n", first=2).series
    assert (series.dated, series.days.tolist()) == (False, [2, 3])


@pytest.mark.parametrize("dates", ["03/04/2020 04/04/2020 05/04/2020", "04/03/2020 04/04/2020 04/05/2020"])
def test_spacing_settles_the_order(read, dates):
    reading = read("date,cases\n" + "".join(f"{date},1\n" for date in dates.split()))
    assert reading.series.dates.astype(str).tolist() == ["2020-04-03", "2020-04-04", "2020-04-05"]
    assert "By their spacing" in reading.warnings[0]


def test_an_open_order_is_refused_until_it_is_given(read):
    text = "date,cases\n03/04/2020,1\n07/09/2020,2\n"
    with pytest.raises(InputError, match="date_format: dmy"):
        read(text)
    assert str(read(text, date_format="mdy").series.dates[0]) == "2020-03-04"
    assert str(read(text, date_format="%d/%m/%Y").series.dates[0]) == "2020-04-03"


@pytest.mark.parametrize(
    ("text", "last_day", "assumed"),
    [
        ("week,cases\n2021-W01,1", "2021-01-10", False),
        ("Woche,cases\nKW 1/2021,1", "2021-01-10", False),
        ("Meldejahr,Meldewoche,cases\n2021,1,1", "2021-01-10", False),
        ("MMWR Year,MMWR Week,cases\n2021,1,1", "2021-01-09", False),
        ("epiweek,cases\n202101,1", "2021-01-09", False),
        ("year_week,cases\n2021-01,1", "2021-01-10", True),
        ("year,week,cases\n2021,1,1", "2021-01-09", True),
        # Of these two years, only one has a week 53 in each system.
        ("year,week,cases\n2014,53,1", "2015-01-03", False),
        ("year,week,cases\n2015,53,1", "2016-01-03", False),
    ],
)
def test_weeks(read, text, last_day, assumed):
    reading = read(text)
    assert (str(reading.series.dates[0]), reading.series.span) == (last_day, 7)
    assert bool(reading.warnings) == assumed


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5|1.234,5|2", [1.5, 1234.5, 2]),
        ("1.5|1,234.5|.98", [1.5, 1234.5, 0.98]),
        ("950|1.204|15.300", [950, 1204, 15300]),
        ("950|1,204|15,300", [950, 1204, 15300]),
        ("1.204|1.000.000", [1204, 1e6]),
        ("1.204|0.125", [1.204, 0.125]),
        ("1\u00a0204|1'204|12,34,567", [1204, 1204, 1234567]),
        ("1.2E+03|−4|１２|+3", [1200, -4, 12, 3]),
        ("NA|.|#DIV/0!|<5||4", [np.nan] * 5 + [4]),
        ("1-9|1–4|1 to 9|5-9|fewer than 10|12", [np.nan] * 5 + [12]),
        ("1-9|1-9|1-9|[c]|<5*|12", [np.nan] * 5 + [12]),
    ],
)
def test_numbers(read, cells, values):
    text = "date;cases\n" + "".join(f"{date};{cell}\n" for date, cell in zip(DATES, cells.split("|"), strict=False))
    np.testing.assert_array_equal(read(text).series.values, values)


def test_an_open_decimal_mark_is_refused_until_it_is_given(read):
    text = "date;cases\n2020-03-01;1.204\n2020-03-02;1.350\n"
    with pytest.raises(InputError, match=r"csv:2: '1.204' may have"):
        read(text)
    assert read(text, decimal="comma").series.values.tolist() == [1204, 1350]
    assert read(text, decimal="point").series.values.tolist() == [1.204, 1.35]


def test_a_fraction_in_a_workbook_is_no_thousand(read):
    content = workbook(only=[["date", "cases"], ["2020-03-01", 950], ["2020-03-02", 1.204]])
    assert read(content).series.values.tolist() == [950, 1.204]


def test_choice_of_sheet(read):
    content = workbook(**{name: [["t", "n"], [0, n], [1, n]] for n, name in enumerate(["Cases", "Deaths"])})
    with pytest.raises(InputError, match="'Cases', 'Deaths'"):
        read(content)
    assert read(content, sheet="deaths ").series.values[0] == read(content, sheet="2").series.values[0] == 1


@pytest.mark.parametrize(
    ("encoding", "places"),
    [
        ("cp1252", "Thüringen Berlin"),
        ("cp1251", "Москва Новосибирская область Республика Татарстан"),
        ("cp1250", "Łódzkie Mazowieckie"),
        ("iso8859-2", "Śląskie Mazowieckie"),
        ("cp1250", "Jihočeský Praha"),
        ("cp1254", "İstanbul Şanlıurfa Ankara"),
        ("cp1257", "Klaipėda Šiauliai Panevėžys"),
        ("cp850", "Thüringen Köln"),
        ("cp1252", "Genève Tromsø Réunion"),
        ("cp1252", "Suðurnes Reykjavík"),
        ("cp932", "東京都 北海道 神奈川県 大阪府 さいたま市"),
    ],
)
def test_legacy_encodings(read, encoding, places):
    text = "place,date,cases\n" + "".join(f"{place},{row}\n" for place in places.split() for row in ROWS)
    assert_the_series(read(text.encode(encoding), where=[Filter("place", places.split()[:1])]))
    with pytest.raises(InputError, match=places.split()[0]):
        read(text.encode(encoding))


@pytest.mark.parametrize(("encoding", "place"), [("cp1250", "Plzeň"), ("cp1254", "Muğla"), ("cp1251", "Уфа")])
def test_a_filter_settles_a_code_page_that_one_word_leaves_open(read, encoding, place):
    text = "place,date,cases\n" + "".join(f"{name},{row}\n" for name in (place, "Other") for row in ROWS)
    assert_the_series(read(text.encode(encoding), where=[Filter("place", [place.lower()])]))


@pytest.mark.parametrize(
    ("separator", "dates", "mark", "is_confirmed"),
    [
        ("\t", ["Jan 4, 2021", "Jan 5, 2021"], ",", True),
        (";", ["January 4, 2021", "January 5, 2021"], ",", True),
        ("|", ["1/14/2021", "1/15/2021"], ",", True),
        (";", ["14.01.2021", "15.01.2021"], ".", True),
        ("\t", ["2021-01-04", "2021-01-05"], ",", False),
    ],
)
def test_counts_with_a_thousands_mark(read, separator, dates, mark, is_confirmed):
    text = f"date{separator}cases\n" + "".join(f'{date}{separator}"1{mark}084"\n' for date in dates)
    reading = read(text)
    assert reading.series.values.tolist() == [1084, 1084]
    assert bool(reading.warnings) != is_confirmed
    with pytest.raises(InputError, match="may have a decimal mark"):
        read(text, kind="level")


@pytest.mark.parametrize(("separator", "cell", "value"), [("\t", "1,084", 1084), (";", "1,5", 1.5)])
def test_a_comma_in_every_number_is_not_the_separator(read, separator, cell, value):
    rows = [["land", "place", "sex", "date", "n"], *(["a", "b", "m", f"{day} Jan 2021", cell] for day in (4, 5))]
    assert read("".join(separator.join(row) + "\n" for row in rows)).series.values.tolist() == [value] * 2


def test_group_names_tell_repeated_headings_apart(read):
    text = ",Cases,,Deaths,\ndate,new,total,new,total\n2020-03-01,1,2,3,4\n"
    assert read(text, column="Deaths total").series.values.tolist() == [4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,cases\n", "no rows"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"date": 1}]', "JSON"),
        ("version https://git-lfs.github.com/spec/v1", "LFS"),
        (bytes(range(256)), "not text"),
        (gzip.compress(PLAIN.encode())[:-9], "cut short"),
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "2 files"),
        (zipped({"xl/workbook.xml": "?"}), "workbook cannot be read"),
        (PLAIN.replace("1204", "1,204"), "csv:5: This row has 3 fields"),
        (PLAIN.replace("1204", "about 1204"), "csv:5: 'about 1204' in 'cases' is not a number"),
        (PLAIN.replace("1204", "inf"), "csv:5: .* not a number"),
        (PLAIN.replace("1204", '"1204'), "csv:5: A quote opens"),
        (PLAIN.replace("03-31", "03-32"), "csv:5: '2020-03-32' in 'date' is not a date"),
        ('date,note,cases\n2020-03-01,"a\nb",1\n2020-03-02,,2\n2020-03-03,,two', "csv:5: 'two'"),
        ("date,cases\n13/01/2020,1\n14/01/2020,1\n01/15/2020,1", "csv:4: '01/15/2020'"),
        ("month,cases\n1,10\n2,20", "no column that is clearly of dates"),
        (b"\x28\xb5\x2f\xfd\x00", "Zstandard"),
        ("year,month,cases\n2023,1,10\n,2,20\n,3,5", "csv:3: This row has nothing in 'year'"),
        ("week,cases\n1,10\n2,20", "without a year"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
