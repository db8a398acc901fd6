"""Reporting triangles whose eventual counts are known: simulated ones, and those of the public data."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from epirun.analysis.rt.cori import PRIOR_RATE, PRIOR_SHAPE
from epirun.observation.delays import delay_weights, serial_interval_weights
from epirun.observation.triangle import Triangle

SERIAL_INTERVAL = serial_interval_weights(5, 2)
# From Monday: the chance that a report that is due gets published, and the effect on the number of events.
OFFICE_HOURS = np.array([1, 1, 1, 1, 1, 0.3, 0.0])
BUSY_WEEKDAYS = np.array([1.25, 1.15, 1.1, 1.1, 1.05, 0.75, 0.6])
MONDAY = 4


def as_of(complete, dates=None, max_delay=None, first_day=MONDAY, step=1):
    """The triangle of the first `dates` rows of `complete` totals, as it stood on the last of them."""
    totals = complete[:dates, : None if max_delay is None else max_delay + 1].astype(float)
    totals[np.arange(totals.shape[1]) > np.arange(len(totals))[::-1, None]] = np.nan
    return Triangle(totals, first_day, step)


def reported(rng, counts, delay, published=None):
    """The complete totals of `counts` that begin on a Monday. `delay` has a weight for each step, or a row of them
    for each date. A report that is due is published with its weekday's chance, and otherwise waits."""
    steps = np.pad(rng.multinomial(counts, delay), ((0, 0), (0, 7)))
    if published is not None:
        for column in range(steps.shape[1] - 1):
            waiting = rng.binomial(steps[:, column], 1 - published[(np.arange(len(steps)) + column) % 7])
            steps[:, column] -= waiting
            steps[:, column + 1] += waiting
    return steps.cumsum(axis=1)


def renewal_counts(rng, rt, days, last_mean, effects=None):
    """A Poisson renewal process with a constant R, under way from the start, that ends near `last_mean` a day."""
    lags = np.arange(len(SERIAL_INTERVAL))
    rates = np.linspace(-0.3, 0.3, 6001)
    growth = rates[np.abs(rt * np.exp(-np.outer(rates, lags)) @ SERIAL_INTERVAL - 1).argmin()]
    counts = list(last_mean * np.exp(growth * (lags - len(lags) - days)))
    for day in range(days):
        mean = rt * SERIAL_INTERVAL[1:] @ counts[: -len(lags) : -1]
        counts.append(rng.poisson(mean * (1 if effects is None else effects[day % 7])))
    return np.array(counts[len(lags) :])


@dataclass(frozen=True)
class LineList:
    rt: float
    complete: np.ndarray


def random_line_list(seed):
    """An outbreak of 40 to 120 days with a constant R from 0.7 to 1.5, and a mean delay of 2 to 10 days."""
    rng = np.random.default_rng(seed)
    rt, days, mean = rng.uniform(0.7, 1.5), rng.integers(40, 121), rng.uniform(2, 10)
    last_mean = np.exp(rng.uniform(np.log(20), np.log(3000)))
    while (counts := renewal_counts(rng, rt, days, last_mean))[-7:].mean() < 10:
        last_mean *= 1.5
    delay = delay_weights(mean, mean * rng.uniform(0.3, 1))
    complete = reported(rng, counts, delay, OFFICE_HOURS if seed % 2 else None)
    return LineList(rt, np.pad(complete, ((0, 0), (0, max(days - complete.shape[1], 0))), mode="edge"))


def whole_paths(triangle, result):
    """The nowcast's paths, with the closed dates before them."""
    closed = triangle.present[: len(triangle.totals) - triangle.open_dates]
    return np.hstack([np.tile(closed, (len(result.draws), 1)), result.draws])


def last_rt(paths):
    """The shapes and rates of the gamma posteriors of Cori's R in each path's last 7 days."""
    weights = np.convolve(SERIAL_INTERVAL, np.ones(7))[: paths.shape[1]]
    return PRIOR_SHAPE + paths[:, -7:].sum(axis=1), PRIOR_RATE + paths[:, : -len(weights) - 1 : -1] @ weights


def rt_level(paths, rt):
    """The chance that the last R is below `rt`, in the equal mixture of the paths' posteriors."""
    shapes, rates = last_rt(paths)
    return special.gammainc(shapes, rates * rt).mean()


def german_totals(data):
    """The first date of the German admissions, in days from 1970, and each stratum's complete totals."""
    table = pl.read_csv(data / "nowcast/nowcast_triangle.csv.gz", try_parse_dates=True).sort("date")
    strata = table.partition_by("stratum", as_dict=True)
    totals = {name: rows.drop("stratum", "date").to_numpy().cumsum(axis=1) for (name,), rows in strata.items()}
    return table["date"].cast(int).min(), totals


def flu_totals(data, max_delay):
    """The first week of each location's influenza admissions, and its totals: NaN before the first snapshot."""
    table = pl.read_csv(
        data / "flusight/flu_as_of.csv.gz", try_parse_dates=True, schema_overrides={"location": str}, null_values="NA"
    ).with_columns(pl.col("as_of", "date").cast(int))
    first = table["date"].min()
    table = table.with_columns(row=(pl.col("date") - first) // 7, delay=(pl.col("as_of") - pl.col("date")) // 7)
    totals = {}
    for (name,), rows in table.filter(pl.col("delay") <= max_delay).partition_by("location", as_dict=True).items():
        totals[name] = np.full((table["row"].max() + 1, max_delay + 1), np.nan)
        totals[name][rows["row"], rows["delay"]] = rows["value"]
    return first, totals
