"""What the reader concludes about a file: its kind, its totals, its snapshots and its absent rows."""

import datetime

import numpy as np
import pytest

from epirun.data.kinds import guess_kind
from epirun.data.oddities import find_oddities
from epirun.errors import InputError

COUNTS = np.random.default_rng(1).poisson(100, 156)
DAYS = np.arange(40)


def day(index):
    return datetime.date(2021, 1, 4) + datetime.timedelta(int(index))


def table(values, step=1, heading="cases"):
    return f"date,{heading}\n" + "".join(f"{day(step * index)},{value}\n" for index, value in enumerate(values))


@pytest.mark.parametrize(
    "values",
    [
        *(np.round(start * growth**DAYS) for start, growth in ((1, 1.2), (10, 1.1), (100, 1.01), (5000, 1.03))),
        0.5 * 1.05**DAYS,
        np.random.default_rng(1).poisson(200 * 1.2**DAYS),
        np.round(1e6 / (1 + 1e3 * np.exp(-0.15 * DAYS))),
    ],
)
def test_exponential_growth_is_not_called_a_running_total(read, values):
    assert not read(table(values)).warnings
    assert "kind: cumulative" in read(table(values, heading="cum_cases")).warnings[0]
    assert "exponentially" in guess_kind(values.astype(float), "cases").doubt


@pytest.mark.parametrize("values", [5000 + 100 * DAYS, DAYS**2, np.cumsum(COUNTS), np.cumsum(DAYS * DAYS[::-1])])
def test_other_steady_rises_still_are(read, values):
    assert "kind: cumulative" in read(table(values)).warnings[0]


@pytest.mark.parametrize(
    ("values", "heading", "kind"),
    [
        (COUNTS, "n", "new"),
        (COUNTS, "ILITOTAL", "new"),
        ([0, 1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0], "n", "new"),
        (1.1**DAYS, "casosNovos", "new"),
        (np.cumsum(COUNTS), "n", "cumulative"),
        (1.1**DAYS, "totale_casi", "cumulative"),
        (np.cumsum(COUNTS), "new_cases", None),
        (COUNTS, "Cumulative_14_days", None),
        (COUNTS, "icu_patients", None),
        (COUNTS, "% positive", None),
        ([7] * 20, "n", None),
        ([1, 2, 4, 5], "n", None),
    ],
)
def test_the_kind_is_clear_or_in_doubt(values, heading, kind):
    guess = guess_kind(np.array(values, float), heading)
    assert (None if guess.doubt else guess.kind) == kind


def by_year(change):
    return np.concatenate([change(year) for year in COUNTS.reshape(3, 52)])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (by_year(lambda year: [0] * 51 + [year.sum()]), "annual totals"),
        (by_year(lambda year: [year.sum()] + [""] * 51), "annual totals"),
        ([0] * 51 + [5200], "annual totals"),
        (by_year(lambda year: [year.sum()] * 52), "annual totals"),
        (by_year(np.cumsum), "year to date"),
        (by_year(lambda year: [*year[:-1], year.sum()]), "an annual total"),
        (by_year(lambda year: [year.sum() + year[0], *year[1:]]), "an annual total"),
    ],
)
def test_annual_totals_are_named_and_are_no_dump(read, values, words):
    reading = read(table(values, step=7))
    assert words in " ".join(reading.warnings)
    assert "dump" not in " ".join(find_oddities(reading.series))


def test_a_total_in_a_row_or_a_column_of_its_own(read):
    text = table(COUNTS[:52], step=7)
    assert "an annual total" in read(f"{text}2021-12-31,{COUNTS[:52].sum()}\n").warnings[0]
    reading = read(f"{text}2021,{COUNTS[:52].sum()}\n")
    assert "annual total" in reading.warnings[0] and reading.series.values.tolist() == COUNTS[:52].tolist()
    wide = read("place,2021-W51,2021-W52,2021,2022-W01\nhere,4,5,900,3\n")
    assert wide.series.values.tolist() == [4, 5, 3] and "annual totals under '2021'" in " ".join(wide.notes)


def test_a_dump_at_the_end_of_a_year_is_still_a_dump(read):
    reading = read(table([*COUNTS[:51], 1500, *COUNTS[52:]], step=7))
    assert not reading.warnings and "dump" in find_oddities(reading.series)[0]


