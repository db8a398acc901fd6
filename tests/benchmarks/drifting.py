"""Fits in which parameters drift: their speed, their errors against data and a known R(t), and their intervals."""

import tempfile
from pathlib import Path

import drifting_epidemics as known
import numpy as np
from helpers import read_csv, rows_of
from long_mcmc import SMALL_KNOTS, STEP_SD, long_mcmc, small_case
from measure import EPIRUN, ROOT, process, public_data, saved, show

import epirun

WAVES = ROOT / "scenarios/germany-waves.yaml"
COUNTRIES = {"Germany": 83.2e6, "Italy": 59.6e6, "Poland": 38e6}
# The priors were chosen on seeds below 30.
SEEDS, DAYS = range(1000, 1100), 150


def waves(country, **keys):
    return {"extends": WAVES, "where": {"Country/Region": country}, "population": COUNTRIES[country], **keys}


def three_waves(folder):
    out = folder / "out"
    for country in COUNTRIES:
        usage = process(*EPIRUN, "fit", saved(waves(country), folder), "--out", out, EPIRUN_CACHE=str(folder / country))
        show(f"{country}: the fit with intervals, draws and plots, from an empty cache", usage.seconds, "s", at_most=30)
        for row, most in zip(read_csv(out / "errors.csv"), (6, 10), strict=True):
            show(
                f"{country}: median weekly error of {row['series']}",
                100 * float(row["median_error"]),
                "%",
                at_most=most,
            )
    half = waves("Germany", days=270, period={"from": "2020-03-01", "through": "2020-10-04"})
    short, long = (
        process(*EPIRUN, "fit", saved(own, folder), "--no-plots", "--out", out, repeats=3).seconds
        for own in (half, waves("Germany"))
    )
    show("Germany: 477 days against 239, without plots", long / short, "times", at_most=5)


def known_truth(data, folder):
    file, errors = data / "simulated/rt_known_truth.csv", []
    rows = read_csv(file)
    for replicate in dict.fromkeys(row["replicate"] for row in rows):
        scenario = {
            "model": {"extends": "seir", "outputs": {"infections": {"count": "infection"}}},
            "population": 2e6,
            "start": "2020-01-06",
            "days": 151,
            "initial": {"I": 60},
            "parameters": {"T_inc": 4, "T_inf": 4},
            "data": {"cases": {"file": file, "column": "cases", "kind": "new", "where": {"replicate": replicate}}},
            "fit": {
                "observe": {"cases": {"output": "infections", "delay": {"mean": 8, "sd": 4}, "weekday": True}},
                "estimate": {
                    "Rt": {"min": 0.1, "max": 8, "random_walk": {"every": 7}},
                    "initial.I": {"min": 1, "max": 1000},
                },
            },
        }
        epirun.fit(scenario, out=folder / "known", plots=False)
        found = epirun.simulate(folder / "known/fitted.yaml").tables["daily"]["R_eff"]
        truth = np.array([float(row["true_R"]) for row in rows if row["replicate"] == replicate])
        errors.append(abs(found - truth)[20:144].mean())
    show(
        f"known R(t): mean absolute error of R_eff ({', '.join(f'{e:.3f}' for e in errors)})",
        np.mean(errors),
        at_most=0.04,
    )


def coverage(folder):
    held = {kind: [] for kind in known.SHAPES}
    for seed in SEEDS:
        random, kind = np.random.default_rng(seed), known.SHAPES[seed % len(known.SHAPES)]
        rt = known.shape(kind, DAYS, random)
        file = known.write_table(folder / f"{seed}.csv", cases=known.reports(known.solved(rt)[1], random))
        path = rows_of(epirun.fit(known.scenario(file, DAYS, weekday=True)).tables["paths"], parameter="Rt")
        held[kind].append((path["lower"] <= rt[:DAYS]) & (rt[:DAYS] <= path["upper"]))
    for kind, days in held.items():
        show(f"{kind}: days inside the path's 95% interval", 100 * np.mean(days), "%")
    show(
        f"{len(SEEDS)} epidemics: days inside the path's 95% interval", 100 * np.mean(list(held.values())), "%", 88, 99
    )


def against_mcmc(folder):
    for sd, what in ((STEP_SD, "a given sd"), (None, "estimated steps")):
        scenario, counts = small_case(folder, seed=1, sd=sd)
        found, chain = epirun.fit(scenario).tables["paths"], long_mcmc(counts, 12_000, sd)
        ours, theirs = (
            np.array([found[end][SMALL_KNOTS] for end in ("lower", "upper")]),
            np.quantile(chain, [0.025, 0.975], axis=0),
        )
        widths = np.ptp(ours, axis=0) / np.ptp(theirs, axis=0)
        label = f"{what}: ends off a long MCMC's (widths {widths.min():.2f} to {widths.max():.2f} times), worst"
        show(label, 100 * (abs(ours - theirs) / np.ptp(theirs, axis=0)).max(), "% of it")


def main():
    with tempfile.TemporaryDirectory() as name:
        if data := public_data():
            three_waves(Path(name))
            known_truth(data, Path(name))
        against_mcmc(Path(name))
        coverage(Path(name))
