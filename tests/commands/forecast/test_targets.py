"""Any series, under its own name, in its own weeks and on its own scale."""

import numpy as np
import pytest
from helpers import read_csv
from weekly_series import LAST, quantiles, scenario_of, seasons

import epirun
from epirun.commands.forecast.targets import meaning_of

MEDIAN = 11
SHORT = seasons(30, places=1)


def dates(table, column="target_end_date"):
    return np.unique(table[column]).astype(str).tolist()


def test_a_target_keeps_its_name_weeks_and_places(tmp_path):
    table = epirun.forecast(scenario_of(tmp_path, seasons(20), LAST + 1, target="ILI incidence")).tables["forecast"]
    assert set(table["target"]) == {"ILI incidence"} and set(table["location"]) == {"P0", "P1", "P2"}
    assert dates(table, "reference_date") == ["2030-12-08"] and set(table["horizon"]) == {1, 2, 3, 4}
    assert dates(table) == ["2030-12-15", "2030-12-22", "2030-12-29", "2031-01-05"]
    assert (table["value"] % 1 == 0).all()


def test_the_location_is_the_value_of_where(tmp_path):
    scenario = scenario_of(tmp_path, seasons(10)) | {"for_each": None, "where": {"place": "P1"}}
    tables = epirun.forecast(scenario).tables
    assert [set(tables[name]["location"]) for name in ("forecast", "peak", "weights")] == [{"P1"}] * 3
    twice = epirun.forecast(scenario | {"variants": {"a": {}, "b": {}}})
    assert set(twice.tables["forecast"]["location"]) == {"a", "b"}
    # The same data are one place, however many variants have them.
    assert (quantiles(twice, 2) == tables["forecast"]["value"].reshape(4, 23)).all()


@pytest.mark.parametrize("method", ["auto", "seasonal", "momentum", "combined", "baseline"])
@pytest.mark.parametrize("step", [7, 1])
def test_scaling_a_rate_scales_its_forecast(tmp_path, method, step):
    rates = (seasons(35, places=2) / 7.3).round(1)
    plain, small, large = (
        quantiles(epirun.forecast(scenario_of(tmp_path, rates * scale, step=step, name=f"x{scale}", method=method)), 2)
        / scale
        for scale in (1, 1.234e-6, 987.654)
    )
    assert small == pytest.approx(plain, rel=1e-4, abs=1e-4) and large == pytest.approx(plain, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("key", ["targets", "cases"])
def test_a_tiny_share_is_forecast_on_its_scale(tmp_path, key):
    scenario = scenario_of(tmp_path, [0.0026, 0.0032, 0.0037])
    result = epirun.forecast(scenario if key == "targets" else scenario | {"forecast": {"cases": "s"}})
    (found,) = quantiles(result)
    assert (found[:, MEDIAN] > 0.0035).all() and (found[:, MEDIAN] < 0.009).all() and found.max() < 0.1
    assert any("looks like a rate or a share" in warning for warning in result.warnings) == (key == "cases")


def test_percent_ili_that_has_long_fallen_goes_on_falling(cli, public_data):
    file, column = public_data / "formats/ILINet_national_2024-25.csv", "% WEIGHTED ILI"
    weeks = "--date", "YEAR", "--date", "WEEK", "--date-format", "mmwr-week", "--through", "2025-03-29"
    assert cli("forecast", str(file), "--column", column, "--kind", "new", *weeks, "--out", "o").exit_code == 0
    rows = read_csv("o/forecast.csv")
    assert {row["target"] for row in rows} == {column} and max(float(row["value"]) for row in rows) < 7
    assert all(1.5 < float(row["value"]) < 3.19 for row in rows if row["output_type_id"] == "0.5")


@pytest.mark.parametrize(
    ("target", "scale", "keys", "bound"),
    [("share positive", 1, {}, 1), ("percent_positive", 100, {}, 100), ("beds", 50, {"maximum": {"beds": 50}}, 50)],
)
def test_a_bounded_series_stays_within_its_bound(tmp_path, target, scale, keys, bound):
    rising = scale * np.array([0.213, 0.322, 0.457, 0.611, 0.779, 0.931])
    result = epirun.forecast(scenario_of(tmp_path, rising, target=target, **keys))
    assert quantiles(result).max() == result.tables["peak"]["value"].max() == bound
    assert quantiles(epirun.forecast(scenario_of(tmp_path, rising, target="rate"))).max() > bound


@pytest.mark.parametrize(("kind", "target", "week"), [("level", "beds", 200), ("new", "visits", 1400)])
def test_a_week_of_daily_levels_is_their_mean(tmp_path, kind, target, week):
    values = np.random.default_rng(1).poisson(200, 60).astype(float)
    result = epirun.forecast(scenario_of(tmp_path, values, LAST + 3, step=1, kind=kind, target=target))
    assert dates(result.tables["forecast"])[0] == "2030-12-14"
    assert quantiles(result)[0, 0, MEDIAN] == pytest.approx(week, rel=0.06)


@pytest.mark.parametrize(
    ("column", "target"), [("deaths", "inc death"), ("cases", "inc case"), ("n", "inc case"), ("admissions",) * 2]
)
def test_a_files_column_says_what_it_holds(cli, write, column, target):
    write("\n".join([f"date,{column}", *(f"{LAST + day},{40 + day % 3}" for day in range(35))]), "f.csv")
    assert cli("forecast", "f.csv", "--column", column, "--kind", "new", "--out", "o", "--no-plots").exit_code == 0
    rows = read_csv("o/forecast.csv")
    assert {row["target"] for row in rows} == {target}
    if target == "inc death":
        same = {"data": {"s": {"file": "f.csv", "kind": "new"}}, "forecast": {"deaths": "s"}}
        assert [float(row["value"]) for row in rows] == epirun.forecast(same).tables["forecast"]["value"].tolist()


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("new_deaths", "deaths"),
        ("AnzahlTodesfall", "deaths"),
        ("obitosNovos", "deaths"),
        ("hospitalised cases", "cases"),
        ("%UNWEIGHTED ILI", "other"),
        ("percent of deaths", "other"),
        ("deadline", None),
        ("Chile", None),
    ],
)
def test_what_a_name_says(name, meaning):
    assert meaning_of(name) == meaning


