import drifting_epidemics as known
import numpy as np
import pytest
import yaml
from helpers import SCENARIOS, read_csv, row_of, rows_of

import epirun
from epirun import InputError
from epirun.commands.fit import fitting
from epirun.commands.project.command import compute
from epirun.hubverse import LEVELS
from epirun.scenario.load import scenario_from_mapping
from epirun.workflows.runner import Options

pytestmark = pytest.mark.usefixtures("kernel")
DAYS, WEEKS = 98, 6
RT = np.interp(np.arange(DAYS + 7 * WEEKS + 1), [0, 35, 42], [0.9, 0.9, 1.4])
TODAY = str(np.datetime64("2021-01-04") + DAYS)
LOCKDOWN = {"interventions": {"lockdown": {"from": TODAY, "multiply": {"Rt": 0.5}}}}


def weekly_truth(rt=RT):
    """The expected reports of the projected weeks."""
    return 0.4 * np.convolve(known.solved(rt, 20_000)[1], known.delay_weights())[DAYS : len(rt) - 1].reshape(-1, 7).sum(
        axis=1
    )


def lowered(factor):
    """A reference that joins its days by lines needs the change halfway on the day itself."""
    return RT * np.interp(np.arange(len(RT)), [DAYS - 1, DAYS + 1], [1, factor])


@pytest.fixture
def scenario(tmp_path):
    counts = known.reports(0.4 * known.solved(RT, 20_000)[1][:DAYS], np.random.default_rng(0), size=2000)
    file = str(known.write_table(tmp_path / "a.csv", cases=counts))
    keys = known.scenario(file, DAYS, {"after": "hold"}, reporting=0.4, weekday=True)
    keys["fit"]["posterior"] = {"draws": 200}
    return keys | {"project": {"weeks": WEEKS}}


def medians(tables, variant="base"):
    return rows_of(tables["weekly"], variant=variant, quantile=0.5)["value"]


@pytest.mark.slow
def test_variants_share_one_fit_and_match_an_independent_solution(scenario, monkeypatch):
    calls, fit_drift = [], fitting.fit_drift
    monkeypatch.setattr(fitting, "fit_drift", lambda *arguments: calls.append(1) or fit_drift(*arguments))
    slight = {"interventions": {"masks": {"from": TODAY, "multiply": {"Rt": 0.999}}}}
    result = epirun.project(scenario | {"variants": {"baseline": {}, "lockdown": LOCKDOWN, "slight": slight}})
    tables = result.tables
    assert len(calls) == 1 and not result.warnings
    assert list(tables["projection"]) == ["variant", "series", "date", "quantile", "value"]
    own = rows_of(tables["projection"], variant="lockdown")
    assert own["quantile"][:23].tolist() == LEVELS.tolist() and len(own["date"]) == 23 * 7 * WEEKS
    assert str(own["date"][0]) == TODAY
    assert medians(tables, "baseline") == pytest.approx(weekly_truth(), rel=0.08)
    assert medians(tables, "lockdown") == pytest.approx(weekly_truth(lowered(0.5)), rel=0.08)
    monday, _, wednesday = rows_of(own, quantile=0.5)["value"][:3]
    assert wednesday / monday == pytest.approx(1.3 / 0.7, rel=0.15)

    baseline, lockdown, slight = (
        row_of(tables["summary"], variant=name) for name in ("baseline", "lockdown", "slight")
    )
    assert lockdown["cases_averted"] == pytest.approx((weekly_truth() - weekly_truth(lowered(0.5))).sum(), rel=0.06)
    assert baseline["total_cases"] == pytest.approx(baseline["cases_total"], rel=0.01)
    # Far less than the spread between the draws, and yet averted in all of them.
    assert (
        0
        < slight["cases_averted_lower"]
        < slight["cases_averted_upper"]
        < (baseline["cases_total_upper"] - baseline["cases_total_lower"]) / 10
    )
    assert lockdown["cases_peak"] == pytest.approx(weekly_truth(lowered(0.5)).max(), rel=0.06)
    assert lockdown["cases_peak_week"] == np.datetime64(TODAY) + 7 * weekly_truth(lowered(0.5)).argmax() + 6
    assert (
        result.findings[0].startswith("baseline: Reported cases: expect about")
        and "fewer reported cases" in result.findings[1]
    )


