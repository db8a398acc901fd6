"""The JHU countries, split by a rule into those that tune the forecasts and those that test them."""

import csv
import datetime
import os
from pathlib import Path

import numpy as np

HUB_COUNTRIES = ("Germany", "Italy", "Poland")
LAST_TUNING_DATE = np.datetime64("2021-02-28")


def jhu_file(kind):
    """The file of `confirmed` cases or of `deaths`."""
    return Path(os.environ["EPIRUN_DATA"]) / "jhu/2021-05-31" / f"time_series_covid19_{kind}_global.csv"


def read_totals(kind):
    """The dates, and each country's cumulative counts with its provinces summed."""
    with jhu_file(kind).open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    dates = [datetime.datetime.strptime(text, "%m/%d/%y") for text in header[4:]]
    totals = {}
    for row in rows:
        totals[row[1]] = totals.get(row[1], 0) + np.array(row[4:], dtype=float)
    return np.array(dates, dtype="datetime64[D]"), totals


def split():
    """The tuning countries and the held-out ones. The hub's three are in neither.

    Of the countries with 10,000 cases and 100 deaths by the last tuning date, in alphabetical order,
    every fourth is held out.
    """
    dates, cases = read_totals("confirmed")
    _, deaths = read_totals("deaths")
    day = np.searchsorted(dates, LAST_TUNING_DATE)
    names = sorted(set(cases) - set(HUB_COUNTRIES))
    held_out = [name for name in names if cases[name][day] >= 10_000 and deaths[name][day] >= 100][3::4]
    return [name for name in names if name not in held_out], held_out