def test_a_late_place_gets_the_weeks_of_the_others(tmp_path):
    values = seasons(20)
    values[1, -1] = np.nan
    result = epirun.forecast(scenario_of(tmp_path, values))
    assert dates(result.tables["forecast"], "reference_date") == [str(LAST)]
    lower, median, upper = quantiles(result, 3)[:, 0, [1, MEDIAN, -2]].T
    widths = (upper - lower) / median
    assert widths[1] > max(widths[0], widths[2])
    assert result.warnings == (f"P1: 's' ends 1 week before the data of other places, which end on {LAST}.",)


def test_an_early_place_moves_no_other_and_a_stale_one_is_left_out(tmp_path):
    values = seasons(30, places=5)
    values[1:, -1] = values[4, -9:] = np.nan
    with pytest.raises(epirun.RunError, match=r"'P4' is left out.*is stale") as caught:
        epirun.forecast(scenario_of(tmp_path, values))
    table = caught.value.result.tables["forecast"]
    dated = dict(zip(table["location"], table["reference_date"], strict=True))
    assert dated == {"P0": LAST, "P1": LAST - 7, "P2": LAST - 7, "P3": LAST - 7}


def test_the_first_week_after_a_summer_break_is_forecast(tmp_path):
    values = seasons(130, 14, places=1)
    values[0, -24:-5] = np.nan
    scenario = scenario_of(tmp_path, values) | {"backtest": {"from": str(LAST - 28), "through": str(LAST - 28)}}
    result = epirun.backtest(scenario)
    assert set(result.tables["summary"]["method"]) == {"auto"}
    assert quantiles(result)[0, 0, MEDIAN] == pytest.approx(values[0, -4], rel=0.6)


@pytest.mark.parametrize(("week", "value", "warning"), [(-45, 999_999, "far above"), (-2, 0, "as if it had no report")])
def test_a_faulty_week_is_as_good_as_absent(tmp_path, week, value, warning):
    values = seasons(120, places=1)
    values[0, week] = np.nan
    absent = epirun.forecast(scenario_of(tmp_path, values, name="absent", method="seasonal"))
    values[0, week] = value
    faulty = epirun.forecast(scenario_of(tmp_path, values, method="seasonal"))
    assert (quantiles(faulty) == quantiles(absent)).all() and warning in faulty.warnings[0]
    assert (faulty.tables["peak"]["value"] == absent.tables["peak"]["value"]).all()


