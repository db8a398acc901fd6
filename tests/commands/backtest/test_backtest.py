import hub
import numpy as np
import pytest
from forecast_series import DATES, STEADY, changed, quantiles, scenario_of
from helpers import rows_of

import epirun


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


def test_a_date_long_after_the_data_is_refused(tmp_path):
    with pytest.raises(epirun.InputError, match="stale"):
        epirun.backtest(scenario_of(tmp_path, STEADY, backtest={"from": "2021-06-01", "through": "2021-06-01"}))


def test_the_hubs_forecasts_are_matched_to_every_round(public_data):
    """Their score must be the hub's own. Ours is left to the benchmark, so that these data stay held out."""
    scenario = hub.hub_scenario(public_data)
    scenario["forecast"]["method"] = "baseline"
    summary = epirun.backtest(scenario, variants=["DE"]).tables["summary"]
    assert rows_of(summary, target="inc case", method="ensemble")["wis"] == pytest.approx(30416.40)
