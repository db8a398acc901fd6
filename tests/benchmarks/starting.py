"""A whole `simulate` against a bare SciPy script that solves the same three runs and writes nothing."""

import sys
import tempfile
from pathlib import Path

from measure import EPIRUN, ROOT, process, show

SCRIPT = """
from math import cos, exp, sin
import numpy as np
from scipy.integrate import solve_ivp

def slopes(t, y, c0, c60, c340):
    bumps = ((-0.2, 120), (2, 190), (0.55, 250), (1.5, 300), (c340, 340))
    rt = exp(-0.01 * t**2) + exp(-0.001 * t) * (cos(0.05 * t) + 0.1 * sin(0.5 * t)) + 0.025
    rt += c60 * exp(-1e-4 * (t - 60) ** 2) + sum(c * exp(-1e-3 * (t - day) ** 2) for c, day in bumps)
    s, e, i1, i2 = y[:4]
    new = c0 * rt / 4 * i1 * s / 4e7
    return [-new - 1e-6 * s, new - e / 5, e / 5 - i1 / 4, i1 / 4 - i2 / 14 - 5e-3 * i2, e / 5, 5e-3 * i2 + 1e-6 * s]

for values in ((1, 1.05, 0.8), (1.02, 1.05, 0.8), (0.9, 1.3, 0.9)):
    solve_ivp(slopes, (0, 365), [4e7 - 900, 600, 300, 0, 0, 0], t_eval=np.arange(366), args=values, rtol=1e-8)
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        out, cache = Path(folder) / "out", str(Path(folder) / "cache")
        command = [*EPIRUN, "simulate", ROOT / "scenarios/second-wave-1.yaml", "--no-plots", "--out", out]
        cold = process(*command, EPIRUN_CACHE=cache).seconds
        # In turns, so that a busy moment slows both.
        pairs = [
            (process(*command, EPIRUN_CACHE=cache).seconds, process(sys.executable, "-c", SCRIPT).seconds)
            for _ in range(11)
        ]
    ours, theirs = (sorted(times)[len(times) // 2] for times in zip(*pairs, strict=True))
    show("a bare solve_ivp script of scenario 1", theirs, "s")
    show("simulate --no-plots, over that", ours / theirs, "times", at_most=1)
    show("the same on first use, with the kernel compiled", cold / theirs, "times")
    show("--help", process(*EPIRUN, "--help", repeats=5).seconds, "s")
