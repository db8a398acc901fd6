import numpy as np
import pytest
from forecast_series import DATES, STEADY, changed, quantiles, scenario_of
from helpers import SCENARIOS, read_csv
from outbreaks import fit_scenario, true_cases, write_series

import epirun

SIMULATED = SCENARIOS / "simulated-forecast.yaml"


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
        (changed(slice(-2, None), 0), "incomplete"),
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


@pytest.mark.slow
def test_the_scenarios_own_model_foresees_the_turn(tmp_path, kernel):
    counts = np.random.default_rng(1).poisson(true_cases())
    scenario = fit_scenario(write_series(tmp_path, counts[:27], DATES[:27])) | {"start": str(DATES[0])}
    table = epirun.forecast(scenario | {"forecast": {"cases": "reported", "method": "model"}}).tables["forecast"]
    expected = true_cases()[27:55].reshape(4, 7).sum(axis=1)
    assert quantiles(table)[:, 11] == pytest.approx(expected, rel=0.1)
    assert (quantiles(table)[:, 1] < expected).all() and (expected < quantiles(table)[:, -2]).all()


def test_one_bad_region_does_not_lose_the_others(tmp_path):
    variants = {"good": {}, "short": {"period": {"through": str(DATES[9])}}}
    with pytest.raises(epirun.RunError, match=r"'short' is left out.*too short a history") as caught:
        epirun.forecast(scenario_of(tmp_path, STEADY, variants=variants), out=tmp_path / "out", plots=False)
    assert {row["location"] for row in read_csv(tmp_path / "out/forecast.csv")} == {"good"}
    assert set(caught.value.result.tables["forecast"]["location"]) == {"good"}


def test_deaths_cannot_follow_cases_that_are_not_given(tmp_path):
    scenario = scenario_of(tmp_path, STEADY, forecast={"deaths": "s", "method": "lagged-cases"})
    with pytest.raises(epirun.InputError, match="no cases to follow"):
        epirun.forecast(scenario)
