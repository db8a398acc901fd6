"""Matrices, files by group and hub files, as people save them; and Parquet in place of any table."""

import datetime
import decimal
import json

import numpy as np
import polars as pl
import pytest
from helpers import SIR, read_csv
from made_files import parquet, workbook

import epirun
from epirun.data.grid import read_grid
from epirun.data.groups import Dimension, GroupFile
from epirun.data.hub import read_forecasts
from epirun.data.request import Filter
from epirun.errors import InputError

AGES = Dimension("age", ["young", "old"])
LABELLED, BARE = ",young,old\nyoung,2.5,8\nold,2,3.125\n", "2.5,8\n2,3.125\n"
DATES = [datetime.date(2021, 1, day) for day in (1, 2, 3)]
AS_SAVED = {
    "title": lambda text: "Contacts in Germany\n" + text,
    "padded title and blank row": lambda text: "Contacts per day,\n,\n" + text,
    "title with a comma": lambda text: '"Contacts, by age"\n(per day)\n\n' + text,
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "separator line and decimal commas": lambda text: "sep=;\r\n" + text.replace(",", ";").replace(".", ","),
    "footer": lambda text: text + "\nSource: a survey of 2008.\n",
}


@pytest.mark.parametrize("name", AS_SAVED)
@pytest.mark.parametrize(
    "text", [LABELLED, BARE, "from,to,n\nyoung,young,2.5\nyoung,old,8\nold,young,2\nold,old,3.125\n"]
)
def test_a_matrix_as_it_is_saved(saved, name, text):
    assert GroupFile(read_grid(saved(AS_SAVED[name](text)))).matrix(AGES, AGES).tolist() == [[2.5, 8], [2, 3.125]]


@pytest.mark.parametrize("name", AS_SAVED)
def test_numbers_by_group_as_they_are_saved(saved, name):
    file = GroupFile(read_grid(saved(AS_SAVED[name]("age,people\nold,30\nyoung,70\n"))))
    assert (file.labels("age"), file.values([AGES], None, {}, None).tolist()) == (["old", "young"], [70, 30])


@pytest.mark.parametrize(
    "text",
    [
        ",young,old,Total\nyoung,2.5,8,10.5\nold,2,3.125,5.125\nTotal,4.5,11.125,15.625\n",
        "old,young,age\n8,2.5,young\n3.125,2,old\n",
        "Source,A survey\nRows,2\n\n" + LABELLED,
        f"```csv\n{BARE}```\n",
    ],
)
def test_other_forms_of_a_matrix(saved, text):
    assert GroupFile(read_grid(saved(text))).matrix(AGES, AGES).tolist() == [[2.5, 8], [2, 3.125]]


def test_a_row_that_may_be_data_is_never_taken_for_a_title(saved):
    for text in ("7,9\n" + BARE, "5,\n" + BARE, LABELLED + "middle,1,1\n", LABELLED.replace("2.5,8", ",")):
        with pytest.raises(InputError):
            GroupFile(read_grid(saved(text))).matrix(AGES, AGES)
    assert GroupFile(read_grid(saved("age,people\nyoung,1\nvery old,\n"))).labels("age") == ["young", "very old"]


def test_a_first_group_without_a_number_is_not_taken_for_the_header(saved):
    with pytest.raises(InputError, match="csv:2: 'NA' is not a number"):
        GroupFile(read_grid(saved("age,people\nyoung,NA\nold,5\n"))).values([AGES], None, {}, None)


def hub_rows(date=str, number=str, location="01"):
    made = datetime.date(2024, 1, 6)
    names = "reference_date horizon target target_end_date location output_type output_type_id value"
    return [names.split()] + [
        [date(made), h, "inc case", date(made + datetime.timedelta(7 * h)), location, "quantile", number(q), number(v)]
        for h in (0, 4)
        for q, v in ((0.025, 1.125), (0.5, 1.5), (0.975, 1234.5))
    ]


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


HUB_FILES = {
    "American": text_of(hub_rows(lambda date: f"{date.month}/{date.day}/{date:%y}")),
    "British": text_of(hub_rows(lambda date: f"{date:%d/%m/%Y}")),
    "German": "sep=;\n" + text_of(hub_rows(lambda date: f"{date:%d.%m.%Y}", lambda x: str(x).replace(".", ",")), ";"),
    "thousands": text_of(hub_rows(lambda date: f"{date:%d-%b-%y}", lambda x: f"{x:,}"), "\t"),
    "retyped": text_of(hub_rows()).replace("inc case", "Inc\u00a0case.", 1).replace(",01,", ",1,", 1),
    "workbook": workbook(only=hub_rows(lambda date: (date - datetime.date(1899, 12, 30)).days, float)),
    "parquet": parquet(pl.DataFrame(hub_rows(lambda date: date, float)[1:], hub_rows()[0], orient="row")),
}


@pytest.mark.parametrize("name", HUB_FILES)
def test_a_hub_file_as_it_is_saved(saved, name):
    found = read_forecasts([("m", saved(HUB_FILES[name]))], pytest.fail)
    days = [[str(np.datetime64(day, "D")) for day in (one.reference_day, one.end_day)] for one in found]
    assert days == [["2024-01-06", "2024-01-06"], ["2024-01-06", "2024-02-03"]]
    assert {(one.levels, tuple(one.values)) for one in found} == {((0.025, 0.5, 0.975), (1.125, 1.5, 1234.5))}


