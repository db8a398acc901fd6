"""How fast the forecasts are, and how they score on data that had no part in their tuning."""

import tempfile
from pathlib import Path

import hub
import numpy as np
from measure import EPIRUN, ROOT, process, public_data, saved, seconds, show
from tuning.countries import split

import epirun

TARGETS = {"inc case": 0.95, "inc death": 1.0}


def jhu_scenario(data, countries, first, last):
    files = {"cases": "confirmed", "deaths": "deaths"}
    return {
        "name": "jhu",
        "data": {
            target: {
                "file": data / f"jhu/2021-05-31/time_series_covid19_{kind}_global.csv",
                "kind": "cumulative",
                "combine": "sum",
            }
            for target, kind in files.items()
        },
        "forecast": {"cases": "cases", "deaths": "deaths"},
        "backtest": {"from": first, "through": last},
        "variants": {country: {"where": {"Country/Region": country}} for country in countries},
    }


def column(summary, name, target, method):
    return summary[name][(summary["target"] == target) & (summary["method"] == method)]


def against_ensemble(summary, target):
    ratios = column(summary, "wis", target, "combined") / column(summary, "wis", target, "ensemble")
    return np.exp(np.log(ratios).mean()), ratios


def against_the_hub(data):
    scenario = hub.hub_scenario(data)
    summary = epirun.backtest(scenario).tables["summary"]
    for target, mark in TARGETS.items():
        mean, ratios = against_ensemble(summary, target)
        show(
            f"{target}: WIS over the ensemble's (DE, IT, PL: {', '.join(f'{r:.2f}' for r in ratios)})",
            mean,
            at_most=mark,
        )
        for share, least, most in ((95, 88, 99), (50, 40, 62)):
            covered = 100 * column(summary, f"coverage_{share}", target, "combined").mean()
            show(f"{target}: outcomes inside the {share}% interval", covered, "%", least, most)
    with tempfile.TemporaryDirectory() as folder:
        usage = process(*EPIRUN, "backtest", saved(scenario, folder), "--quiet", "--out", Path(folder) / "out")
    show("the three-country backtest, whole command with plots", usage.seconds, "s", at_most=45)


def held_out(data):
    countries = split()[1]
    summary = epirun.backtest(jhu_scenario(data, countries, "2020-07-06", "2021-05-03")).tables["summary"]
    for target in TARGETS:
        ratios = column(summary, "relative_wis", target, "combined")
        show(
            f"{target}: of {len(countries)} held-out countries, those below the baseline",
            (ratios < 1).sum(),
            at_least=0.85 * len(countries),
        )
        show(f"{target}: the worst WIS over the baseline's", ratios.max(), at_most=1.3)
        show(
            f"{target}: outcomes inside the 95% interval",
            100 * column(summary, "coverage_95", target, "combined").mean(),
            "%",
        )


def main():
    one = seconds(lambda: epirun.forecast(ROOT / "scenarios" / "simulated-forecast.yaml"))
    show("one forecast of cases and deaths, beyond start-up", one, "s", at_most=1)
    if data := public_data():
        against_the_hub(data)
        held_out(data)
