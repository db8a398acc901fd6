"""Files as their publishers wrote them, against figures worked out without epirun."""

import datetime

import numpy as np
import pytest

from epirun.data.oddities import find_oddities
from epirun.data.reader import read_series
from epirun.data.request import Filter, SeriesRequest

JHU = "jhu/2021-05-31/time_series_covid19_confirmed_global.csv"
FLU = {"Region": "Thüringen", "Altersgruppe": "00+"}


def read(path, where=(), **keys):
    filters = [Filter(column, value if isinstance(value, list) else [value]) for column, value in dict(where).items()]
    return read_series(SeriesRequest(path, where=filters, **keys))


@pytest.mark.parametrize(
    ("file", "where", "column", "rows", "total", "last_date"),
    [
        ("formats/ecdc_2020-04-24.csv", {"geoId": "NA"}, "cases", 41, 16, "2020-04-24"),
        ("formats/ecdc_2020-09-14_subset.csv", {"geoId": "ES"}, "cases", 258, 566_326, "2020-09-13"),
        ("formats/ecdc.xlsx", {"geoId": "IT"}, "deaths", 90, 10_023, "2020-03-29"),
        (
            "formats/owid_2020-12_subset.csv",
            {"location": "Germany"},
            "new_cases",
            325,
            1_423_829,
            "2020-12-16",
        ),
        (
            "formats/who_daily_2020-06_subset.csv",
            {"Country": "Côte d’Ivoire"},
            "New_cases",
            106,
            8164,
            "2020-06-25",
        ),
        ("formats/ILINet_national_2024-25.csv", {}, "ILITOTAL", 26, 2_988_736, "2025-03-29"),
        ("formats/rki_influenza_isoweeks_subset.tsv", FLU, "Fallzahl", 271, 57_372, None),
        ("rki/Nowcasting_Zahlen_csv.csv", {}, "Schätzer_Neuerkrankungen", 371, 2_497_164, "2021-03-07"),
    ],
)
def test_new_counts(public_data, file, where, column, rows, total, last_date):
    series = read(public_data / file, where, column=column, kind="new").series
    assert (len(series.days), np.nansum(series.values)) == (rows, total)
    assert last_date in (None, str(series.dates[-1]))


@pytest.mark.parametrize(
    ("file", "keys", "rows", "last"),
    [
        (
            "formats/brazil_arquivo_geral_ddmmyyyy.csv",
            {"column": "casosAcumulados", "combine": "sum"},
            96,
            105_222,
        ),
        (
            "formats/italy_dpc_regioni.csv",
            {"column": "deceduti", "where": {"denominazione_regione": "Lombardia"}},
            126,
            16_639,
        ),
        (JHU, {"where": {"Country/Region": "Canada"}, "combine": "sum"}, 495, 1_386_358),
    ],
)
def test_running_totals(public_data, file, keys, rows, last):
    series = read(public_data / file, kind="cumulative", **keys).series
    assert (len(series.days), series.values[-1], series.span) == (rows, last, 1)


def test_line_list_reports_undated_cases(public_data):
    reading = read(public_data / "formats/linelist_fluH7N9_china_2013.csv", kind="linelist", date=["date_of_onset"])
    assert reading.series.values.sum() == 126
    assert "10 undated rows" in reading.warnings[0]


def test_oddities_of_spain(public_data):
    series = read(
        public_data / "formats/ecdc_2020-09-14_subset.csv", {"geoId": "ES"}, column="cases", kind="new"
    ).series
    assert any("negative on 2 dates" in oddity for oddity in find_oddities(series))


def test_absent_weeks_are_unknown(public_data):
    series = read(public_data / "formats/rki_influenza_isoweeks_subset.tsv", FLU, column="Fallzahl", kind="new").series
    assert (series.span, str(series.dates[0])) == (7, "2020-01-05")
    assert np.isnan(series.daily(print).values).any()


def test_absent_days_as_zeros(public_data):
    series = read(
        public_data / "argentina/historico.csv",
        {"osm_admin_level_4": ["CABA", "Buenos Aires"]},
        column="nue_fallecidos_diff",
        kind="new",
        combine="sum",
        missing="zero",
        first=datetime.date(2020, 3, 9),
        last=datetime.date(2020, 5, 8),
    ).series
    assert (len(series.days), series.values.sum()) == (61, 212)


def test_snapshots(public_data):
    reading = read(
        public_data / "forecast_hub/truth_as_of_cases.csv",
        {"location": "DE"},
        column="value",
        kind="new",
        as_of="as_of",
    )
    assert len(reading.snapshots) == 43
    assert all(series.days[-1] < day for day, series in reading.snapshots.items())
    assert reading.snapshots[min(reading.snapshots)].values[0] == 3213


@pytest.mark.parametrize(
    ("file", "where", "column", "kind"),
    [
        ("formats/ecdc_2020-04-24.csv", {"geoId": "IT"}, "cases", "new"),
        ("formats/owid_2020-12_subset.csv", {"location": "Germany"}, "total_deaths", "cumulative"),
        ("formats/ILINet_national_2024-25.csv", {}, "ILITOTAL", "new"),
        ("formats/italy_dpc_regioni.csv", {"denominazione_regione": "Lombardia"}, "deceduti", "cumulative"),
        ("formats/italy_dpc_regioni.csv", {"denominazione_regione": "Lombardia"}, "terapia_intensiva", None),
        ("formats/boarding_school_1978.csv", {}, "in_bed", None),
        (JHU, {"Country/Region": "India"}, None, "cumulative"),
    ],
)
def test_kinds(public_data, file, where, column, kind):
    guess = read(public_data / file, where, column=column).guess
    assert (None if guess.doubt else guess.kind) == kind
