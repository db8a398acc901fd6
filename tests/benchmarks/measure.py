"""Timing and reporting for the benchmarks."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EPIRUN = [sys.executable, "-m", "epirun"]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


def seconds(work, repeats=5):
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def process(*command, repeats=1, cores=None, **environment):
    """The median time and the peak memory of a whole process, on the first `cores` cores."""

    def pin():
        if cores and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    usages = []
    for _ in range(repeats):
        errors = tempfile.TemporaryFile()  # noqa: SIM115
        began = time.perf_counter()
        child = subprocess.Popen(
            [str(word) for word in command],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | environment,
            preexec_fn=pin,
        )
        _, status, used = os.wait4(child.pid, 0)
        if status:
            errors.seek(0)
            raise RuntimeError(f"{command} failed: {errors.read().decode()}")
        errors.close()
        unit = 1e6 if sys.platform == "darwin" else 1e3
        usages.append(Usage(time.perf_counter() - began, used.ru_maxrss / unit))
    return Usage(statistics.median(u.seconds for u in usages), max(u.megabytes for u in usages))


def saved(scenario, folder):
    """The path of a scenario mapping, written to a file. JSON is YAML too."""
    path = Path(folder) / "scenario.yaml"
    path.write_text(json.dumps(scenario, default=str), encoding="utf-8")
    return path


def show(what, value, unit="", at_least=None, at_most=None):
    """Print a figure, beside its target if it has one."""
    targets = [f"{word} {bound:g}" for word, bound in ((">=", at_least), ("<=", at_most)) if bound is not None]
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    verdict = f"{'met ' if met else 'MISS'} ({' and '.join(targets)})" if targets else ""
    print(f"  {what:<72}{value:>11.4g} {unit:<7}{verdict}", flush=True)


def public_data():
    """The folder of the public data, or None after saying that the benchmark is skipped."""
    folder = os.environ.get("EPIRUN_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    print("  skipped: set EPIRUN_DATA to the folder of the public data")
    return None
