"""`auto` against the hubs' ensembles, with data as they stood, and the time that a hub's round and season take."""

import tempfile
from pathlib import Path

import polars as pl
from measure import EPIRUN, process, public_data, saved, show

import epirun

FLU = "wk inc flu hosp"
MOST_WIS = {"inc case": 0.85, "inc death": 0.95}


def read(path):
    return pl.read_csv(path, schema_overrides={"location": pl.String, "variant": pl.String}, try_parse_dates=True)


def against_ensemble(folder, theirs):
    """By method and target, the geometric mean over locations of our WIS over theirs, and the coverage."""
    ours = read(folder / "scores_by_date.csv").rename({"variant": "location"})
    keys = [key for key in ("location", "target", "reference_date", "target_end_date") if key in theirs.columns]
    paired = ours.join(theirs, keys, suffix="_theirs")
    ratios = {name: pl.sum(name) / pl.sum(f"{name}_theirs") for name in ("wis", "wis_log")}
    by_location = paired.group_by("method", "target", "location").agg(
        pl.mean("coverage_50", "coverage_95"), pl.len(), **ratios
    )
    means = by_location.group_by("method", "target").agg(
        pl.col("wis", "wis_log").log().mean().exp(), pl.mean("coverage_50", "coverage_95") * 100, pl.sum("len")
    )
    return {(row["method"], row["target"]): row for row in means.iter_rows(named=True)}


def show_scores(label, found, target, others, theirs, most, most_covered):
    row = found["auto", target]
    show(f"{label}: of the ensemble's {theirs:,} forecasts, those that auto has", row["len"], at_least=theirs)
    show(f"{label}: WIS of auto over the ensemble's", row["wis"], at_most=most)
    show(f"{label}: the same on the log scale", row["wis_log"])
    show(f"{label}: outcomes inside the 95% interval", row["coverage_95"], "%", 90, most_covered)
    show(f"{label}: outcomes inside the 50% interval", row["coverage_50"], "%")
    for method in others:
        row = found[method, target]
        show(f"{label}: {method}, whose 95% interval held {row['coverage_95']:.1f}%", row["wis"])


def flusight(data, out):
    folder = data / "flusight"
    series = {"column": "value", "kind": "new", "date": "date"}
    scenario = {
        "for_each": "location",
        "data": {
            "admissions": series | {"file": folder / "flu_as_of.csv.gz", "as_of": "as_of"},
            "final": series | {"file": folder / "flu_truth.csv.gz"},
        },
        "forecast": {
            "targets": {FLU: "admissions"},
            "hub": {"tasks": folder / "hub/tasks.json", "model": "team-epirun"},
        },
        "backtest": {"from": "2023-10-13", "through": "2024-05-03", "truth": {FLU: "final"}},
    }
    for command, what, most in ("forecast", "one week's forecast", 10), ("backtest", "the season's backtest", 180):
        repeats = 3 if command == "forecast" else 1
        usage = process(*EPIRUN, command, saved(scenario, out), "--quiet", "--out", out / command, repeats=repeats)
        show(f"FluSight: {what} for 53 places, whole command with plots", usage.seconds, "s", at_most=most)
    show("FluSight: rounds whose file passed the check", len(list(out.glob("backtest/*-team-epirun.csv"))), at_least=30)
    others = scenario["backtest"]["methods"] = ["seasonal", "momentum", "combined"]
    epirun.backtest(scenario, out=out / "members", plots=False)
    theirs = read(folder / "flu_hub_wis.csv.gz").filter(
        pl.col("model") == "FluSight-ensemble", pl.col("location") != "US", pl.col("horizon") >= 0
    )
    show_scores("FluSight 2023-24", against_ensemble(out / "members", theirs), FLU, others, len(theirs), 0.9, 99)


def europe(data, out):
    folder, series = data / "europe_hub", {}
    for name in "cases", "deaths":
        series[name] = {"file": folder / "europe_as_of.csv.gz", "as_of": "as_of", "date": "date", "column": name}
        series[f"final_{name}"] = {"file": folder / "europe_truth.csv.gz", "column": name}
    truth = {"cases": "final_cases", "deaths": "final_deaths"}
    scenario = {
        "for_each": "location",
        "data": {name: own | {"kind": "new"} for name, own in series.items()},
        "forecast": {"cases": "cases", "deaths": "deaths", "method": "auto"},
        "backtest": {"from": "2021-03-08", "through": "2022-12-26", "truth": truth, "methods": "combined"},
    }
    epirun.backtest(scenario, out=out / "europe", plots=False)
    theirs = read(folder / "europe_hub_wis.csv.gz").filter(model="ensemble")
    found = against_ensemble(out / "europe", theirs)
    for target, most in MOST_WIS.items():
        show_scores(f"Europe, {target}", found, target, ["combined"], len(theirs.filter(target=target)), most, 98)


def respicast(data):
    folder = data / "respicast"
    series = {
        f"{name} incidence": {"file": folder / f"latest-{name}_incidence.csv", "date": "truth_date", "column": "value"}
        for name in ("ILI", "ARI")
    }
    scenario = {
        "for_each": "location",
        "period": {"through": "2024-12-29"},
        "data": {name: own | {"kind": "new"} for name, own in series.items()},
        "forecast": {
            "targets": {name: name for name in series},
            "hub": {"tasks": folder / "tasks.json", "model": "team-epirun"},
        },
    }
    try:
        result = epirun.forecast(scenario)
    except epirun.RunError as error:
        # A country that has stopped reporting is left out.
        result = error.result
    table = result.tables["2025-01-08-team-epirun"]
    show("RespiCast: places in the file of 2025-01-08, which passed the check", len(set(table["location"])))


def main():
    if data := public_data():
        with tempfile.TemporaryDirectory() as out:
            flusight(data, Path(out))
            europe(data, Path(out))
        respicast(data)
