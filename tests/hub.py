"""A backtest on the European forecast hub's snapshots, beside its ensemble."""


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
