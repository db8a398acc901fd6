import hub
import numpy as np
import pytest
from helpers import SCENARIOS, read_csv, rows_of
from outbreaks import fit_scenario, true_cases, write_series

import epirun
from epirun.analysis.forecast.scores import scores

SIMULATED = SCENARIOS / "simulated-forecast.yaml"
DATES = np.datetime64("2021-01-04") + np.arange(105)
STEADY = np.random.default_rng(0).poisson(1000, 105).astype(float)


def scenario_of(folder, values, dates=DATES, target="cases", **keys):
    return {
        "data": {"s": {"file": write_series(folder, values, dates), "kind": "new"}},
        "forecast": {target: "s"},
        **keys,
    }


def quantiles(table):
    found = table["value"].reshape(-1, 23)
    assert np.isfinite(found).all() and found.min() >= 0 and (np.diff(found) >= 0).all()
    return found


def changed(where, value):
    values = STEADY.copy()
    values[where] = value
    return values


def test_the_table_has_the_hubverse_columns_and_weeks(tmp_path):
    table = epirun.forecast(SIMULATED, out=tmp_path).tables["forecast"]
    first = read_csv(tmp_path / "forecast.csv")[0]
    assert list(first)[-2:] == ["output_type_id", "value"]
    assert list(first.values())[:-1] == ["2020-09-20", "inc case", "1", "2020-09-26", "base", "quantile", "0.01"]
    assert quantiles(table).shape == (8, 23)
    assert (tmp_path / "forecast.png").exists()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (changed(-3, 20_000), "dump"),
        (changed(-5, -4000), "negative"),
        (changed(slice(-2, None), 0), "no report"),
        (changed(slice(-2, None), 100), "incomplete"),
        (STEADY * np.resize([3, 1, 1, 1, 1, 0, 0], 105), "no report"),
    ],
)
def test_bad_reporting_is_adjusted_and_said(tmp_path, values, words):
    result = epirun.forecast(scenario_of(tmp_path, values))
    assert quantiles(result.tables["forecast"])[1:, 11] == pytest.approx(7000, rel=0.3)
    assert words in " ".join(result.warnings)


def test_weekly_data_deaths_alone_and_counts_near_zero(tmp_path):
    weekly = scenario_of(tmp_path, STEADY[:98].reshape(-1, 7).sum(axis=1), DATES[5:98:7], "deaths")
    table = epirun.forecast(weekly).tables["forecast"]
    assert set(table["target"]) == {"inc death"}
    assert quantiles(table)[:, 11] == pytest.approx(7000, rel=0.25)
    for values in (STEADY * 0, STEADY % 17 == 0):
        assert quantiles(epirun.forecast(scenario_of(tmp_path, 1 * values)).tables["forecast"])[:, 11].max() <= 2


@pytest.mark.parametrize("method", ["renewal", "trend", "lagged-cases", "seir", "baseline", ["trend", "baseline"]])
def test_each_member_works_alone(method):
    scenario = {"extends": SIMULATED, "population": 5e6, "period": {"through": "2020-09-12"}}
    table = epirun.forecast(scenario | {"forecast": {"cases": "reported", "deaths": "dead", "method": method}}).tables[
        "forecast"
    ]
    reported = sum(float(row["cases"]) for row in read_csv(SCENARIOS / "data/simulated.csv")[-8:-1])
    assert quantiles(table)[0, 11] == pytest.approx(reported, rel=0.3)


def test_the_scenarios_own_model_foresees_the_turn(tmp_path, kernel):
    counts = np.random.default_rng(1).poisson(true_cases())
    scenario = fit_scenario(write_series(tmp_path, counts[:27], DATES[:27])) | {"start": str(DATES[0])}
    table = epirun.forecast(scenario | {"forecast": {"cases": "reported", "method": "model"}}).tables["forecast"]
    expected = true_cases()[27:55].reshape(4, 7).sum(axis=1)
    assert quantiles(table)[:, 11] == pytest.approx(expected, rel=0.1)
    assert (quantiles(table)[:, 1] < expected).all() and (expected < quantiles(table)[:, -2]).all()


@pytest.mark.parametrize("kind", ["new", "cumulative"])
def test_nothing_after_a_forecast_date_changes_its_forecast(tmp_path, kind):
    def forecast(values):
        scenario = scenario_of(
            tmp_path,
            values if kind == "new" else values.cumsum(),
            backtest={"from": str(DATES[63]), "through": str(DATES[63])},
        )
        scenario["data"]["s"]["kind"] = kind
        return epirun.backtest(scenario).tables["forecast"]["value"].tolist()

    later = np.random.default_rng(1).normal(5000, 9000, 41)
    assert forecast(STEADY) == forecast(changed(slice(64, None), later)) != forecast(changed(63, 1500))


