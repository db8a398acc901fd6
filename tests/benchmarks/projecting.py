"""How projections from past dates fared, against the flat baseline. The priors were chosen on other countries."""

import numpy as np
from drifting import COUNTRIES, WAVES
from forecasting import column
from measure import public_data, show

import epirun


def main():
    if public_data() is None:
        return
    scenario = {
        "extends": WAVES,
        "forecast": {"cases": "cases", "deaths": "deaths", "method": "model"},
        # 22 Saturdays.
        "backtest": {"from": "2020-07-04", "through": "2021-04-24", "every": 14},
        "variants": {
            name: {"where": {"Country/Region": name}, "population": people} for name, people in COUNTRIES.items()
        },
    }
    summary, ratios = epirun.backtest(scenario).tables["summary"], []
    for target in ("inc case", "inc death"):
        names = ("variant", "coverage_95", "relative_wis", "relative_wis_log")
        for country, held, ratio, log in zip(*(column(summary, name, target, "model") for name in names), strict=True):
            show(f"{country}, {target}: weeks inside the 95% interval", 100 * held, "%", at_least=85)
            show(f"{country}, {target}: WIS over the baseline's ({log:.2f} on a log scale)", ratio, at_most=1)
            ratios.append(ratio)
    show("the geometric mean of those ratios", np.exp(np.log(ratios).mean()), at_most=1)
