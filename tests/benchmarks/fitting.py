"""How fast fits are, and how often their intervals hold the truth."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from helpers import read_csv, row_of
from measure import EPIRUN, ROOT, process, public_data, saved, show
from outbreaks import TRUTH, fit_scenario, noisy_cases, true_cases, write_series
from scipy.integrate import odeint
from scipy.optimize import dual_annealing

import epirun
from epirun.analysis.fit.search import multistart
from epirun.commands.fit.inputs import read_problem
from epirun.scenario.load import load_scenario
from epirun.solvers.request import Settings

BUENOS_AIRES, GOAL = ROOT / "scenarios/buenos-aires-fit.yaml", 2.9


class Reached(Exception):
    pass


def scipy_seconds(problem, seed):
    """In log scale, as our own search is, and stopped at the first point that is good enough."""
    observed = problem.objective.terms[0].observed

    def slopes(y, _t, beta, alpha, incubation, infectious):
        s, e, i, r, _ = y.tolist()
        living, mu = s + e + i + r, 3.6e-5
        new = beta * s * i / living
        onset, recovery = e / incubation, i / infectious
        return [
            mu * (living - s) - new,
            new - onset - mu * e,
            onset - recovery - (alpha + mu) * i,
            recovery - mu * r,
            alpha * i,
        ]

    def rmse(logs):
        alpha, *betas, incubation, infectious, exposed = np.exp(logs).tolist()
        state, dead = [14_839_026 - 100 - exposed, exposed, 100, 0, 0], []
        # Piece by piece, since stepping across an edge is too rough for the local search's differences.
        for beta, days in zip(betas, (31, 19, 11), strict=True):
            *_, state = rows = odeint(
                slopes, state, np.arange(days + 1), (beta, alpha, incubation, infectious), mxstep=5000
            )
            dead += rows[1:, 4].tolist()
        if (error := np.sqrt(np.mean((dead - observed) ** 2))) <= GOAL:
            raise Reached
        return error

    low, high, start = (
        np.log([getattr(parameter, key) for parameter in problem.parameters]) for key in ("low", "high", "start")
    )
    began = time.perf_counter()
    try:
        dual_annealing(rmse, list(zip(low, high, strict=True)), x0=start, rng=seed, maxfun=30_000)
    except Reached:
        return time.perf_counter() - began, True
    return time.perf_counter() - began, False


def our_seconds(problem, seed):
    objective, began = problem.objective, time.perf_counter()
    goal = objective.observations / 2 * (np.log(2 * np.pi * GOAL**2) + 1)
    with np.errstate(all="ignore"):
        is_reached = any(stage.nll.min() <= goal for stage in multistart(objective, np.random.default_rng(seed)))
    return time.perf_counter() - began if is_reached else np.inf


def published(out):
    usage = process(*EPIRUN, "fit", BUENOS_AIRES, "--variant", "reported", "--out", out, repeats=3)
    show("the Buenos Aires fit with intervals and plots, whole process", usage.seconds, "s", at_most=10)
    scenario = load_scenario(BUENOS_AIRES)
    problem = read_problem(scenario.variants[0], scenario.variants, Settings())
    ours = statistics.median(our_seconds(problem, seed) for seed in range(1, 6))
    times, reached = zip(*(scipy_seconds(problem, seed) for seed in range(1, 6)), strict=True)
    show(
        f"dual_annealing over odeint to an RMSE of {GOAL} ({sum(reached)} of 5 seeds got there)",
        statistics.median(times),
        "s",
    )
    show("that over our search's time", statistics.median(times) / ours, "times", at_least=30)
    usage = process(*EPIRUN, "compare", ROOT / "scenarios/nine-countries.yaml", "--out", out, repeats=3)
    show("nine countries by three methods with plots, whole process", usage.seconds, "s", at_most=15)


def posterior(folder):
    scenario = {"extends": ROOT / "scenarios/simulated-fit.yaml"}
    usage = process(*EPIRUN, "fit", saved(scenario, folder), "--no-plots", "--out", folder / "posterior")
    show("a posterior of five parameters, a dispersion and weekday effects", usage.seconds, "s", at_most=20)
    show(
        "its least effective sample size",
        min(float(row["ess"]) for row in read_csv(folder / "posterior/posterior.csv")),
        at_least=1000,
    )


def coverage(folder):
    random, covered = np.random.default_rng(0), {name: [] for name in (*TRUTH, "T_inf", "total_cases")}
    for seed in range(1000, 1200):
        truth = {"Rt": random.uniform(1.6, 3), "initial.I": random.uniform(5, 50), "T_inf": random.uniform(3, 5)}
        scenario = fit_scenario(write_series(folder, noisy_cases(seed, *truth.values()), name=str(seed)))
        scenario["fit"]["estimate"]["T_inf"] = {"min": 1, "max": 20}
        tables = epirun.fit(scenario | {"metrics": {"total_cases": {"total": "cases"}}}).tables
        for name, value in truth.items():
            row = row_of(tables["estimates"], parameter=name)
            covered[name].append(row["lower"] <= value <= row["upper"])
        row = row_of(tables["summary"], variant="base")
        covered["total_cases"].append(
            row["total_cases_lower"] <= true_cases(*truth.values()).sum() <= row["total_cases_upper"]
        )
    for name, hits in covered.items():
        show(f"200 simulated epidemics: 95% intervals that hold the true {name}", 100 * np.mean(hits), "%", 90, 99)


def main():
    with tempfile.TemporaryDirectory() as name:
        if public_data():
            published(Path(name) / "out")
        posterior(Path(name))
        coverage(Path(name))