@pytest.mark.parametrize(
    "names",
    [
        "year,week,cases_week,deaths_week",
        "Meldejahr,Meldewoche,Faelle_Woche,Verstorbene_Woche",
        "ano,semana,casos_semana,hospitalizados_semana",
        "year,report_week,ill_last_week,cases_per_year",
    ],
)
def test_counts_named_for_the_week_are_not_dates(read, names):
    text = names + "\n" + "".join(f"2021,{week},{COUNTS[week]},{week % 4}\n" for week in range(1, 20))
    for column, values in zip(names.split(",")[2:], (COUNTS[1:20], np.arange(1, 20) % 4), strict=True):
        assert read(text, column=column, date_format="iso-week").series.values.tolist() == values.tolist()


def reports(shares):
    rows = (f"{day(i)},{day(i + k)},{n}\n" for i in range(30) for k, n in enumerate(shares) if i + k < 30)
    return "date,report,cases\n" + "".join(rows)


@pytest.mark.parametrize("shares", [(5, 3, 2), (2, 6, 1), (9,), (5, 3, 2, *[0] * 27)])
def test_additions_by_report_date_are_no_snapshots(read, shares):
    with pytest.raises(InputError, match="`reported: report`"):
        read(reports(shares), as_of="report")
    assert read(reports(shares), date=["date"], combine="sum").series.values[0] == sum(shares)


def test_additions_that_might_be_short_snapshots_draw_a_warning(read):
    (warning,) = read(reports((4, 4, 4)), as_of="report").warnings
    assert "only 3 of the file's 30 dates" in warning and "`reported: " in warning
    assert not read(reports((5, 8, *[10] * 28)), as_of="report").warnings


@pytest.mark.parametrize(("row", "others"), [("2,", "1 3"), ("2", "1 3"), ("B-17,", "A-1 C-3"), ("Ann Lee,", "Bo Cy")])
def test_a_row_without_a_date_is_an_undated_case(read, row, others):
    first, last = (f"{name},2021-01-01\n" for name in others.split())
    reading = read(f"id,onset\n{first}{row}\n{last}Source: the ministry.,\n", kind="linelist")
    assert reading.series.values.tolist() == [2]
    assert "1 undated row, on line 3. It is an undated case" in reading.warnings[0]
    assert "1 row of notes, on line 5" in " ".join(reading.notes)


def by_age_and_sex(dropped=lambda index, age: False):
    random = np.random.default_rng(1)
    rows = [
        f"{day(index)},{age},{sex},{cases},{random.binomial(cases, 0.1)}\n"
        for index in range(252)
        for age, mean in {0: 0.3, 5: 1, 15: 4, 35: 8, 60: 40}.items()
        for sex in "mf"
        if (cases := random.poisson(mean)) and not dropped(index, age)
    ]
    return "date,age,sex,cases,deaths\n" + "".join(rows)


@pytest.mark.parametrize("column", ["cases", "deaths"])
def test_a_table_that_omits_its_zero_rows_draws_no_warning(read, column):
    assert not read(by_age_and_sex(), column=column, combine="sum").warnings


def test_a_large_group_that_drops_out_still_does(read):
    text = by_age_and_sex(lambda index, age: age == 60 and index in (100, 101))
    assert read(text, column="cases", combine="sum").warnings == [
        "The sum may be too low on 2021-04-14, 2021-04-15, which lack rows that earlier dates have."
    ]


@pytest.mark.parametrize("kind", ["new", "cumulative"])
def test_a_small_place_that_stops_reporting_does_too(read, kind):
    rows = (f"{day(index)},{place},5\n" for index in range(20) for place in "ab" if place == "a" or index < 17)
    assert "unknown on 2021-01-21" in read("date,place,n\n" + "".join(rows), kind=kind, combine="sum").warnings[0]


def test_the_rise_of_a_season_is_not_taken_for_a_running_total(read):
    admissions = [210, 215, 240, 232, 260, 300, 310, 390, 400, 520, 800, 1010, 1700, 2100, 3300, 4100, 4400, 6900, 7900]
    admissions += [9800, 13000, 14100]
    rows = "day,admissions\n" + "".join(f"{7 * week},{count}\n" for week, count in enumerate(admissions))
    assert read(rows, kind=None).guess.doubt
    assert not read(rows).warnings
