"""Monthly series through the commands."""

import numpy as np
import pytest
from helpers import day_by_day, read_csv, row_of

import epirun

MONTHS = np.arange(np.datetime64("2024-02"), np.datetime64("2025-02"))
STARTS = (np.append(MONTHS, np.datetime64("2025-02")).astype("datetime64[D]") - np.datetime64("2024-02-01")).astype(int)
MODEL = {"model": "sir", "population": 1e6, "start": "2024-02-01", "days": 366, "initial": {"I": 100}}


def monthly_file(write, values, dates=MONTHS):
    return write("month,cases\n" + "".join(f"{d},{v}\n" for d, v in zip(dates, values, strict=True)), "months.csv")


@pytest.fixture(scope="module")
def true_counts():
    """Of an SIR with R = 1.2 and four infectious days, solved without epirun."""

    def slopes(_t, y, _day):
        infection = 1.2 / 4 * y[0] * y[1] / 1e6
        return [-infection, infection - y[1] / 4, infection]

    return np.add.reduceat(day_by_day(slopes, [1e6 - 100, 100], 366, counts=1)[1][:, 0], STARTS[:-1])


@pytest.mark.parametrize(
    ("kind", "dates", "keys"),
    [
        ("new", MONTHS, {"noise": "poisson"}),
        ("new", MONTHS.astype("datetime64[D]"), {"noise": "least-squares"}),
        ("new", MONTHS, {"compare": "cumulative"}),
        ("cumulative", MONTHS, {"noise": "poisson"}),
    ],
)
def test_a_fit_sums_the_model_over_calendar_months(write, kernel, true_counts, kind, dates, keys):
    file = monthly_file(write, true_counts if kind == "new" else true_counts.cumsum(), dates)
    fit = {"observe": {"c": {"output": "cases", **keys}}, "estimate": {"Rt": {"min": 1, "max": 3}}}
    scenario = MODEL | {"parameters": {"Rt": 2}, "data": {"c": {"file": file, "kind": kind}}, "fit": fit}
    tables = epirun.fit(scenario).tables
    assert row_of(tables["estimates"], parameter="Rt")["value"] == pytest.approx(1.2, rel=1e-5)
    assert tables["fit"]["day"].tolist() == (STARTS[1:] - 1).tolist()
    assert tables["fit"]["fitted"] == pytest.approx(tables["fit"]["observed"], rel=1e-3)


def test_data_describes_and_plots_months(cli, write):
    file = monthly_file(write, [5, 9, "", 4] * 3)
    result = cli("data", file, "--kind", "new", "--out", "out")
    assert "No value for 3 months" in result.stdout and (file.parent / "out/series.png").exists()
    assert read_csv("out/series.csv")[0] == {"date": "2024-02-29", "value": "5"}


@pytest.mark.parametrize(
    "words",
    [
        *(["rt", "--method", method] for method in ("cori", "ratio", "renewal")),
        ["rt", "--method", "seir", "--population", "1e6"],
        ["forecast"],
        ["backtest", "--dates", "2024-10-01:2024-11-01"],
    ],
    ids=" ".join,
)
def test_methods_for_days_and_weeks_refuse_months(cli, write, words):
    result = cli(*words, monthly_file(write, [500, 900, 400] * 4), "--kind", "new")
    assert result.exit_code == 2 and "one value every month" in result.stderr


def test_months_are_no_truth_for_weekly_forecasts(cli, write):
    names = "reference_date,horizon,target,target_end_date,location,output_type,output_type_id,value\n"
    forecasts = write(names + "2024-06-01,1,inc case,2024-06-08,X,quantile,0.5,100\n", "m.csv")
    truth = write("date,value\n" + "".join(f"{month},{400 + n % 2}\n" for n, month in enumerate(MONTHS)), "t.csv")
    assert "one value every month" in cli("score", forecasts, "--truth", truth).stderr


def test_a_monthly_level_drives_a_parameter_through_its_own_month(write):
    series = {"file": monthly_file(write, np.arange(12) / 10 + 0.5), "kind": "level"}
    result = epirun.simulate(MODEL | {"days": 70, "parameters": {"Rt": {"series": "r"}}, "data": {"r": series}})
    assert result.tables["daily"]["Rt"] == pytest.approx([0.5] * 29 + [0.6] * 31 + [0.7] * 10)
    assert not result.warnings