def test_a_backtest_uses_the_snapshot_of_its_date(tmp_path):
    rows = [
        f"{DATES[day]},{date},{level}\n" for day, level in ((56, 100), (70, 900), (104, 500)) for date in DATES[:day]
    ]
    (tmp_path / "s.csv").write_text("published,date,value\n" + "".join(rows))
    series = {"file": tmp_path / "s.csv", "kind": "new", "date": "date", "as_of": "published"}
    section = {"from": str(DATES[56]), "through": str(DATES[70]), "every": 14}
    tables = epirun.backtest(
        {"data": {"s": series}, "forecast": {"cases": "s", "method": "baseline"}, "backtest": section}
    ).tables
    assert quantiles(tables["forecast"])[:, 11].tolist() == [700] * 4 + [6300] * 4
    assert set(tables["scores_by_date"]["observed"]) == {3500}


def test_one_bad_region_does_not_lose_the_others(tmp_path):
    variants = {"good": {}, "short": {"period": {"through": str(DATES[9])}}}
    with pytest.raises(epirun.RunError, match=r"'short' is left out.*too short a history") as caught:
        epirun.forecast(scenario_of(tmp_path, STEADY, variants=variants), out=tmp_path / "out", plots=False)
    assert {row["location"] for row in read_csv(tmp_path / "out/forecast.csv")} == {"good"}
    assert set(caught.value.result.tables["forecast"]["location"]) == {"good"}
    with pytest.raises(epirun.InputError, match="stale"):
        epirun.backtest(scenario_of(tmp_path, STEADY, backtest={"from": "2021-06-01", "through": "2021-06-01"}))


def test_wis_and_its_parts_by_hand():
    found = scores(np.array([0.25, 0.5, 0.75]), np.array([[10.0, 20, 40]]), np.array([50.0]))
    assert found["wis"] == pytest.approx(2 * (0.25 * 40 + 0.5 * 30 + 0.75 * 10) / 3)
    assert found["dispersion"] + found["underprediction"] == pytest.approx(found["wis"])
    assert [found[name][0] for name in ("overprediction", "coverage_50", "bias")] == [0, 0, -1]


def test_score_reproduces_the_hubs_table(public_data, cli):
    folder = public_data / "forecast_hub"
    truth = [word for name in ("cases", "deaths") for word in ("--truth", f"{name}={folder}/truth_{name}.csv")]
    assert (
        cli(
            "score", folder / "ensemble_*.csv", folder / "baseline_*.csv", *truth, "--out", "out", "--no-plots"
        ).exit_code
        == 0
    )
    expected = [
        30416.40,
        35943.08,
        113.99,
        189.01,
        35616.69,
        57652.48,
        84.21,
        205.79,
        14978.62,
        20646.28,
        139.35,
        356.99,
    ]
    assert [float(row["wis"]) for row in read_csv("out/summary.csv")] == pytest.approx(expected, abs=0.006)


def test_score_agrees_with_the_backtest_on_its_own_forecasts(cli):
    file = SCENARIOS / "data/simulated.csv"
    words = [file, "--column", "deaths", "--kind", "new", "--target", "deaths", "--dates", "2020-05-04:2020-06-01"]
    assert cli("backtest", *words, "--out", "a").exit_code == 0
    final = "date,value\n" + "".join(f"{row['date']},{row['deaths']}\n" for row in read_csv(file))
    with open("final.csv", "w") as truth:  # noqa: PTH123
        truth.write(final)
    assert cli("score", "a/forecast.csv", "--truth", "final.csv", "--out", "b").exit_code == 0
    ours = [row["wis"] for row in read_csv("a/scores.csv") if row["method"] == "combined"]
    assert [row["wis"] for row in read_csv("b/scores.csv")] == ours


def test_the_default_beats_the_hubs_ensemble(public_data):
    summary = epirun.backtest(hub.hub_scenario(public_data)).tables["summary"]
    assert rows_of(summary, variant="DE", target="inc case", method="ensemble")["wis"] == pytest.approx(30416.40)
    assert hub.against_ensemble(summary, "inc case")[0] <= 0.95
    assert hub.against_ensemble(summary, "inc death")[0] <= 1