def test_a_metric_without_a_window_covers_the_projected_weeks(scenario):
    scenario["model"] = {"extends": "seir", "outputs": {"onsets": {"count": "onset * 1.0 + 0 * infection"}}}
    scenario["metrics"] = {
        "to_come": {"total": "onsets"},
        "so_far": {"total": "onsets", "until": DAYS},
        "left": {"final": "S"},
        "top": {"peak_day": "I"},
    }
    row, (levels, onsets) = row_of(epirun.project(scenario).tables["summary"], variant="base"), known.solved(RT, 20_000)
    expected = {
        "to_come": onsets[DAYS:].sum(),
        "so_far": onsets[:DAYS].sum(),
        "left": levels[-1, 0],
        "top": len(RT) - 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=0.06)
    assert row["to_come_lower"] < row["to_come"] < row["to_come_upper"]


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": {"Rt": 0.7}},
        {"interventions": {"early": {"from": 20, "multiply": {"Rt": 0.5}}}},
        {"interventions": {"trigger": {"when": "I > 100", "multiply": {"Rt": 0.5}}}},
    ],
)
def test_a_variant_that_would_change_the_past_takes_effect_today(scenario, changes):
    scenario["metrics"] = {"r": {"final": "R_eff"}}
    result = epirun.project(scenario | {"variants": {"baseline": {}, "other": changes, "lockdown": LOCKDOWN}})
    tolerance = 0.08 if "parameters" in changes else 1e-3
    for name in ("cases_averted", "r"):
        assert result.tables["summary"][name][1] == pytest.approx(result.tables["summary"][name][2], rel=tolerance)
    (warning,) = result.warnings
    assert warning.startswith("other: ") and f"from {TODAY} on takes effect" in warning


@pytest.mark.slow
def test_a_variant_may_add_a_compartment_and_a_flow(scenario):
    model = {"extends": "seir", "compartments": ["V"], "flows": {"dose": {"from": "S", "to": "V", "total": 1e5}}}
    variants = {"baseline": {}, "vaccine": {"model": model, "metrics": {"vaccinated": {"final": "V"}}}}
    row = row_of(epirun.project(scenario | {"variants": variants}).tables["summary"], variant="vaccine")
    assert row["vaccinated"] == pytest.approx(1e5 * 7 * WEEKS) and row["cases_averted_lower"] > 0


@pytest.mark.slow
def test_drift_widens_the_intervals_and_a_longer_run_only_adds_to_them(scenario):
    held = epirun.project(scenario).tables
    del scenario["fit"]["estimate"]["Rt"]["random_walk"]["after"]
    short, long = (epirun.project(scenario | {"project": {"weeks": weeks}}).tables for weeks in (WEEKS, 9))
    widths = [np.ptp(rows_of(own["weekly"], date=held["weekly"]["date"][-1])["value"]) for own in (held, short)]
    assert widths[1] > 1.3 * widths[0]
    assert medians(long)[:WEEKS] == pytest.approx(medians(short), rel=0.02)


@pytest.mark.parametrize("form", ["weekly", "by week", "cumulative"])
def test_reports_come_in_the_series_own_periods(scenario, tmp_path, form):
    counts = np.array([int(row["cases"]) for row in read_csv(tmp_path / "a.csv")])
    if form == "cumulative":
        known.write_table(tmp_path / "a.csv", cases=counts.cumsum())
        scenario["data"]["cases"]["kind"] = "cumulative"
    else:
        del scenario["fit"]["observe"]["cases"]["weekday"]
    if form == "weekly":
        known.write_table(tmp_path / "a.csv", step=7, cases=counts.reshape(-1, 7).sum(axis=1))
    if form == "by week":
        scenario["fit"]["observe"]["cases"]["by"] = "week"
    tables = epirun.project(scenario).tables
    dates = np.unique(tables["projection"]["date"])
    assert (
        len(dates) == WEEKS * (7 if form == "cumulative" else 1) and dates[-1] == np.datetime64(TODAY) + 7 * WEEKS - 1
    )
    assert medians(tables) == pytest.approx(weekly_truth(), rel=0.15)


