"""Stochastic runs on one core: their speed against a C loop and rebop, and their accuracy against exact results."""

import ctypes
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from chains import final_sizes, sampled
from helpers import decay
from measure import EPIRUN, ROOT, process, saved, show

from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.request import RUN_NUMBER, Request
from epirun.solvers.solver import Solver
from epirun.workflows.runner import solver_settings

SIR = {"model": "sir", "population": 10_000, "days": 200, "initial": {"I": 10}, "parameters": {"Rt": 2, "T_inf": 4}}
SEIR = {"model": "seir", "population": 1e6, "days": 365, "initial": {"I": 10}}
RUNS, ROUNDS = 1000, 15


def by_epirun(scenario, method, engine="auto"):
    variant = scenario_from_mapping(scenario | {"stochastic": {"method": method}}).variants[0]
    model = model_of(variant)
    solver = Solver(model, Request([model.columns["S"]]), [RUN_NUMBER], solver_settings(variant, engine))
    return lambda: solver.run({RUN_NUMBER: np.arange(RUNS)}).columns[model.columns["S"]][:, -1]


def by_c(folder):
    source, library = Path(__file__).with_name("exact_sir.c"), folder / "exact_sir.so"
    subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", library, source, "-lm"], check=True)
    simulate = ctypes.CDLL(str(library)).simulate

    def run():
        rows = np.empty((RUNS, 201))
        simulate(ctypes.c_void_p(rows.ctypes.data), RUNS, 200, *map(ctypes.c_double, (10_000, 10, 0.5, 0.25)))
        return rows[:, -1]

    return run


def by_rebop():
    """Its Rust core, without the xarray that its `run` wraps each result in."""
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(0.5 / 10_000, ["S", "I"], ["I", "I"])
    model.add_reaction(0.25, ["I"], ["R"])
    core = model.gillespie
    core.set_init({"S": 9990, "I": 10})
    return lambda: np.array(
        [core.run(200, 200, {}, seed=seed, sparse=False, var_names=["S"])[1]["S"][-1] for seed in range(RUNS)]
    )


def microseconds(works):
    """Each one's median time a run. They take turns, so that the machine's other load falls on all alike."""
    times = {name: [] for name in works}
    for _ in range(ROUNDS + 1):
        for name, work in works.items():
            began = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(own[1:]) / RUNS * 1e6 for name, own in times.items()}


def speed(folder):
    works = {"exact": by_epirun(SIR, "exact"), "rebop": by_rebop()} | (
        {"C": by_c(folder)} if shutil.which("cc") else {}
    )
    for name, work in works.items():
        # The sd of a run's final size is about 270, minor outbreaks included.
        assert abs(9990 - work().mean() - 7950.87) < 40, name
    works |= {"auto": by_epirun(SIR, "auto"), "year": by_epirun(SEIR, "auto")}
    found = microseconds(works)
    show("exact SIR, 16,000 events", found["exact"], "us")
    show("the same model by auto", found["auto"], "us")
    show("a year of SEIR in a million people, by auto", found["year"], "us")
    show(f"rebop's core ({found['rebop']:.0f} us) over exact SIR", found["rebop"] / found["exact"], "times", at_least=1)
    if "C" in found:
        show(f"the C loop ({found['C']:.0f} us) over exact SIR", found["C"] / found["exact"], "times", at_least=1)
        show("the C loop over the year of SEIR", found["C"] / found["year"], "times", at_least=1)
    else:
        print("  the C loop is skipped: there is no compiler `cc`")
    on_numpy, began = by_epirun(SEIR, "auto", "scipy"), time.perf_counter()
    on_numpy()
    show("the year of SEIR without the kernel", (time.perf_counter() - began) / RUNS * 1e6, "us")
    scenario = saved({"extends": ROOT / "scenarios/second-wave-1.yaml", "stochastic": {"runs": 1000}}, folder)
    words = "simulate", scenario, "--variant", "standard", "--no-plots", "--out", folder / "out"
    usage = process(*EPIRUN, *words, cores=1, EPIRUN_CACHE=str(folder / "cache"))
    show("1,000 runs of Guias's scenario 1, whole process with compilation", usage.seconds, "s", at_most=10)


def accuracy():
    exact, sizes = final_sizes(9990, 10, 2)[1000:], np.arange(1000, 9991)
    mean = exact @ sizes / exact.sum()
    sd = np.sqrt(exact @ (sizes - mean) ** 2 / exact.sum())
    for method in ("exact", "auto"):
        found = 9990 - sampled(SIR, ["S"], 200_000, method=method)[0][:, -1]
        major, error = found[found >= 1000], sd / np.sqrt(len(found))
        show(
            f"{method}: mean size of major outbreaks, less the exact {mean:.2f}",
            major.mean() - mean,
            "",
            -3 * error,
            3 * error,
        )
        show(f"{method}: their sd over the exact {sd:.2f}", major.std() / sd, "", 0.99, 1.01)
    (left,) = sampled(decay({"rate": 4}, 1) | {"population": 100_000}, ["S"], 100_000)
    show(
        "auto: of 100,000 who leave at 4 a day, those left after a day (1,831.6)",
        left[:, 1].mean() - 1831.56,
        "more",
        -0.6,
        0.6,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
    accuracy()
