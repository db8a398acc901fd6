"""Whole sweeps with their tables written: against odeint, and as they grow."""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from helpers import GUIAS_START, guias_rt, guias_slopes
from measure import EPIRUN, ROOT, process, saved, seconds, show
from scipy.integrate import odeint


def odeint_seconds():
    """For one run, at the loosest tolerance that gives the peak and the total within 1e-6."""

    def slopes(y, t):
        return guias_slopes(guias_rt(t, exp=math.exp, cos=math.cos, sin=math.sin), y.tolist())

    def run(tolerance):
        cases = np.diff(odeint(slopes, [*GUIAS_START, 0, 0], np.arange(366), rtol=tolerance, atol=tolerance)[:, 4])
        return np.array([cases.max(), cases.sum()])

    tolerance = next(t for t in 10.0 ** -np.arange(5, 12) if abs(run(t) / run(1e-13) - 1).max() <= 1e-6)
    return seconds(lambda: run(tolerance), 101)


def machine_limit():
    """How much more two busy processes do than one."""

    def together(count):
        began = time.perf_counter()
        for child in [subprocess.Popen([sys.executable, "-c", "sum(range(100_000_000))"]) for _ in range(count)]:
            child.wait()
        return time.perf_counter() - began

    return 2 * together(1) / together(2)


def main():
    with tempfile.TemporaryDirectory() as folder:

        def sweep(count, cores, repeats=3, scenario=ROOT / "scenarios/second-wave-1.yaml"):
            ranges = ("c0=0.9:1.1:100", "c60=1.05:1.3:100", f"c250=0.275:0.55:{count // 10_000}")
            words = [word for each in ranges for word in ("--vary", each)] + ["--variant", "standard", "--no-plots"]
            return process(
                *EPIRUN, "sweep", scenario, *words, "--out", Path(folder) / "out", repeats=repeats, cores=cores
            )

        one, usual = odeint_seconds(), sweep(300_000, 1)
        show("odeint, one run of scenario 1", one * 1e3, "ms")
        show("300,000 runs on one core, whole process with the CSV", usual.seconds, "s")
        show("its rate over odeint's", one * 300_000 / usual.seconds, "times", at_least=300)
        show("a million runs on two cores", sweep(1_000_000, 2).seconds, "s")
        small, large, shared = sweep(1_000_000, 1), sweep(10_000_000, 1, 1), sweep(10_000_000, 2, 1)
        show("10 million runs: peak memory", max(large.megabytes, shared.megabytes), "MB", at_most=500)
        show("10 million runs over 1 million, in time", large.seconds / small.seconds, "times", at_most=11)
        show("10 million runs: two cores over one", large.seconds / shared.seconds, "times", at_least=1.7)
        show("what the machine allows, by two plain loops", machine_limit(), "times")
        # The published R(t) turns negative in the second year, so a seasonal one takes its place.
        keys = {
            "extends": ROOT / "scenarios/second-wave-1.yaml",
            "parameters": {"Rt": "c0 * (c60 + c250 * cos(t / 58))"},
            "variants": {"mild-lockdown": None},
        }
        year, decade = (sweep(300_000, 1, 1, saved(keys | {"days": days}, folder)).seconds for days in (365, 3650))
        show("3,650 days over 365, in time", decade / year, "times", at_most=11)
