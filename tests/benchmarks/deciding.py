"""`epirun optimise` against SciPy's differential evolution over odeint, and the order of vaccination in Germany.

SciPy's search takes many minutes for each seed, so its time is put together from two parts: the seconds that odeint
takes for a choice over all draws, and the choices that differential evolution tries. Those are counted on the same
problem, solved by epirun's kernel.
"""

import itertools
import statistics
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
from decisions import GERMAN_AGES, GERMANY, best_order, simulated_orders
from helpers import read_csv
from measure import EPIRUN, ROOT, process, public_data, saved, seconds, show
from scipy.integrate import odeint
from scipy.optimize import NonlinearConstraint, differential_evolution

from epirun.analysis.runs import Runner
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.request import Settings
from epirun.workflows.uncertainty import parameter_draws

LIMIT, BOUNDS, AS_GOOD, SEEDS = 11_000, [(0, 0.9), (0, 150)], 0.001, 9
LOCKDOWN = {
    "extends": ROOT / "scenarios/least-lockdown.yaml",
    "variants": None,
    "baseline": None,
    "optimise": {
        "choose": {
            name: {"min": low, "max": high} for name, (low, high) in zip(("cut", "begins"), BOUNDS, strict=True)
        },
        "minimise": "cut",
        "subject_to": {"capacity": {"holds": f"most_beds <= {LIMIT}", "probability": 0.9}},
    },
}


def slopes(y, _t, rt, severe):
    s, e, i, first, second, third = y.tolist()
    infection = rt / 4 * s * i / 5e6
    stages = severe / 4 * i - 0.3 * first, 0.3 * (first - second), 0.3 * (second - third)
    return [-infection, infection - e / 3, e / 3 - i / 4, *stages]


def peak_by_odeint(cut, begins, rt, severe):
    """At a tolerance that keeps four digits, which is all that the search needs."""
    state, peak = [5e6 - 200, 0, 200, 0, 0, 0], 0
    for first, end, factor in ((0, begins, 1), (begins, begins + 60, 1 - cut), (begins + 60, 364, 1)):
        times = [first, *range(int(first) + 1, int(end) + 1), end]
        rows = odeint(slopes, state, times, (rt * factor, severe), rtol=1e-5, atol=1e-3)
        state, peak = rows[-1], max(peak, rows[1:-1, 3:].sum(axis=1).max())
    return peak


def scipy_choices(quantile, cut, seed):
    """With SciPy's defaults but no polish: the choices tried up to the very first that is as good, and in all.

    A search that ends short of that is counted as if it had got there.
    """
    tried = {}

    def margin(point):
        found = quantile(*point)
        tried[tuple(point)] = found <= LIMIT and point[0] <= cut + AS_GOOD
        return found

    constraint = NonlinearConstraint(margin, -np.inf, LIMIT)
    differential_evolution(lambda point: point[0], BOUNDS, constraints=constraint, rng=seed, polish=False)
    return [*tried.values(), True].index(True) + any(tried.values()), len(tried)


def lockdown(folder):
    path = saved(LOCKDOWN, folder)

    def whole(*words):
        usages = (
            process(
                *EPIRUN, "optimise", path, "--out", folder / "out", *words, EPIRUN_CACHE=tempfile.mkdtemp(dir=folder)
            )
            for _ in range(3)
        )
        return statistics.median(usage.seconds for usage in usages)

    ours, alone = whole(), whole("--jobs", "1", "--no-plots")
    show("a lockdown's date and strength over 1,000 draws, compiled afresh, with plots", ours, "s", at_most=10)
    show("the same with one job and no plots", alone, "s")
    (row,) = read_csv(folder / "out/summary.csv")
    cut, begins = float(row["cut"]), float(row["begins"])

    scenario = scenario_from_mapping(LOCKDOWN)
    draws = parameter_draws(scenario.variants[0], scenario.all_variants)
    names = ["cut", "begins", *draws]
    runner = Runner(model_of(scenario.variants[0], names), (), ["most_beds"], names, Settings(tolerance=1e-7))

    @cache
    def quantile(cut, begins):
        return np.sort(runner.run({"cut": cut, "begins": begins, **draws}).metrics["most_beds"])[899]

    def by_odeint():
        return np.sort([peak_by_odeint(cut, begins, *own) for own in zip(draws["Rt"], draws["severe"], strict=True)])[
            899
        ]

    show(
        "odeint's 90% quantile of the peak at that answer, off the limit",
        100 * abs(by_odeint() / LIMIT - 1),
        "%",
        at_most=0.2,
    )
    each = seconds(by_odeint, 3)
    as_good, in_all = np.median([scipy_choices(quantile, cut, seed) for seed in range(SEEDS)], axis=0)
    show("odeint, one choice over 1,000 draws", each, "s")
    show(f"choices until SciPy is first within {AS_GOOD}, median of {SEEDS} seeds", as_good)
    show("  its time over epirun's, one job each", each * as_good / alone, "times", at_least=100)
    show("choices until SciPy stops by itself", in_all)
    show("  its time over epirun's", each * in_all / alone, "times")


def germany():
    for objective in ("total_deaths", "years_lost"):
        began = time.perf_counter()
        order, value = best_order(GERMANY, objective)
        show(f"Germany's 16 groups, the order for {objective}", time.perf_counter() - began, "s")
        swaps = [[{a: b, b: a}.get(age, age) for age in order] for a, b in itertools.combinations(order, 2)]
        others = simulated_orders(GERMANY, [GERMAN_AGES[::-1], GERMAN_AGES, *swaps])[objective]
        for label, other in (
            ("oldest first", others[0]),
            ("youngest first", others[1]),
            ("the best swap", others[2:].min()),
        ):
            show(f"  over {label}", round(value / other, 6), "", at_most=1)


def main():
    with tempfile.TemporaryDirectory() as name:
        lockdown(Path(name))
    if public_data():
        germany()
