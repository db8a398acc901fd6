"""What the pooled methods learn from a scenario's past, and that they learn nothing from its future."""

import numpy as np
import pytest
from helpers import rows_of
from weekly_series import LAST, quantiles, scenario_of, seasons, with_snapshots

import epirun

MEDIAN = 11


def on(scenario, day, first=None):
    return scenario | {"backtest": {"from": str(day if first is None else first), "through": str(day)}}


@pytest.mark.parametrize("step", [7, 1])
def test_a_backtest_gives_the_forecast_that_its_date_would_have_had(tmp_path, step):
    values, cut = seasons(70, places=2), 21 // step
    then = epirun.forecast(scenario_of(tmp_path, values[:, :-cut], LAST - 21, step, name="then"))
    values[:, -cut:] *= 5
    later = epirun.backtest(on(scenario_of(tmp_path, values, step=step), LAST - 7, LAST - 35)).tables["forecast"]
    assert (rows_of(later, reference_date=LAST - 21)["value"] == then.tables["forecast"]["value"]).all()


def test_later_snapshots_do_not_reach_an_earlier_forecast(tmp_path):
    scenario, day = with_snapshots(tmp_path, seasons(40), 10, [0.9, 0.7]), LAST - 17
    whole = epirun.backtest(on(scenario, day)).tables["forecast"]["value"]
    path = scenario["data"]["s"]["file"]
    header, *rows = path.read_text().splitlines()
    (then := tmp_path / "then.csv").write_text("\n".join([header, *(row for row in rows if row[:10] <= str(day))]))
    scenario["data"]["s"]["file"] = then
    assert (epirun.forecast(scenario).tables["forecast"]["value"] == whole).all()


@pytest.mark.slow
def test_first_reports_that_run_short_are_corrected(tmp_path):
    values = seasons(60, size=20_000)
    scenario = with_snapshots(tmp_path, values, 12, [0.95, 0.8])
    complete, corrected = epirun.forecast(scenario_of(tmp_path, values)), epirun.forecast(scenario)
    assert corrected.tables["ranking"]["last_7_days"].sum() == pytest.approx(values[:, -1].sum(), rel=0.01)
    assert quantiles(corrected, 3)[:, 0, MEDIAN] == pytest.approx(quantiles(complete, 3)[:, 0, MEDIAN], rel=0.04)
    assert any("is changed by +25%" in sentence for sentence in corrected.findings)
    as_it_stands = quantiles(epirun.forecast(scenario | {"nowcast": False}), 3)
    assert (as_it_stands[:, 0, MEDIAN] < 0.9 * quantiles(complete, 3)[:, 0, MEDIAN]).all()


def test_snapshots_weeks_apart_give_the_same_correction(tmp_path):
    values = seasons(60, size=20_000)
    path = (scenario := with_snapshots(tmp_path, values, 19, [0.9, 0.7]))["data"]["s"]["file"]
    header, *rows = path.read_text().splitlines()
    kept = {str(LAST + 4 - days) for days in range(0, 133, 21)}
    path.write_text("\n".join([header, *(row for row in rows if row[:10] in kept)]))
    found = epirun.forecast(scenario).tables["ranking"]["last_7_days"]
    assert found.sum() == pytest.approx(values[:, -1].sum(), rel=0.03)


@pytest.mark.slow
def test_settled_values_are_not_corrected(tmp_path):
    values = seasons(60)
    unrevised = epirun.forecast(with_snapshots(tmp_path, values, 12, [1]))
    assert (quantiles(unrevised, 3) == quantiles(epirun.forecast(scenario_of(tmp_path, values)), 3)).all()
    cut = with_snapshots(tmp_path, values, 12, [0.8]) | {"period": {"through": str(LAST - 35)}}
    assert sorted(epirun.forecast(cut).tables["ranking"]["last_7_days"]) == values[:, -6].tolist()


def test_a_low_last_week_may_be_real_or_incomplete(tmp_path):
    values = np.append(np.random.default_rng(2).poisson(1000, 30), 400).astype(float)
    result = epirun.forecast(scenario_of(tmp_path, values))
    lower, upper = quantiles(result)[0, 0, [1, -2]]
    assert lower < 400 and upper > 1000 and "allows for either" in result.warnings[0]


@pytest.mark.parametrize("shift", [0, 13, 26, 39])
@pytest.mark.parametrize("peak_in", [9, -9])
def test_a_season_is_followed_at_any_time_of_year(tmp_path, shift, peak_in):
    result = epirun.forecast(
        scenario_of(tmp_path, seasons(180, peak_in, places=1), LAST + 7 * shift, method="seasonal")
    )
    truth = seasons(184, peak_in - 4, 1e9, 1)[0, -4:] / 1e6
    assert quantiles(result)[0, :, MEDIAN] == pytest.approx(truth, rel=0.3)
    week = rows_of(result.tables["peak"], quantile=0.5)["week_ending"][0]
    assert abs((week - LAST).astype(int) / 7 - shift - peak_in) <= 3


def test_the_peak_agrees_with_the_weeks(tmp_path):
    values = seasons(150, 3)
    result = epirun.forecast(scenario_of(tmp_path, values))
    weekly = quantiles(result, 3)
    heights, weeks = result.tables["peak"]["value"].reshape(3, 23), result.tables["peak_week"]
    assert (heights >= 0.97 * weekly.max(axis=1)).all() and (heights[:, 0] >= values[:, -20:].max(axis=1)).all()
    assert weeks["probability"].reshape(3, 52).sum(axis=1) == pytest.approx(1)
    # Of the weeks that are reported, only the highest can be the peak.
    assert np.count_nonzero(weeks["probability"][weeks["week_ending"] <= LAST]) <= 3


def test_a_peak_that_has_passed_is_said_to_have(tmp_path):
    values = seasons(150, -15, places=1)
    result = epirun.forecast(scenario_of(tmp_path, values), out=tmp_path / "out")
    week = LAST - 7 * values[0, ::-1][:30].argmax()
    assert f"has probably passed (over 99%): it was {float(f'{values[0, -30:].max():.3g}'):,.0f}" in result.findings[1]
    assert result.findings[1].endswith(f"{week}.") and (tmp_path / "out/peak_admitted.png").exists()


def test_auto_takes_cases_and_deaths_under_their_own_dates(tmp_path):
    scenario = scenario_of(tmp_path, seasons(60, places=1), LAST + 2, 1)
    scenario["data"]["d"] = scenario["data"]["s"] | {"scale": 0.1}
    plain, pooled = (
        epirun.forecast(scenario | {"forecast": {"cases": "s", "deaths": "d", **keys}}).tables
        for keys in ({}, {"method": "auto"})
    )
    assert all((plain["forecast"][key] == pooled["forecast"][key]).all() for key in plain["forecast"] if key != "value")
    assert "weights" not in plain and "combined" in pooled["weights"]["member"]
    assert pooled["weights"]["weight"].sum() == pytest.approx(2)


@pytest.mark.parametrize("key", ["targets", "cases"])
def test_a_backtest_is_scored_on_the_published_weeks(tmp_path, key):
    scenario = scenario_of(tmp_path, [190, 240, 215, 205, 231, 227, 200.0], LAST + 1, weeks=1)
    scenario |= {} if key == "targets" else {"forecast": {"cases": "s", "weeks": 1}}
    scores = epirun.backtest(on(scenario, LAST - 3, LAST - 10)).tables["scores_by_date"]
    assert set(scores["observed"]) == {227, 200} and set(scores["target_end_date"]) == {LAST - 6, LAST + 1}
