"""Fractional orders and diffusion: their speed, how that grows, and their accuracy against exact results."""

import tempfile
from pathlib import Path

import numpy as np
from continuum import SEIR, STILL, decay, front_speed, halvings, mittag_leffler, on_day, on_grid, variance
from measure import EPIRUN, ROOT, process, public_data, saved, seconds, show

import epirun

# By order: the peak of the cases, their total, and I on day 100, from an Adams-Bashforth-Moulton scheme.
ADAMS = {0.9: (18_017.70, 740_190.5, 81_774.1), 0.8: (11_321.48, 693_133.7, 63_563.6)}


def with_memory(days, order=0.9):
    return SEIR | {"days": days, "fractional": {"order": order}}


def whole_process(scenario, folder, *flags):
    return process(*EPIRUN, "simulate", saved(scenario, folder), "--out", folder / "out", *flags)


def memory_speed(folder):
    epirun.simulate(with_memory(1))
    year, decade = (seconds(lambda days=days: epirun.simulate(with_memory(days)), 15) for days in (365, 3650))
    show("a fractional year of SEIR, in a running process", year, "s", at_most=0.1)
    show("ten years, against one", decade / year, "times", at_most=15)

    # In turns, since the machine's load changes by more than these differences.
    scenarios = with_memory(365), with_memory(1), SEIR | {"days": 1}
    rounds = np.array([[whole_process(own, folder, "--no-plots").seconds for own in scenarios] for _ in range(21)])
    show("the command, beyond that for one fractional day", np.median(rounds[:, 0] - rounds[:, 1]), "s", at_most=0.1)
    show("  and beyond one ordinary day, whose kernel is shorter", np.median(rounds[:, 0] - rounds[:, 2]), "s")
    sweep = with_memory(365, "a") | {"parameters": {"a": 0.9}}
    sweep["sweep"] = {"vary": {"a": {"min": 0.5, "max": 1, "count": 2000}}}
    show("a year in a sweep of the order, on one core", seconds(lambda: epirun.sweep(sweep, jobs=1), 3) / 2, "ms")


def memory_accuracy():
    errors = []
    for order in (0.1, 0.5, 0.9):
        for rate in (0.01, 0.5, 1e4):
            found = epirun.simulate(decay(order, rate, 3650)).tables["daily"]
            errors.append(abs(found["A"][1:] / (1000 * mittag_leffler(order, rate, found["day"][1:])) - 1).max())
    show("decay for ten years: worst relative error", max(errors), at_most=1e-5)
    errors = []
    for order, expected in ADAMS.items():
        found = epirun.simulate(with_memory(300, order)).tables["daily"]
        errors.append(abs(np.divide([found["cases"].max(), found["cases"].sum(), found["I"][100]], expected) - 1).max())
    show("SEIR against an Adams scheme: worst relative error", max(errors), at_most=1e-5)
    nearly, ordinary = (epirun.simulate(with_memory(300, a)).tables["daily"]["I"] for a in (1 - 1e-14, 1))
    show("the fractional solver at order 1 against the ordinary one", abs(nearly / ordinary - 1).max(), at_most=1e-5)


def outbreak(side, diffusion, days=365):
    seed = f"10 * exp(-((x - {side / 4})^2 + (y - {side / 4})^2))"
    scenario = on_grid([side, side], 0.5, diffusion, days, seed, "seir")
    scenario["space"]["maps"] = [0, 50, 100]
    return scenario


def space_speed(folder):
    for words, diffusion in (("I diffuses", {"I": 0.8}), ("all diffuse", dict.fromkeys("SEIR", 0.8))):
        usage = whole_process(outbreak(200, diffusion), folder)
        show(f"SEIR on 200 by 200 cells for a year, with all plots; {words}", usage.seconds, "s", at_most=30)
        show("  its memory", usage.megabytes, "MB", at_most=1000)

    def timed(scenario):
        epirun.simulate(scenario | {"days": 1, "space": scenario["space"] | {"maps": 0}})
        return seconds(lambda: epirun.simulate(scenario), 1)

    small = timed(outbreak(100, {"I": 0.8}))
    show("100 by 100 cells, solving alone", small, "s")
    show("  four times the cells", timed(outbreak(200, {"I": 0.8})) / small, "times")
    show("  10,000 times the diffusion", timed(outbreak(100, {"I": 8000})) / small, "times")
    lakes = {"population": {"per_cell": "1000 * floor(min(1, 1.8 + sin(x) * sin(y)))"}}
    for coefficient in (0.8, 80, 8000):
        show(f"  among lakes, with a diffusion of {coefficient}", timed(outbreak(100, {"I": coefficient}) | lakes), "s")
    show(
        "50 by 50 cells with a fractional order", timed(outbreak(50, {"I": 0.8}) | {"fractional": {"order": 0.9}}), "s"
    )
    show("100 by 100 cells with one", timed(outbreak(100, {"I": 0.8}) | {"fractional": {"order": 0.9}}), "s")


def space_accuracy():
    maps = epirun.simulate(on_grid([200, 200], 0.5, {"I": 0.8}, 50, "exp(-(x - 50)^2 - (y - 50)^2)", STILL)).tables
    first, last = (on_day(maps["maps"], day) for day in (0, 50))
    errors = [abs((variance(last, axis) - variance(first, axis)) / (2 * 0.8 * 50) - 1) for axis in "xy"]
    show("the variance's growth: relative error", max(errors), at_most=1e-4)
    show("the share of people lost or gained", abs(last["I"].sum() / first["I"].sum() - 1))
    for spacing in (0.1, 1, 2):
        line = on_grid(round(300 / spacing), spacing, {"I": 1}, 200, "10 * exp(-x^2)")
        speed = front_speed(epirun.simulate(line).tables["arrival"], 140) / (2 * np.sqrt(0.375))
        bounds = {"at_least": 0.97, "at_most": 1} if spacing < 1 else {}
        show(f"a front's speed over its limit, at a spacing of {spacing}", speed, **bounds)
    show("order of convergence in the spacing", np.log2(halvings(epirun.simulate)[-1]), at_least=1.9, at_most=2.1)


def main():
    with tempfile.TemporaryDirectory() as folder:
        memory_speed(Path(folder))
        memory_accuracy()
        space_accuracy()
        space_speed(Path(folder))
    if public_data():
        path = ROOT / "scenarios/buenos-aires-memory.yaml"
        show("Buenos Aires, with eight estimates", seconds(lambda: epirun.fit(path, variants="fractional"), 1), "s")
