"""Panels to train `seasonal` on: the history of influenza in the United States, varied at random, and made-up waves."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from scipy import ndimage, signal
from tuning.countries import LAST_TUNING_DATE, read_totals, split

from epirun.analysis.forecast.panel import Panel, finest_step
from epirun.analysis.forecast.seasonal.timing import YEAR, weeks_after_christmas

FIRST_DAY, LAST_DAY = np.array(["1997-10-04", "2023-08-26"], "datetime64[D]").astype(int)
# Before this, the counts of COVID-19 followed the spread of testing.
FIRST_WEEK = np.datetime64("2020-03-20")
DAYS = np.arange(FIRST_DAY, LAST_DAY + 1, 7)
# How often each signal is drawn. ILI+ is the share of visits for influenza-like illness times the tests' positivity.
_INFLUENZA = {
    "ILI+ in states": 20,
    "ILI+ in states, by regional tests": 15,
    "ILI+ in regions": 25,
    "ILI in states": 8,
    "ILI in regions": 7,
    "admissions": 9,
    "FluSurv-NET": 14,
}
SHARES = {"seasonal": _INFLUENZA | {"waves": 18}, "momentum": _INFLUENZA | {"waves": 70, "COVID-19": 40}}
# These counts cover too few years to show a usual Christmas.
_SHORT = ("admissions", "COVID-19")
# Every third season is in the same fold.
FOLDS = 3


def season_of(days):
    """The year in which the season of each day begins, in August."""
    return (days - 212).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def _read(name):
    file = Path(os.environ["EPIRUN_DATA"]) / "flusight" / f"history_{name}.csv.gz"
    return pl.read_csv(file, schema_overrides={"location": pl.String}, try_parse_dates=True, infer_schema_length=None)


def _by_week(rows, place, value):
    rows = rows.select(place, "date", value=value).drop_nulls()
    names, places = np.unique(rows[place].to_numpy(), return_inverse=True)
    values = np.full((len(names), len(DAYS)), np.nan)
    values[places, (rows["date"].to_numpy().astype(int) - FIRST_DAY) // 7] = rows["value"]
    return values


@cache
def signals():
    """By name, a row for each place and a column for each of `DAYS`."""
    ili = _read("ilinet").filter(pl.col("total_patients") > 0)
    regions = ili.filter(pl.col("location").str.starts_with("Region"))
    states = ili.filter(pl.col("location").str.contains(r"^\d\d$"), pl.col("location") < "60")
    number = pl.col("location").str.strip_prefix("Region ").cast(pl.Int64)
    tests = regions.select("date", hhs_region=number, regional="percent_positive")
    percent, positive = pl.col("percent_ili"), pl.col("percent_positive")
    return {
        "ILI+ in states": _by_week(states.filter(pl.col("specimens") >= 20), "location", percent * positive),
        "ILI+ in states, by regional tests": _by_week(
            states.join(tests, ["hhs_region", "date"]), "location", percent * pl.col("regional")
        ),
        "ILI+ in regions": _by_week(regions, "location", percent * positive),
        "ILI in states": _by_week(states, "location", percent),
        "ILI in regions": _by_week(regions, "location", percent),
        # Hospitals had not all begun to report before this.
        "admissions": _by_week(_read("nhsn").filter(pl.col("date") > pl.date(2020, 11, 1)), "location", "value"),
        "FluSurv-NET": _by_week(_read("flusurv"), "catchment", "rate_per_100k"),
        "COVID-19": _covid(),
    }


def _covid():
    """Weekly cases and deaths in the countries, and on the dates, that the other methods were tuned on."""
    rows = []
    for kind, least in ("confirmed", 10_000), ("deaths", 500):
        dates, totals = read_totals(kind)
        ends = np.flatnonzero(np.isin(dates.astype(int), DAYS) & (dates > FIRST_WEEK) & (dates <= LAST_TUNING_DATE))
        rows += [np.diff(totals[country][ends]) for country in split()[0] if totals[country][ends[-1]] >= least]
    values = np.full((len(rows), len(DAYS)), np.nan)
    values[:, np.isin(DAYS, dates[ends[1:]].astype(int))] = rows
    return values


def panel_of(values, last_day):
    return Panel(values, int(last_day), np.array([finest_step(row) for row in values]))


def as_admissions(values, rng, sparse=0):
    """Counts of a random size that follow the values, over the background that admissions have in summer.

    `sparse` is the chance that they are those of a small hospital or a rare disease.
    """
    peaks = np.nanmax(values, axis=1, keepdims=True).clip(1e-9)
    least, most = (80, 3000) if rng.random() >= sparse else (0.2, 80)
    sizes = np.exp(rng.uniform(np.log(least), np.log(most)) + rng.normal(0, 1, (len(values), 1)))
    means = sizes * ((values / peaks) ** rng.uniform(0.75, 1.1) + rng.uniform(0, 0.03))
    return np.where(np.isnan(values), np.nan, rng.poisson(np.nan_to_num(means)))


def waves(rng, places, weeks):
    """Epidemics that keep to no calendar: the log level is a damped oscillation under random shocks."""
    period, damping = rng.uniform(14, 45), rng.uniform(0.88, 0.97)
    cycle = [1, -2 * damping * np.cos(2 * np.pi / period), damping**2]
    shocks = rng.standard_t(5, (places + 1, weeks + 100))
    paths = signal.lfilter([1], np.convolve(cycle, [1, -rng.uniform(0, 0.6)]), shocks)[:, 100:]
    shared = rng.uniform(0.2, 0.95)
    # Some series have hardly any epidemics.
    size = 1 if rng.random() < 0.85 else rng.uniform(0, 0.3)
    logs = (np.sqrt(shared) * paths[:1] + np.sqrt(1 - shared) * paths[1:]) / paths.std() * rng.uniform(0.2, 1.1)
    drift = rng.normal(0, rng.uniform(0, 0.06), (1, weeks)).cumsum(axis=1)
    return np.exp(size * (logs + drift) + rng.normal(0, rng.uniform(0.01, 0.12), logs.shape))


@cache
def holiday_effect(name):
    """For each of `DAYS`, the log of the bump that a signal usually has at Christmas, over a cubic trend."""
    weeks = np.round(weeks_after_christmas(DAYS))
    values = signals()[name]
    logs = np.log((np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0).clip(1)).clip(1e-3))
    sides, holidays = np.r_[-6:-2, 4:8], np.arange(-2, 4)
    bumps = [
        logs[week + holidays] - np.polyval(np.polyfit(sides, logs[week + sides], 3), holidays)
        for week in np.flatnonzero(weeks == 0)
        if (values[:, week + sides] > 0).any(axis=0).all()
    ]
    return np.interp(weeks, holidays, np.median(bumps, axis=0), left=0, right=0)


def reshaped(name, rng):
    """A signal with seasons that it might have had: with a second strain, a little earlier, or with other holidays."""
    values, bump = signals()[name], holiday_effect(name)
    values = values / np.exp(bump)
    if rng.random() < 0.4:
        # Both are of one fold, so that leaving out a fold leaves out all of its seasons.
        other = ndimage.shift(values, (0, round(YEAR * FOLDS * rng.choice([-2, -1, 1, 2]))), order=0, cval=np.nan)
        values = values + np.exp(rng.normal(-0.7, 0.5)) * np.where(np.isnan(other), values, other)
    if rng.random() < 0.7:
        values = np.roll(values, rng.integers(-3, 4), axis=1)
    if rng.random() < 0.5:
        # Admissions follow infections by some days.
        late = rng.uniform(0, 1)
        bump = (1 - late) * bump + late * np.roll(bump, 1)
    return values * np.exp(bump * (1 if rng.random() < 0.6 else rng.uniform(-0.4, 1.1)))


def varied(rng, shares):
    """A panel as a user might have it, and the true last day of each of its weeks, or None if it is made up."""
    name = rng.choice(list(shares), p=np.divide(list(shares.values()), sum(shares.values())))
    places, weeks = rng.choice([1, 4, 12, 52], p=[0.3, 0.15, 0.25, 0.3]), int(rng.uniform(40, 320))
    if name == "waves":
        values, days = waves(rng, places, weeks), None
        last_day = rng.choice(DAYS)
    else:
        values = signals()[name] if name in _SHORT else reshaped(name, rng)
        filled = np.flatnonzero(~np.isnan(values).all(axis=0))
        first = rng.integers(filled[0] - weeks // 2, filled[-1] - weeks // 2)
        chosen = slice(max(first, filled[0]), min(first + weeks, filled[-1] + 1))
        values, days = values[:, chosen], DAYS[chosen]
        values = rng.permutation(values[(values > 0).sum(axis=1) >= 10])[:places]
        # Another climate, or another virus.
        last_day = days[-1] + (7 * rng.integers(52) if rng.random() < 0.2 else 0)
    if not len(values):
        return varied(rng, shares)
    if name not in (*_SHORT, "FluSurv-NET") and rng.random() < (0.3 if name.startswith("ILI in") else 0.8):
        values = as_admissions(values, rng, sparse=0.3 if name == "waves" else 0.12)
    if len(values) > 1 and rng.random() < 0.12:
        # Some places are in another climate.
        for place in rng.choice(len(values), len(values) // 4 + 1, replace=False):
            values[place] = ndimage.shift(values[place], -rng.integers(8, 45), order=0, cval=np.nan)
    if rng.random() < 0.15:
        # Surgeries close, or tests pile up, in the same weeks of each year.
        week = np.round((np.arange(values.shape[1]) + rng.integers(52)) % YEAR).astype(int)
        values = values * np.exp(np.append(rng.normal(-0.15, 0.25) * rng.uniform(0.3, 1, 2), np.zeros(52))[week])
    return panel_of(values, last_day), days
