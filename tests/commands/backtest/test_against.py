import datetime

import numpy as np
import pytest
from helpers import row_of, rows_of
from hub_tables import ROUND, forecast_rows, pmf_rows, saved_table, week

import epirun

CASES = "inc case"
FLUSIGHT = {"horizons": (-1, 0, 1), "target": CASES}
# Made on Wednesday 10 January, with data through 30 December, as RespiCast would if its weeks ended on Saturday.
WEDNESDAY = {"made": datetime.date(2024, 1, 10), "zero": week(-1), "horizons": (0, 1, 2), "target": CASES}
MONDAY = {"made": datetime.date(2024, 1, 1), "zero": week(-1), "horizons": (1, 2), "target": CASES}


@pytest.fixture
def backtest(tmp_path):
    """The baseline from some dates, on counts of about 100 a week, against one file of forecasts."""

    def backtest(first, rows, last=None, name="2024-01-06-team.csv", step=7, places=("01",), absent=None, **keys):
        days = [week(4) - datetime.timedelta(step * back) for back in range(140 // step)]
        days = [day for day in days if day != absent]
        random = np.random.default_rng(0)
        data = [{"place": place, "date": day, "n": random.poisson(15 * step)} for place in places for day in days]
        source = {"file": saved_table(tmp_path / "data.csv", data), "kind": "new", "column": "n"}
        saved_table(tmp_path / "hub" / name, rows)
        section = {"from": first, "through": last or first, "against": {"team": tmp_path / "hub/*.csv"}, **keys}
        forecast = {"cases": "s", "method": "baseline", "weeks": 2}
        return epirun.backtest({"data": {"s": source}, "for_each": "place", "forecast": forecast, "backtest": section})

    return backtest


def warnings_of(result):
    return [warning for warning in result.warnings if "'team'" in warning]


def assert_paired(result, made="2023-12-30"):
    """The team's forecasts of the two weeks after 30 December are set against ours of that date, and only those."""
    by_date = result.tables["scores_by_date"]
    theirs, ours = (
        rows_of(by_date, method="team"),
        rows_of(by_date, method="baseline", reference_date=np.datetime64(made)),
    )
    assert theirs["target_end_date"].tolist() == [week(0), week(1)] and theirs["horizon"].tolist() == [1, 2]
    ratio = theirs["wis"].sum() / ours["wis"].sum()
    assert row_of(result.tables["summary"], method="team")["relative_wis"] == pytest.approx(ratio)
    assert result.findings[0] == f"For cases, the error (WIS) of baseline is {1 / ratio:.2f} of team's."


@pytest.mark.parametrize("day", ["2023-12-30", "2024-01-01", "2024-01-03", "2024-01-05"])
@pytest.mark.parametrize("hub", [FLUSIGHT, WEDNESDAY, MONDAY], ids=["FluSight", "RespiCast", "COVID"])
def test_weekly_forecasts_are_paired_on_equal_data(backtest, hub, day):
    result = backtest(day, forecast_rows(**hub))
    assert_paired(result, day)
    assert warnings_of(result) == []


def test_a_round_is_not_paired_with_the_later_forecast_that_has_its_date(backtest):
    result = backtest("2023-12-30", forecast_rows(**FLUSIGHT), "2024-01-06")
    assert_paired(result)
    assert warnings_of(result) == [
        "'team' has 2 of the backtest's 4 forecasts. It has no round for some of our dates, such as 2024-01-06. "
        "Compare by relative WIS."
    ]


@pytest.mark.parametrize("step", [1, 7])
def test_our_own_file_is_dated_by_its_last_day_of_data(backtest, step):
    rows = forecast_rows(week(-1), (1, 2), target=CASES)
    assert_paired(backtest("2023-12-23", rows, "2024-01-06", "forecast.csv", step))


def test_a_submission_without_horizon_0_keeps_the_hubs_date(backtest):
    theirs = rows_of(backtest("2023-12-30", forecast_rows(horizons=[1], target=CASES)).tables["scores"], method="team")
    assert theirs["horizon"].tolist() == [2]


@pytest.mark.parametrize(("day", "horizons"), [("2023-12-29", [2]), ("2024-01-04", [1, 2]), ("2024-01-05", [])])
def test_daily_forecasts_are_paired_within_three_days(backtest, day, horizons):
    theirs = rows_of(backtest(day, forecast_rows(**MONDAY), step=1).tables["scores"], method="team")
    assert theirs["horizon"].tolist() == horizons and np.isfinite(theirs["relative_wis"]).all()


def test_daily_forecasts_are_paired_on_equal_weeks_where_the_date_is_the_hubs(backtest):
    assert_paired(backtest("2024-01-01", forecast_rows(**FLUSIGHT), "2024-01-08", step=1), "2024-01-01")


@pytest.mark.parametrize(
    ("day", "changes", "reason"),
    [
        ("2023-12-30", {"places": ["Alabama"]}, "None of its locations ('Alabama') is the variant's name"),
        ("2023-12-30", {"target": "wk inc flu hosp"}, "It forecasts 'wk inc flu hosp', and not 'inc case'"),
        ("2023-12-30", {"zero": ROUND + datetime.timedelta(1)}, "Its weeks end on Sunday, and ours on Saturday"),
        ("2023-12-30", {"horizons": [-1]}, "of weeks that had been reported already"),
        ("2023-12-30", {"horizons": [0]}, "It lacks some of our weeks, such as that ending 2024-01-13"),
        ("2023-12-09", {}, "no round on the backtest's dates: its only one is of 2024-01-06"),
        (
            "2024-01-06",
            {},
            "saw one week more of data than its round of 2024-01-06, whose last week ended on 2023-12-30",
        ),
        ("2023-12-29", MONDAY, "Ours of 2023-12-29 saw one week less of data than its round of 2024-01-01"),
    ],
)
def test_the_reason_is_given_once_for_all_places(backtest, day, changes, reason):
    places = ("01", "02", "04")
    (warning,) = warnings_of(backtest(day, forecast_rows(**FLUSIGHT | {"places": places} | changes), places=places))
    assert reason in warning and warning.startswith("'team' has ")


def test_data_that_came_late_are_a_week_less(backtest):
    result = backtest("2024-01-03", forecast_rows(**FLUSIGHT), absent=week(-1))
    assert "saw one week less of data" in warnings_of(result)[0]


def test_a_file_of_categories_among_the_others_is_skipped(backtest, tmp_path):
    saved_table(tmp_path / "hub/2024-01-13-team.csv", pmf_rows())
    result = backtest("2023-12-30", forecast_rows(**FLUSIGHT))
    assert_paired(result)
    assert "Files with no quantiles of weekly values are skipped: '2024-01-13-team.csv'." in result.warnings
