"""`hub` from the scenario to the file."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import read_csv
from weekly_series import scenario_of, seasons

import epirun

DATA_END = np.datetime64("2030-01-12")


def scenario_for(hubs, *tasks, last=DATA_END, step=7, **keys):
    Path("tasks.json").write_text(json.dumps({"rounds": [hubs.rounds(*tasks or [hubs.task(location=["P0", "P1"])])]}))
    hub = {"tasks": "tasks.json", "model": "team-epirun"}
    return scenario_of(Path(), seasons(30, places=2), last, step, "wk inc hosp", hub=hub, **keys)


@pytest.mark.parametrize("keys", [{}, {"method": "combined"}, {"step": 1, "last": DATA_END + 2}])
def test_the_dates_and_horizons_are_the_hubs(hubs, keys):
    result = epirun.forecast(scenario_for(hubs, **keys), out="out", plots=False)
    rows, table = read_csv("out/2030-01-19-team-epirun.csv"), result.tables["forecast"]
    weeks = {("0", "2030-01-19"), ("1", "2030-01-26"), ("2", "2030-02-02")}
    assert {(row["horizon"], row["target_end_date"]) for row in rows} == weeks and len(rows) == 2 * 3 * 3
    assert set(table["reference_date"]) == {DATA_END + 7} and set(table["horizon"]) == {0, 1, 2}
    medians = [float(row["value"]) for row in rows if row["output_type_id"] == "0.5"]
    assert medians == table["value"][table["output_type_id"] == 0.5].tolist()
    assert "The numbers agree" in epirun.rerun("out/run.json").findings[-1]


@pytest.mark.parametrize("method", ["auto", "baseline"])
def test_a_required_week_that_is_reported_has_its_value(hubs, method):
    task = hubs.task(location=["P0", "P1"], horizon={"required": [-1, 0], "optional": None})
    table = epirun.forecast(scenario_for(hubs, task, method=method)).tables["forecast"]
    assert set(table["value"][table["horizon"] == -1]) == set(seasons(30, places=2)[:, -1])


def test_a_hub_that_asks_for_the_peak_gets_it_in_its_own_weeks(hubs):
    weeks, places = hubs.weekly("2029-12-01", 25), {"location": ["P0", "P1"]}
    peak = {"metadata": {"is_step_ahead": False}, "horizon": None, "target_end_date": None, **places}
    tasks = (
        hubs.task(**places),
        hubs.task("peak week inc hosp", {"pmf": hubs.output(weeks, maximum=1)}, **peak),
        hubs.task("peak inc hosp", **peak),
    )
    epirun.forecast(scenario_for(hubs, *tasks), out="out", plots=False)
    rows = [row for row in read_csv("out/2030-01-19-team-epirun.csv") if row["location"] == "P0"]
    chances = {row["output_type_id"]: float(row["value"]) for row in rows if row["output_type"] == "pmf"}
    assert list(chances) == weeks and sum(chances.values()) == pytest.approx(1)
    assert chances["2029-12-01"] == 0 and min(chances[week] for week in weeks[7:]) > 0
    assert sum(row["target"] == "peak inc hosp" for row in rows) == 3


def test_a_backtest_writes_each_round_once(hubs):
    scenario = scenario_for(hubs) | {"backtest": {"from": "2029-12-26", "through": "2030-01-09", "every": 3}}
    result = epirun.backtest(scenario)
    assert [name for name in result.tables if "team" in name] == ["2030-01-05-team-epirun", "2030-01-12-team-epirun"]
    assert len(result.tables["forecast"]["value"]) == 2 * 2 * 3 * 23
    assert any("no forecast from 2029-12-26" in warning for warning in result.warnings)


def test_weeks_that_are_not_the_hubs_are_refused(hubs):
    with pytest.raises(epirun.InputError, match="end on Sunday, and the hub's on Saturday"):
        epirun.forecast(scenario_for(hubs, last=DATA_END + 1))


@pytest.mark.parametrize(
    ("value", "message"), [({"maximum": 1}, "such as 0.01 for a percentage"), ({"type": "integer"}, "has fractions")]
)
def test_one_place_in_other_units_stops_the_whole_file(hubs, value, message):
    scenario = scenario_for(hubs, hubs.task(location=["P0", "P1"], outputs={"quantile": hubs.output(**value)}))
    scenario["data"] = scenario_of(Path(), [[0.2, 0.3, 0.5], [4.1, 5.2, 7.3]], DATA_END, name="other")["data"]
    with pytest.raises(epirun.InputError, match=message):
        epirun.forecast(scenario)


def test_two_variants_cannot_be_one_submission(hubs):
    with pytest.raises(epirun.InputError, match="would both be team-epirun's forecast for P0"):
        epirun.forecast(scenario_for(hubs) | {"variants": {"a": {}, "b": {}}})


@pytest.mark.parametrize(
    ("folder", "data", "target", "through", "places", "theirs"),
    [
        (
            "flusight/hub",
            "target-hospital-admissions.csv",
            "wk inc flu hosp",
            "2023-12-30",
            ["01", "US"],
            "2024-01-06-U",
        ),
        ("respicast", "latest-ILI_incidence.csv", "ILI incidence", "2024-12-29", ["BE", "FR"], "2025-01-08"),
    ],
)
def test_a_real_hubs_file_has_the_rows_of_a_real_submission(
    tmp_path, public_data, folder, data, target, through, places, theirs
):
    folder, date = public_data / folder, "truth_date" if folder == "respicast" else "date"
    scenario = {
        "for_each": "location",
        "where": {"location": places},
        "data": {"s": {"file": folder / data, "date": date, "column": "value", "kind": "new", "through": through}},
        "forecast": {"targets": {target: "s"}, "hub": {"tasks": folder / "tasks.json", "model": "team-epirun"}},
    }
    epirun.forecast(scenario, out=tmp_path / "out", plots=False)

    def keys(rows):
        return {frozenset((name, text) for name, text in row.items() if name != "value") for row in rows}

    real = [
        row
        for row in read_csv(next(folder.glob(f"{theirs}*")))
        if row["location"] in places and row["target"] == target and row["output_type"] == "quantile"
    ]
    ours = read_csv(tmp_path / "out" / f"{theirs[:10]}-team-epirun.csv")
    assert keys(ours) == keys(row for row in real if row["target_end_date"] > through) and len(ours) == 2 * 4 * 23


def test_against_pairs_flusights_own_files(public_data):
    folder, target = public_data / "flusight", "wk inc flu hosp"
    snapshots = {"file": folder / "flu_as_of.csv.gz", "as_of": "as_of", "date": "date", "column": "value"}
    against = {"ensemble": folder / "hub/2024-01-06-FluSight-ensemble.csv"}
    scenario = {
        "where": {"location": "06"},
        "data": {"s": snapshots | {"kind": "new"}},
        "forecast": {"targets": {target: "s"}},
        "backtest": {"from": "2024-01-05", "through": "2024-01-05", "against": against},
    }
    summary = epirun.backtest(scenario).tables["summary"]
    assert dict(zip(summary["method"], summary["forecasts"], strict=True)) == {"auto": 4, "baseline": 4, "ensemble": 4}
