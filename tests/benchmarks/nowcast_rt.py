"""How near `epirun rt` comes to the truth when the last reports are still to come."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from delayed_reports import MONDAY, random_line_list
from measure import public_data, show

import epirun

DATES = ("2021-12-01", "2022-02-01", "2022-03-15")
# The nowcast was tuned on seeds below 1000.
SEEDS = range(2000, 2200)
METHODS = ("cori", "renewal")


def last_rt(scenario):
    """By method, the last R with the ends of its interval."""
    section = {"cases": "cases", "serial_interval": {"mean": 5, "sd": 2}}
    variants = {method: {"rt": section | {"method": method}} for method in METHODS}
    table = epirun.rt(scenario | {"variants": variants}, jobs=1).tables["summary"]
    return dict(zip(METHODS, zip(table["Rt"], table["lower"], table["upper"], strict=True), strict=True))


def germany(data):
    series = {"file": data / "nowcast/nowcast_triangle.csv.gz", "kind": "new", "where": {"stratum": "DE"}}
    for date in DATES:
        then = last_rt({"data": {"cases": series}, "nowcast": {"max_delay": 80, "through": date}})
        final = last_rt({"data": {"cases": series | {"through": date, "incomplete": 0}}, "nowcast": False})
        for method, (rt, lower, upper) in then.items():
            truth = final[method][0]
            what = f"{date}, {method}: {rt:.2f} ({lower:.2f} to {upper:.2f}), {truth:.2f} once complete"
            show(f"{what}; off by", abs(rt - truth), at_most=0.15)
            show("  inside the interval", lower < truth < upper, at_least=1)


def write_line_list(outbreak, file):
    """A row for each case that had been reported by the last date."""
    reports = np.diff(outbreak.complete, prepend=0)
    days, delays = (np.repeat(index.ravel(), reports.ravel()) for index in np.indices(reports.shape))
    table = pl.DataFrame({"onset": MONDAY + days, "report": MONDAY + days + delays})
    table.filter(pl.col("report") < MONDAY + len(reports)).cast(pl.Date).write_csv(file)


def line_lists(folder):
    rows = []
    for seed in SEEDS:
        outbreak, file = random_line_list(seed), Path(folder) / f"{seed}.csv"
        # A steep decline begins with more rows than are worth writing.
        scale = max(outbreak.complete[:, -1].sum() / 1e6, 1)
        if scale > 1:
            outbreak = type(outbreak)(outbreak.rt, thinned(outbreak.complete, scale, seed))
        write_line_list(outbreak, file)
        found = last_rt({"data": {"cases": {"file": file, "kind": "linelist", "date": "onset", "reported": "report"}}})
        file.unlink()
        for method, (rt, lower, upper) in found.items():
            rows.append((method, outbreak.rt > 1, lower < outbreak.rt < upper, rt - outbreak.rt))
    table = pl.DataFrame(rows, ["method", "grows", "covered", "error"], orient="row")
    for method in METHODS:
        own = table.filter(method=method)
        show(f"{method}: 95% coverage of the last R, {len(own)} line lists", own["covered"].mean(), "", 0.9, 0.99)
        for name, part in (("growth", own.filter("grows")), ("decline", own.filter(~pl.col("grows")))):
            show(f"  in {name}, {len(part)} of them", part["covered"].mean())
            show("    bias", part["error"].mean())
            show("    mean absolute error", part["error"].abs().mean())


def thinned(totals, scale, seed):
    return np.random.default_rng(seed).binomial(np.diff(totals, prepend=0), 1 / scale).cumsum(axis=1)


def main():
    with tempfile.TemporaryDirectory() as folder:
        line_lists(folder)
    if data := public_data():
        germany(data)
