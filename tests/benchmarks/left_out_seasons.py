"""The pooled methods on seasons that their networks were not trained on. Their settings are chosen by this."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from measure import public_data, show
from tuning import fit_seasonal, seasons
from weekly_series import scenario_of

import epirun
from epirun.analysis.forecast.seasonal import network
from epirun.hubverse import MEDIAN

SEASONS = [season for season in range(2003, 2023) if season not in fit_seasonal.PANDEMIC_SEASONS]
METHODS = ("auto", "seasonal", "momentum", "combined")
# The signal, whether it is made into admissions, its places, its weeks before October, and the shift of its dates.
SETTINGS = {
    "ten regions, three years": ("ILI+ in regions", True, 10, 156, 0),
    "the same, half a year later": ("ILI+ in regions", True, 10, 156, 26),
    "one region, from August": ("ILI+ in regions", True, 1, 8, 0),
    "one region, from August, half a year later": ("ILI+ in regions", True, 1, 8, 26),
    "percent ILI in ten regions, three years": ("ILI in regions", False, 10, 156, 0),
}
FIRST_WEEK, DATES, PEAK_WEEKS = 9, 29, (13, 17, 21, 25, 29)


def use_networks_without(left_out, examples, folder):
    kept = {member: own.without(left_out) for member, own in examples.items()}
    networks = {member: fit_seasonal.trained(own, seeds=2) for member, own in kept.items()}
    network.WEIGHTS = folder / "weights.npz"
    np.savez(network.WEIGHTS, **fit_seasonal.arrays(networks, kept["seasonal"]))
    network.shipped.cache_clear()
    network.network.cache_clear()


def season_scenario(season, setting, folder):
    """A scenario of the weeks through the season's end, their values, and the date of the season's first week."""
    signal, as_admissions, places, past, shift = SETTINGS[setting]
    rng, start = np.random.default_rng(season), np.flatnonzero(seasons.season_of(seasons.DAYS) == season)[0]
    values = rng.permutation(seasons.signals()[signal][:, start + FIRST_WEEK - past : start + 52])[:places]
    values = seasons.as_admissions(values, rng) if as_admissions else values
    first = np.datetime64(int(seasons.DAYS[start]) + 7 * shift, "D")
    return scenario_of(folder, values, first + 7 * 51, name=f"{season} {setting}"), values, first


def backtest(scenario, first):
    dates = {"from": str(first + 7 * FIRST_WEEK), "through": str(first + 7 * (FIRST_WEEK + DATES - 1))}
    summary = epirun.backtest(scenario | {"backtest": dates | {"methods": list(METHODS[1:])}}).tables["summary"]
    found = {method: np.log(summary["relative_wis"][summary["method"] == method]).mean() for method in METHODS}
    return found | {"coverage": summary["coverage_95"][summary["method"] == "auto"].mean()}


def peaks(scenario, values, first):
    """For each place and some dates: whether the peak's week and height were inside their 50% and 95% intervals."""
    for week in PEAK_WEEKS:
        table = epirun.forecast(scenario | {"period": {"through": str(first + 7 * week)}}).tables["peak"]
        for place, season in enumerate(values[:, -52:]):
            rows = table["location"] == f"P{place}"
            outcomes = {"week_ending": first + 7 * np.nanargmax(season), "value": np.nanmax(season)}
            # A peak that is said to have passed is easy, and a very sparse series has none.
            if rows.any() and table["week_ending"][rows][MEDIAN] > first + 7 * week:
                yield {
                    (column, share): table[column][rows][lower] <= outcome <= table[column][rows][-1 - lower]
                    for column, outcome in outcomes.items()
                    for share, lower in ((50, 6), (95, 1))
                }


def main():
    if not public_data():
        return
    examples, scores, hits = {member: fit_seasonal.examples(member) for member in seasons.SHARES}, defaultdict(list), []
    with tempfile.TemporaryDirectory() as name:
        for fold in range(seasons.FOLDS):
            use_networks_without(
                [own for own in range(1997, 2024) if own % seasons.FOLDS == fold], examples, Path(name)
            )
            for season in (own for own in SEASONS if own % seasons.FOLDS == fold):
                for index, setting in enumerate(SETTINGS):
                    scenario, values, first = season_scenario(season, setting, Path(name))
                    scores[setting].append(backtest(scenario, first))
                    hits += peaks(scenario, values, first) if index == 0 else []
    for setting, found in scores.items():
        for method in METHODS:
            show(f"{setting}: {method} over the baseline", np.exp(np.mean([own[method] for own in found])))
        show(f"{setting}: inside auto's 95% interval", 100 * np.mean([own["coverage"] for own in found]), "%")
    for column, share in hits[0]:
        what = f"the peak's {'height' if column == 'value' else 'week'} inside its {share}% interval, of {len(hits)}"
        show(what, 100 * np.mean([own[column, share] for own in hits]), "%")
