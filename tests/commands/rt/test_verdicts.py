"""Verdicts claim no more than the data show."""

import numpy as np
import pytest
from report_files import date, plain
from scipy import stats

import epirun
from epirun.observation.delays import serial_interval_weights

INTERVAL = {"serial_interval": {"mean": 5, "sd": 2}}
METHODS = {"cori": INTERVAL, "renewal": INTERVAL, "ratio": {}}
DAYS = np.arange(60)
CUT_SHORT = [*[1000] * 56, 900, 700, 400, 100]
# The R of 3% a day, by the Euler-Lotka equation.
WEIGHTS = serial_interval_weights(5, 2)
R_OF_GROWTH = 1 / (WEIGHTS @ 1.03 ** -np.arange(len(WEIGHTS)))


@pytest.fixture
def rt(tmp_path):
    def rt(counts, method="cori", **series):
        section = {"method": method, "cases": "cases", **METHODS[method]}
        return epirun.rt(plain(tmp_path, counts, **series) | {"rt": section})

    return rt


def summary(result):
    return {name: column[0] for name, column in result.tables["summary"].items()}


def test_the_probability_is_the_posteriors(rt):
    table = rt(np.random.default_rng(0).poisson(20, 60)).tables["rt"]
    posterior = stats.gamma((table["Rt"] / table["sd"]) ** 2, scale=table["sd"] ** 2 / table["Rt"])
    np.testing.assert_allclose(table["probability_above_1"], posterior.sf(1), atol=1e-9)


def test_the_ratios_probability_is_even_where_nothing_changes(rt):
    above = rt(np.random.default_rng(0).poisson(50, 4000), "ratio").tables["rt"]["probability_above_1"]
    assert np.mean(above > 0.9) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("level", "last_week", "verdict", "trend"),
    [
        (100, 140, "growing", "growing"),
        (100, 109, "likely growing", "steady or unclear"),
        (100, 100, "level", "steady or unclear"),
        (100, 91, "likely shrinking", "steady or unclear"),
        (100, 75, "shrinking", "shrinking"),
        (3, 3, "the data cannot tell", "steady or unclear"),
    ],
)
def test_each_verdict_has_its_probability(rt, level, last_week, verdict, trend):
    result = rt([*[level] * 53, *[last_week] * 7], incomplete=0)
    found = summary(result)
    assert (found["verdict"], found["trend"]) == (verdict, trend) and verdict in result.findings[0]
    assert (found["verdict"] in ("growing", "shrinking")) == (not found["lower"] < 1 < found["upper"])


def test_a_wide_interval_tells_nothing_however_it_leans(rt):
    found = summary(rt([*[3] * 20, *[0] * 20, 1, *[0] * 6, 1, 1]))
    assert found["probability_above_1"] > 0.8 and found["upper"] > 6 and found["verdict"] == "the data cannot tell"


@pytest.mark.parametrize("method", METHODS)
def test_an_end_that_looks_incomplete_is_left_out(rt, method):
    result = rt(CUT_SHORT, method)
    found, (warning,) = summary(result), [text for text in result.warnings if "may be incomplete" in text]
    assert found["Rt"] == pytest.approx(1, abs=0.02) and found["verdict"] == "level" and found["date"] <= date(56)
    assert all(word in warning for word in (str(date(59)), "`reported`", "`incomplete"))
    assert "may be incomplete" in result.findings[0] and np.isnan(result.tables["rt"]["Rt"][-3:]).all()


def test_the_user_can_say_how_much_is_incomplete(rt):
    complete, stated = (rt(CUT_SHORT, incomplete=days) for days in (0, 9))
    assert summary(complete)["verdict"] == "shrinking" and summary(stated)["date"] == date(50)
    assert not any("incomplete" in text for result in (complete, stated) for text in result.warnings)
    assert len(stated.tables["rt"]["Rt"]) == len(complete.tables["rt"]["Rt"])


def test_the_end_of_a_past_period_had_time_to_fill_in(rt):
    assert summary(rt([*CUT_SHORT, *[100] * 30], through=str(date(59))))["verdict"] == "shrinking"


def test_germanys_admissions_are_not_said_to_shrink(cli, public_data):
    file = public_data / "nowcast" / "nowcast_snapshots_DE.csv"
    then, final = (
        cli("rt", file, "--where", f"snapshot=2022-02-01_{name}", "--serial-interval", "5,2", "--no-plots")
        for name in ("then", "final")
    )
    assert "may be incomplete" in then.stderr and "shrinking" not in then.stdout
    assert "R was 1.1" in final.stdout and "incomplete" not in final.stderr


def test_a_late_group_is_no_fall(tmp_path):
    rows = [f"{date(day)},a,{5000 + 100 * day}\n" for day in range(35)]
    rows += [f"{date(day)},b,{3000 + 50 * day}\n" for day in range(33)]
    (tmp_path / "sum.csv").write_text("date,place,n\n" + "".join(rows))
    data = {"data": {"n": {"file": tmp_path / "sum.csv", "kind": "cumulative", "combine": "sum"}}}
    assert summary(epirun.rt(data | {"rt": {"method": "cori", "cases": "n", **INTERVAL}}))["Rt"] == pytest.approx(
        1, 0.01
    )
    assert "against 1,050 in" in epirun.forecast(data | {"forecast": {"cases": "n"}}).findings[0]