def test_a_place_that_turns_to_zeros_has_stopped_reporting(tmp_path):
    values = seasons(60)
    values[0, -3:] = np.nan
    late = quantiles(epirun.forecast(scenario_of(tmp_path, values, name="late")), 3)
    values[0, -3:] = 0
    result = epirun.forecast(scenario := scenario_of(tmp_path, values))
    assert quantiles(result, 3) == pytest.approx(late, rel=0.02) and "as if it had no report" in result.warnings[0]
    scenario["data"]["s"]["incomplete"] = 0
    assert quantiles(epirun.forecast(scenario), 3)[0, 0, MEDIAN] < 0.3 * late[0, 0, MEDIAN]


def test_a_last_week_far_too_high_is_doubted(tmp_path):
    values = seasons(60, places=1)
    values[0, -1] *= 100
    result = epirun.forecast(scenario_of(tmp_path, values))
    assert quantiles(result)[0, 0, 1] < 2 * values[0, -2] and "a backlog or an error" in result.warnings[0]


def test_a_series_with_next_to_no_cases_has_no_peak(tmp_path):
    result = epirun.forecast(scenario_of(tmp_path, np.random.default_rng(0).poisson(0.3, 150).astype(float)))
    assert "peak" not in result.tables and quantiles(result)[0, -1, -2] <= 6


def test_a_level_that_goes_negative_is_refused(tmp_path):
    with pytest.raises(epirun.InputError, match="is negative on 2030-11-30"):
        epirun.forecast(scenario_of(tmp_path, [5.0, 3, -2, 4], kind="level"))


def test_a_place_that_lacks_one_target_keeps_the_other(tmp_path):
    scenario, other = scenario_of(tmp_path, seasons(10)), scenario_of(tmp_path, seasons(10, places=2), name="b")
    scenario["data"]["t"], scenario["forecast"]["targets"]["other"] = other["data"]["s"], "t"
    result = epirun.forecast(scenario)
    table = result.tables["forecast"]
    assert set(table["target"][table["location"] == "P2"]) == {"admitted"} and len(table["value"]) == 5 * 4 * 23
    assert any(warning.startswith("There is no forecast of 'other' for P2.") for warning in result.warnings)
    scenario["data"]["t"]["column"] = "typo"
    with pytest.raises(epirun.InputError, match="typo"):
        epirun.forecast(scenario)


def test_fewer_weeks_are_the_same_weeks(tmp_path):
    few, many = (quantiles(epirun.forecast(scenario_of(tmp_path, SHORT, weeks=weeks))) for weeks in (1, 8))
    assert (few == many[:, :1]).all()


def test_a_list_of_methods_is_their_mean(tmp_path):
    both, *parts = (
        quantiles(epirun.forecast(scenario_of(tmp_path, SHORT / 3, method=method)))
        for method in (["seasonal", "trend", "baseline"], "seasonal", "trend", "baseline")
    )
    assert both == pytest.approx(np.mean(parts, axis=0))


@pytest.mark.parametrize("level", [0, 3, 5e6, 0.004])
def test_a_constant_series_stays_near_its_level(tmp_path, level):
    (found,) = quantiles(epirun.forecast(scenario_of(tmp_path, np.full(70, float(level)))))
    assert found[0, MEDIAN] == pytest.approx(level, rel=0.1) and found[0, -2] <= 3 * level + 5


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        ("{targets: {a: s}, cases: s}", "Both `targets` and `cases`"),
        ("{weeks: 2}", "No series is named"),
        ("{targets: {a: z}}", "no series 'z'"),
        ("{targets: {a: s}, maximum: {b: 1}}", "'b' is not forecast"),
        ("{targets: {a: s}, maximum: {a: 4}}", "above its maximum of 4"),
        ("{targets: {a: s}}\nperiod: {through: 2030-01-12}", "too short a history"),
    ],
)
def test_faults_have_their_place(refused, write, forecast, message):
    write("date,n\n2030-01-05,3\n2030-01-12,4\n2030-01-19,5\n", "s.csv")
    text = refused(f"data:\n  s: {{file: s.csv, kind: new}}\nforecast: {forecast}\n", command="forecast")
    assert message in text and ".yaml:" in text
