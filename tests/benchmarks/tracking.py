"""How fast `epirun rt` is, and how near `renewal` and `cori` come to a known R(t)."""

import datetime
import tempfile
from pathlib import Path

import known_epidemics as known
import numpy as np
import yaml
from measure import EPIRUN, ROOT, process, public_data, seconds, show

from epirun.commands.rt.methods.cori import by_cori
from epirun.commands.rt.methods.renewal import by_renewal
from epirun.observation.delays import delay_weights, serial_interval_weights
from epirun.observation.series import Series

SERIAL_INTERVAL = serial_interval_weights(known.SERIAL_MEAN, known.SERIAL_SD)
DELAY = delay_weights(known.DELAY_MEAN, known.DELAY_SD)
# The tests use other seeds.
SEEDS = range(1000, 1040)
# Cori's windows need some days before these, and its lag some after.
JUDGED = known.DAYS[15:-15]


def renewal(counts):
    return by_renewal(_series(counts), SERIAL_INTERVAL, DELAY, lambda _: None).columns


def cori(counts):
    return by_cori(_series(counts), None, SERIAL_INTERVAL, 7, lambda _: None).columns


def _series(counts):
    return Series("cases", "new", np.arange(len(counts)), counts)


def eight_countries():
    if public_data() is None:
        return
    scenario = yaml.safe_load((ROOT / "scenarios" / "zingano-countries.yaml").read_text(encoding="utf-8"))
    for variant in scenario["variants"].values():
        variant["period"]["through"] = variant["period"]["from"] + datetime.timedelta(days=119)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "countries.yaml"
        file.write_text(yaml.safe_dump(scenario), encoding="utf-8")
        command = [*EPIRUN, "rt", file, "--quiet", "--out", Path(folder) / "out"]
        for what, flags in ("tables only", ["--no-plots"]), ("with nine plots", []):
            usage = process(*command, *flags, repeats=3)
            show(f"seir, 8 countries of 120 days, whole command, {what}", usage.seconds, "s", at_most=5)


def renewal_speed():
    waves = np.exp(0.15 * np.sin(2 * np.pi * np.arange(3650) / 120))
    counts = known.reports(waves, seed=1, first=1000)
    year, decade = (seconds(lambda days=days: renewal(counts[:days]), repeats=3) for days in (365, 3650))
    show("renewal, one year of daily counts", year, "s")
    show("renewal, ten years against one", decade / year, "times")


def accuracy():
    for shape, rt in known.SHAPES.items():
        ours, theirs, covered = [], [], []
        for seed in SEEDS:
            counts = known.reports(rt, seed)
            found, windows = renewal(counts), cori(counts)["Rt"]
            ours.append((found["Rt"] - rt)[JUDGED])
            theirs.append([windows[JUDGED + lag - 7] - rt[JUDGED] for lag in range(7, 15)])
            covered.append((found["lower"] < rt) & (rt < found["upper"]))
        mark = np.sqrt(np.mean(np.square(theirs), axis=(0, 2)).min())
        show(f"{shape}: RMSE of cori, shifted by its best lag", mark)
        show(f"{shape}: RMSE of renewal", np.sqrt(np.mean(np.square(ours))), at_most=mark)
        show(f"{shape}: days inside renewal's 95% interval", 100 * np.mean(covered), "%", at_least=90)


def main():
    eight_countries()
    renewal_speed()
    accuracy()
