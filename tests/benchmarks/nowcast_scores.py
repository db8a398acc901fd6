"""How the nowcast scores on German and US admissions and on simulated line lists."""

import numpy as np
import polars as pl
from delayed_reports import as_of, flu_totals, german_totals, last_rt, random_line_list, rt_level, whole_paths
from measure import public_data, show
from numpy.lib.stride_tricks import sliding_window_view

from epirun.analysis.forecast.scores import weighted_interval_score
from epirun.analysis.nowcast.max_delay import choose_max_delay
from epirun.analysis.nowcast.model import nowcast

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
TUNING, HELD_OUT = ("DE", "DE-NI", "DE-HH", "DE-SN", "age05-14"), ("DE-BY", "age60-79")
HORIZONS = 29
# Seeds below 1000 had a part in the tuning.
SEEDS = range(1000, 1400)


def covered(paths, truth):
    lower, upper = np.quantile(paths, [0.025, 0.975], axis=0)
    return (lower <= truth) & (truth <= upper)


def weekly_sums(counts):
    return sliding_window_view(counts, 7, axis=-1).sum(axis=-1)


def growth(counts):
    return counts[..., -7:].sum(axis=-1) / counts[..., -14:-7].sum(axis=-1)


def replay(totals, first_day, day, final):
    """The scores of one day's nowcast, for each horizon. `final` has the hub's truth by row."""
    row = day - first_day
    draws, eventual = nowcast(as_of(totals, row + 1, first_day=first_day)).draws, totals[: row + 1, -1]
    sums = weekly_sums(draws[:, -HORIZONS - 6 :])
    rt = np.divide(*last_rt(eventual[None]))[0]
    return pl.DataFrame(
        {
            "nowcast_date": day,
            "horizon": np.arange(1 - HORIZONS, 1),
            "wis": weighted_interval_score(LEVELS, np.quantile(sums, LEVELS, axis=0).T, final[: row + 1][-HORIZONS:]),
            "sums": covered(sums, weekly_sums(eventual)[-HORIZONS:]),
            "days": covered(draws[:, -HORIZONS:], eventual[-HORIZONS:]),
            "ratios": bool(covered(growth(draws), growth(eventual))),
            "rt": bool(abs(rt_level(draws, rt) - 0.5) < 0.475),
            "rt_error": abs(np.divide(*last_rt(draws)).mean() - rt),
        }
    )


def germany(data):
    first_day, totals = german_totals(data)
    hub, truth = (
        pl.read_csv(data / f"nowcast/nowcast_{name}.csv.gz", try_parse_dates=True).cast({pl.Date: pl.Int64})
        for name in ("hub_wis", "truth")
    )
    ratios, scored = {}, {}
    for stratum in TUNING + HELD_OUT:
        rows, known = hub.filter(stratum=stratum), truth.filter(stratum=stratum)
        final = np.full(len(totals[stratum]), np.nan)
        final[known["date"] - first_day] = known["sum7_final"]
        replays = pl.concat(replay(totals[stratum], first_day, day, final) for day in rows["nowcast_date"].unique())
        scores = scored[stratum] = rows.join(replays, on=["nowcast_date", "horizon"])
        ratios[stratum] = scores["wis"].mean() / scores["ensemble_final"].mean()
        show(f"{stratum}: WIS over the hub's ensemble", ratios[stratum])
        show_coverage(stratum, scores)
        show(f"{stratum}: mean error of the last R", scores["rt_error"].mean())
    for name, strata in (("Tuning strata", TUNING), ("Held-out strata", HELD_OUT), ("All strata", TUNING + HELD_OUT)):
        show(f"{name}: WIS over the hub's ensemble", np.exp(np.log([ratios[s] for s in strata]).mean()), at_most=0.83)
        show_coverage(name, pl.concat(scored[stratum] for stratum in strata), at_least=0.88, at_most=0.99)
    for back in (0, 7, 14, 28):
        scores = pl.concat(scored.values()).filter(horizon=-back)
        show(f"All strata: 95% coverage of the 7-day sums that end {back} days back", scores["sums"].mean())


def show_coverage(name, scores, **targets):
    for column, what in (("sums", "7-day sums"), ("days", "days"), ("ratios", "weekly ratios"), ("rt", "the last R")):
        if column in scores.columns:
            show(f"{name}: 95% coverage of {what}", scores[column].mean(), **targets)


def influenza(data):
    """The last three weeks' counts as they stood 8 weeks on, from the fourth snapshot."""
    first_day, locations = flu_totals(data, 8)
    scores = []
    for totals in locations.values():
        for row in np.flatnonzero(~np.isnan(totals[:, 0] + totals[:, -1]))[3:]:
            triangle = as_of(totals, row + 1, first_day=first_day, step=7)
            draws, eventual = nowcast(triangle).draws[:, -3:], totals[row - 2 : row + 1, -1]
            wis = weighted_interval_score(LEVELS, np.quantile(draws, LEVELS, axis=0).T, eventual)
            scores.append([wis, np.abs(triangle.present[-3:] - eventual), covered(draws, eventual)])
    wis, uncorrected, coverage = np.nanmean(scores, axis=0)[:, ::-1]
    show("Influenza, last three weeks: WIS over uncorrected counts", wis.sum() / uncorrected.sum(), at_most=1)
    for back in range(3):
        show(f"Influenza, {back} weeks back: WIS over uncorrected counts", wis[back] / uncorrected[back])
        show(f"Influenza, {back} weeks back: 95% coverage", coverage[back])


def line_lists():
    scores = {"growth": [], "decline": []}
    for seed in SEEDS:
        outbreak = random_line_list(seed)
        delay = choose_max_delay(as_of(outbreak.complete, max_delay=len(outbreak.complete) - 1))
        triangle, eventual = as_of(outbreak.complete, max_delay=delay), outbreak.complete[:, delay]
        paths = whole_paths(triangle, nowcast(triangle))
        scores["growth" if outbreak.rt > 1 else "decline"].append(
            {
                "sums": bool(covered(paths[:, -7:].sum(axis=1), eventual[-7:].sum())),
                "days": bool(covered(paths[:, -1], eventual[-1])),
                "ratios": bool(covered(growth(paths), growth(eventual))),
            }
        )
    for name, rows in scores.items():
        table, what = pl.DataFrame(rows), f"{len(rows)} line lists in {name}"
        show_coverage(what, table, at_least=0.9, at_most=0.99)


def main():
    line_lists()
    if data := public_data():
        germany(data)
        influenza(data)