@pytest.mark.slow
def test_monthly_reports_and_a_fit_without_drift(scenario, tmp_path):
    onsets = known.solved(np.full(400, 1.1), 20_000)[1]
    ends = (
        np.arange("2021-02", "2021-10", dtype="datetime64[M]").astype("datetime64[D]") - np.datetime64("2021-01-01")
    ).astype(int)
    *counts, expected = np.diff(np.append(0, onsets.cumsum()[ends - 1]))
    lines = (f"2021-{month:02},{count:.0f}" for month, count in enumerate(counts, 1))
    (tmp_path / "a.csv").write_text("\n".join(["month,cases", *lines]))
    scenario |= {"start": "2021-01-01", "project": {"weeks": 4}}
    scenario["fit"]["observe"]["cases"] = {"output": "cases", "noise": "poisson"}
    del scenario["fit"]["estimate"]["Rt"]["random_walk"]
    result = epirun.project(scenario)
    row = row_of(result.tables["projection"], quantile=0.5)
    assert (str(row["date"]), row["value"]) == ("2021-08-31", pytest.approx(expected, rel=0.01))
    assert "No parameter drifts" in result.warnings[0] and "no forecast" in result.findings[-1]


@pytest.mark.slow
def test_forecasts_and_reports_use_the_same_projection(scenario, tmp_path):
    # Through a Saturday, so that the forecast's weeks are the projection's.
    scenario |= {"period": {"through": "2021-04-10"}, "forecast": {"cases": "cases", "method": "model"}}
    projected = epirun.project(scenario).tables
    forecast = rows_of(epirun.forecast(scenario).tables["forecast"], output_type_id=0.5)
    assert forecast["value"] == pytest.approx(medians(projected)[:4], rel=0.01)
    variants = {"baseline": {}, "lockdown": LOCKDOWN, "lower": {"parameters": {"T_inf": 3}}}
    report = epirun.report(scenario | {"variants": variants}, out=tmp_path / "r", plots=False)
    assert "simulate" not in report.tables and set(report.tables["fit"]["variant"]) == {"baseline"}
    assert report.tables["project"]["cases_total"][0] == projected["summary"]["cases_total"][0]
    assert "a path fitted every 7 days" in (tmp_path / "r/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_tutorials_projection_claims_no_more_than_its_forecast():
    scenario = {"extends": SCENARIOS / "simulated-project.yaml", "forecast": {"cases": "reported"}}
    projected = rows_of(
        epirun.project(scenario, variants=["baseline"]).tables["weekly"], date=np.datetime64("2020-10-18")
    )
    forecast = rows_of(epirun.forecast(scenario, variants=["baseline"]).tables["forecast"], horizon=4)
    ours, theirs = (rows["value"][-2] / rows["value"][1] for rows in (projected, forecast))
    assert ours > theirs


@pytest.mark.slow
@pytest.mark.parametrize("weeks", [1, 8])
def test_the_projection_has_half_of_the_plot(scenario, weeks):
    scenario |= {"project": {"weeks": weeks}, "variants": {"baseline": {}, "lockdown": LOCKDOWN}}
    figures = compute(scenario_from_mapping(scenario), Options()).figures
    assert list(figures) == ["projection", "averted"] and figures["averted"]().axes
    for axes in figures["projection"]().axes:
        left, right = axes.get_xlim()
        last_report = (np.datetime64(TODAY) - 1).astype(float)
        assert (right - last_report) / (right - left) >= 0.5


@pytest.mark.slow
def test_each_place_has_its_own_fit_and_a_rerun_agrees(scenario, tmp_path, cli, write):
    rows = read_csv(tmp_path / "a.csv")
    lines = [
        f"{row['date']},{place},{int(row['cases']) // share}"
        for place, share in (("big", 1), ("small", 10))
        for row in rows
    ]
    (tmp_path / "a.csv").write_text("\n".join(["date,place,cases", *lines]))
    scenario |= {"for_each": "place", "variants": {"baseline": {}, "lockdown": LOCKDOWN}}
    assert cli("project", write(yaml.safe_dump(scenario)), "--weeks", 2, "--no-plots", "--out", "o").exit_code == 0
    averted = {row["variant"]: float(row["cases_averted"]) for row in read_csv("o/summary.csv")}
    assert averted["big/lockdown"] == pytest.approx(10 * averted["small/lockdown"], rel=0.2)
    assert "The numbers agree" in epirun.rerun("o/run.json").findings[-1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit": None}, "There is no `fit` section"),
        ({"project": {"weeks": 0}}, "weeks"),
        ({"variants": {"baseline": {}, "more": {"population": 3e7}}}, "another `population`"),
        ({"variants": {"baseline": {}, "immune": {"initial": {"R": 1e6}}}}, "use an intervention with `move`"),
    ],
)
def test_a_bad_projection_is_refused(scenario, changes, words):
    keys = {key: value for key, value in (scenario | changes).items() if value}
    for command in (epirun.project, epirun.check):
        with pytest.raises(InputError, match=words):
            command(keys)