def test_hub_dates_that_the_horizons_leave_open_are_refused(saved):
    with pytest.raises(InputError, match="csv:2: Dates such as '06/01/2024'"):
        read_forecasts([("m", saved(text_of(hub_rows(lambda date: f"{date:%d/%m/%Y}")[:4])))], print)


@pytest.mark.parametrize(("forecast", "truth"), [("1", "01"), ("01", "1")])
def test_a_location_that_lost_its_zero_is_scored(cli, write, forecast, truth):
    def scores(forecast, truth):
        weeks = np.arange("2024-01-06", "2024-02-10", 7, "datetime64[D]")
        final = [[place, week, size + n % 2] for place, size in ((truth, 3), (10, 50)) for n, week in enumerate(weeks)]
        write(text_of(hub_rows(location=forecast)), "m.csv")
        write(text_of([["location", "date", "value"], *final]), "truth.csv")
        result = cli("score", "m.csv", "--truth", "truth.csv", "--no-plots", "--out", "out")
        assert result.exit_code == 0, result.stderr
        return read_csv("out/scores.csv")

    assert scores(forecast, truth) == scores("01", "01")


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        list(map(str, DATES)),
        pl.Series(DATES).cast(pl.Datetime("ns")),
        pl.Series(DATES).cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo"),
    ],
)
@pytest.mark.parametrize("values", [[950, 1.204, None], [decimal.Decimal("950"), decimal.Decimal("1.204"), None]])
def test_a_series_in_parquet(read, dates, values):
    content = parquet({"when": dates, "n": pl.Series(values, strict=False), "tags": [[1], [2], []]})
    series = read(content).series
    assert series.dates.tolist() == DATES
    np.testing.assert_array_equal(series.values, [950, 1.204, np.nan])


def test_other_layouts_in_parquet(read):
    cases = parquet({"place": pl.Series(list("aab"), dtype=pl.Categorical), "onset": [DATES[0], DATES[2], DATES[1]]})
    assert read(cases, kind="linelist", where=[Filter("place", ["a"])]).series.values.tolist() == [1, 0, 1]
    wide = parquet({"place": ["here"], **{str(date): [date.day] for date in DATES}})
    assert read(wide).series.values.tolist() == [1, 2, 3]
    for damaged in (cases[:-20], cases[:10] + cases[60:], b"PAR1PAR1"):
        with pytest.raises(InputError, match="Parquet file is damaged"):
            read(damaged)


def test_what_pandas_records_of_periods_and_of_its_index(read, saved):
    months = json.dumps({"columns": [{"field_name": "m", "numpy_type": "period[M]"}]})
    series = read(parquet({"m": [624, 625], "n": [3, 1]}, metadata={"pandas": months}), date_format="month").series
    assert series.dates.astype(str).tolist() == ["2022-01-31", "2022-02-28"]
    columns = {"young": [2, 1], "old": [4, 3], "__index_level_0__": ["old", "young"]}
    content = parquet(columns, metadata={"pandas": json.dumps({"index_columns": ["__index_level_0__"]})})
    assert GroupFile(read_grid(saved(content))).matrix(AGES, AGES).tolist() == [[1, 3], [2, 4]]


def test_weeks_and_row_numbers_from_pandas(read):
    types = {"week": "period[W-SAT]", "__index_level_0__": "int64"}
    described = {"columns": [{"field_name": name, "numpy_type": each} for name, each in types.items()]}
    columns = {"week": [2662, 2663, 2664], "n": [3, 1, 4], "__index_level_0__": [5, 9, 11]}
    series = read(parquet(columns, metadata={"pandas": json.dumps(described)})).series
    assert series.dates.astype(str).tolist() == ["2021-01-09", "2021-01-16", "2021-01-23"]
    assert series.values.tolist() == [3, 1, 4]


def test_a_title_of_one_word_above_a_bare_matrix(saved):
    assert GroupFile(read_grid(saved("Contacts,,\n5,1\n1,2\n"))).matrix(AGES, AGES).tolist() == [[5, 1], [1, 2]]


def test_groups_matrices_and_draws_in_parquet(saved):
    tables = {
        "people": {"age": ["young", "old"], "people": [7e5, 3e5]},
        "contacts": {"age": ["young", "old"], "young": [2.5, 2], "old": [8.0, 3.125]},
        "draws": {"Rt": [1.125, 2.5]},
    }

    def results(content):
        files = {name: str(saved(content(table))) for name, table in tables.items()}
        keys = {
            "strata": {"age": {"file": files["people"]}},
            "population": {"by": "age", "values": {"file": files["people"]}},
            "initial": {"I": {"by": "age", "values": {"young": 10, "old": 0}}},
            "mixing": {"age": {"contacts": {"file": files["contacts"]}, "normalise": True}},
            "draws": files["draws"],
        }
        return epirun.simulate(SIR | keys, engine="scipy").tables["runs"]

    found, expected = results(parquet), results(lambda table: pl.DataFrame(table).write_csv())
    assert found["Rt"].tolist() == [1.125, 2.5]
    np.testing.assert_equal(dict(found), dict(expected))
