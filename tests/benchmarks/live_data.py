"""How fast a nowcast is, and how R(t) for many places scales."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from measure import EPIRUN, process, public_data, saved, show

DAYS = 365


def places(count, folder):
    """A long file of a year of noisy waves in each place, by date as agencies publish them."""
    random, days = np.random.default_rng(count), np.arange(DAYS)
    levels, phases = np.exp(random.uniform(0, 6, (count, 1))), random.uniform(0, 2 * np.pi, (count, 1))
    means = levels * np.exp(1.5 * np.sin(2 * np.pi * days / 150 + phases)) * np.where(days % 7 > 4, 0.6, 1.16)
    table = {
        "date": np.repeat(np.datetime64("2023-01-02") + days.astype("timedelta64[D]"), count),
        "place": np.tile([f"place {index}" for index in range(count)], DAYS),
        "cases": random.poisson(random.gamma(30, means / 30)).T.ravel(),
    }
    pl.DataFrame(table).write_csv(file := Path(folder) / f"places-{count}.csv")
    return file


def many_places(folder):
    usage = {}
    for method, count in (("cori", 300), ("cori", 3000), ("renewal", 300)):
        scenario = {
            "for_each": "place",
            "data": {"cases": {"file": places(count, folder), "column": "cases", "kind": "new"}},
            "rt": {"method": method, "cases": "cases", "serial_interval": {"mean": 5, "sd": 2}},
        }
        command = [*EPIRUN, "rt", saved(scenario, folder), "--no-plots", "--quiet", "--out", Path(folder) / "rt"]
        usage[method, count] = process(*command)
    large = usage["cori", 3000]
    show("cori, 3,000 places of a year each, whole command", large.seconds, "s", at_most=60)
    show("  its peak memory", large.megabytes, "MB", at_most=1000)
    show("  against 300 places", large.seconds / usage["cori", 300].seconds, "times", at_most=10)
    show("renewal, 300 places of a year each, whole command", usage["renewal", 300].seconds, "s")
    show("  on one core, against all", process(*command, "--jobs", 1).seconds / usage["renewal", 300].seconds, "times")


def one_nowcast(folder):
    if (data := public_data()) is None:
        return
    series = {"file": data / "nowcast" / "nowcast_triangle.csv.gz", "kind": "new", "where": {"stratum": "DE"}}
    file = saved({"data": {"admissions": series}, "nowcast": {"max_delay": 80, "through": "2022-02-01"}}, folder)
    (tiny := Path(folder) / "tiny.csv").write_text("date,cases\n2021-01-01,1\n2021-01-02,2\n", encoding="utf-8")
    flags = ["--no-plots", "--quiet", "--out", Path(folder) / "out"]
    commands = ["data", tiny, "--kind", "new"], ["nowcast", file]
    # In turn, since a shared machine's speed drifts by more than the difference.
    pairs = [[process(*EPIRUN, *command, *flags).seconds for command in commands] for _ in range(15)]
    start_up, beyond = np.median(pairs, axis=0)[0], np.median(np.diff(pairs))
    show("start-up: `data` on a file of two rows", start_up, "s")
    show("one nowcast of the German triangle, beyond that", beyond, "s", at_most=0.2)


def main():
    with tempfile.TemporaryDirectory() as folder:
        one_nowcast(folder)
        many_places(folder)