def test_a_dump_on_the_last_day_is_not_taken_for_a_surge(scenario, tmp_path):
    counts = np.array([int(row["cases"]) for row in read_csv(tmp_path / "a.csv")])
    known.write_table(tmp_path / "a.csv", cases=counts * np.where(np.arange(DAYS) == DAYS - 1, 7, 1))
    del scenario["data"]["cases"]["incomplete"]
    scenario["fit"]["observe"]["cases"] |= {"by": "week", "weekday": False}
    result = epirun.project(scenario)
    assert "may have a dump of older counts on 2021-04-11" in result.warnings[0]
    assert medians(result.tables)[0] == pytest.approx(weekly_truth()[0], rel=0.25)


def test_a_variants_value_holds_even_if_the_search_started_from_it(scenario):
    scenario["parameters"]["Rt"] = 0.7
    result = epirun.project(
        scenario | {"variants": {"baseline": {}, "low": {"parameters": {"Rt": 0.7}}}}, set={"seeded": 9}
    )
    assert medians(result.tables, "low") == pytest.approx(weekly_truth(lowered(0.5)), rel=0.08)
    (warning,) = (warning for warning in result.warnings if "--set" in warning)
    assert "--set seeded says only where the search starts" in warning


@pytest.mark.slow
def test_a_day_that_most_draws_never_reach_has_no_median(scenario):
    scenario["metrics"] = {"top": {"peak": "I"}}
    row = row_of(epirun.project(scenario).tables["summary"], variant="base")
    scenario["metrics"] = {"passed": {"first_day": "I", "above": row["top"] + (row["top_upper"] - row["top"]) / 10}}
    result = epirun.project(scenario)
    row = row_of(result.tables["summary"], variant="base")
    assert np.isnan([row["passed"], row["passed_upper"]]).all() and row["passed_lower"] > DAYS
    assert "'passed' has no value in" in result.warnings[0]


@pytest.mark.slow
def test_short_data_and_a_rival_fit_get_warnings(scenario):
    del scenario["fit"]["estimate"]["Rt"]["random_walk"]["after"]
    variants = {"baseline": {}, "apart": {"fit": scenario["fit"] | {"seed": 2}}}
    warnings = epirun.project(scenario | {"period": {"through": "2021-02-07"}, "variants": variants}).warnings
    assert "The data cover 35 days, too few" in warnings[0] and "is fitted apart" in warnings[1]
