"""The backtests that judge the forecasts: against the European hub, and on countries kept out of the tuning."""

import numpy as np


def hub_scenario(data):
    folder = data / "forecast_hub"
    series = {}
    for target in ("cases", "deaths"):
        series[target] = {"file": folder / f"truth_as_of_{target}.csv", "as_of": "as_of", "date": "date"}
        series[f"final_{target}"] = {"file": folder / f"truth_{target}.csv", "through": "2022-03-01"}
    return {
        "name": "hub",
        "data": {name: {"kind": "new", "column": "value", **keys} for name, keys in series.items()},
        "forecast": {"cases": "cases", "deaths": "deaths"},
        "backtest": {
            "from": "2021-03-08",
            "through": "2021-12-27",
            "truth": {"cases": "final_cases", "deaths": "final_deaths"},
            "against": {"ensemble": folder / "ensemble_*.csv"},
        },
        "variants": {country: {"where": {"location": country}} for country in ("DE", "IT", "PL")},
    }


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