def test_weekends_without_rows_make_700_a_week(rt, tmp_path):
    counts = np.resize([300, 100, 100, 100, 100, np.nan, np.nan], 61)
    assert summary(rt(counts))["Rt"] == pytest.approx(1, abs=0.01)
    result = epirun.forecast(plain(tmp_path, counts) | {"forecast": {"cases": "cases"}})
    assert "against 700 in" in result.findings[0]
    table = result.tables["forecast"]
    np.testing.assert_allclose(table["value"][table["output_type_id"] == 0.5], 700, rtol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_grows_whatever_its_unit(rt, method):
    rates = (0.5 * 1.03**DAYS).round(2)
    small, large = (summary(rt(values, method)) for values in (rates, 1.7 * rates))
    assert small["verdict"] == "growing" and small["Rt"] == pytest.approx(large["Rt"], rel=1e-6)
    assert small["Rt"] == pytest.approx(1.03**4 if method == "ratio" else R_OF_GROWTH, abs=0.02)
    assert method != "cori" or np.isnan(small["lower"])


def test_a_noisy_rate_is_no_surer_than_its_counts(rt):
    counts = np.random.default_rng(2).poisson(6, 200)
    of_counts, of_rates = (rt(values).tables["rt"]["probability_above_1"][20:] for values in (counts, counts / 7.3))
    assert np.abs(of_counts - of_rates).mean() < 0.07


def test_scaling_counts_up_makes_them_no_surer(rt):
    counts = np.random.default_rng(0).poisson(20, 60)
    np.testing.assert_allclose(rt(counts, scale=10).tables["rt"]["upper"], rt(counts).tables["rt"]["upper"])


@pytest.mark.parametrize("method", METHODS)
def test_a_run_of_zeros_is_said(rt, method):
    result = rt([*[10] * 20, *[0] * 25], method)
    assert (
        result.findings[0].startswith("No cases for 25 days") and summary(result)["verdict"] == "no cases for 25 days"
    )


def test_one_backlog_is_not_growth(rt):
    result = rt([*[20] * 56, 400, 20, 20, 20])
    assert summary(result)["verdict"] == "the data cannot tell" and str(date(56)) in result.warnings[-1]


def test_a_place_whose_rows_stopped_is_stale(tmp_path):
    rows = (f"{date(day)},{place},{50 + day}\n" for place, days in (("a", 90), ("b", 55)) for day in range(days))
    (tmp_path / "two.csv").write_text("date,place,n\n" + "".join(rows))
    variants = {place: {"where": {"place": place}} for place in "ab"}
    data = {"cases": {"file": tmp_path / "two.csv", "kind": "new"}}
    result = epirun.rt({"data": data, "rt": {"method": "cori", "cases": "cases", **INTERVAL}, "variants": variants})
    assert result.tables["summary"]["verdict"][1] == "stale: 35 days old" and "stale" in result.findings[1]
    assert "stale" not in result.findings[0]


def test_real_zeros_keep_the_forecast_down(tmp_path):
    counts = [*np.round(60 * 0.9 ** np.arange(40)), 1, 0, 1, 0, 0, 0, 0]
    result = epirun.forecast(plain(tmp_path, counts) | {"forecast": {"cases": "cases"}})
    table = result.tables["forecast"]
    assert table["value"][table["output_type_id"] == 0.5].max() <= sum(counts[-7:]) and not result.warnings


@pytest.mark.parametrize(("decline", "verdict"), [(0.99, "the data cannot tell"), (0.95, "likely shrinking")])
def test_a_fall_before_an_incomplete_end_is_not_sure(rt, decline, verdict):
    found = summary(rt((30 * np.array(CUT_SHORT) * decline**DAYS).round()))
    assert found["verdict"] == verdict and found["upper"] < 1 and found["days_left_out"] >= 3


def test_zeros_do_not_hide_the_days_that_thin_out_before_them(rt):
    assert summary(rt([*CUT_SHORT, *[0] * 8]))["verdict"] == "level"


def test_uneven_batches_tell_nothing_and_regular_weekends_do(rt):
    weekends = np.resize([1500, 500, 500, 500, 500, 0, 0], 64)
    assert summary(rt(weekends))["verdict"] == "level"
    weekends[[56, 57]] = 0, 2000
    assert summary(rt(weekends))["verdict"] == "the data cannot tell"


def test_a_sudden_stop_is_questioned(rt):
    assert "reporting has stopped" in rt([*[400] * 40, *[0] * 20]).warnings[-1]


def test_the_growth_ratio_of_level_counts_is_level(tmp_path):
    scenario = plain(tmp_path, [1000] * 60) | {"population": 1e7, "rt": {"method": "seir", "cases": "cases"}}
    assert summary(epirun.rt(scenario))["verdict"] == "level"
