"""What a further run of a sweep costs in a whole process, and how accurate its rows are."""

import itertools
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import EPIRUN, process, saved

from epirun.analysis.sweep.task import Task
from epirun.commands.sweep.inputs import read_designs
from epirun.scenario.load import scenario_from_mapping
from epirun.solvers.request import Settings

ERROR, CHECKED = 1e-6, 1024
# So few runs use no mesh, so the difference from them holds the whole of its calibration.
_FEW = 16


class Cost(NamedTuple):
    seconds_a_run: float
    their_seconds: float
    megabytes: float


def swept(case, runs):
    axes = {name: {"min": low, "max": high} for name, (low, high) in case.ranges.items()}
    return case.scenario() | {"sweep": {"design": "lhs", "samples": runs, "vary": axes}}


def further_run(case, runs, their_seconds=lambda: 0):
    """On one core, with sweep.csv written and the kernels cached. The rival takes turns with it, as the load drifts."""
    with tempfile.TemporaryDirectory() as cache:

        def sweep(count):
            with tempfile.TemporaryDirectory() as folder:
                words = ["sweep", saved(swept(case, count), folder), "--no-plots", "--out", Path(folder) / "out"]
                return process(*EPIRUN, *words, cores=1, EPIRUN_CACHE=cache)

        for count in (_FEW, runs):
            sweep(count)
        few = statistics.median(sweep(_FEW).seconds for _ in range(3))
        theirs, ours = [their_seconds()], []
        for _ in range(3):
            ours.append(sweep(runs))
            theirs.append(their_seconds())
    further = (statistics.mean(usage.seconds for usage in ours) - few) / (runs - _FEW)
    return Cost(further, statistics.mean(theirs), max(usage.megabytes for usage in ours))


def checked_rows(case):
    """The corners of the ranges and the sweep's first runs, and the metrics of those by name."""
    ((model, design, _),) = read_designs(scenario_from_mapping(swept(case, case.runs)))
    task = Task(model, design, Settings())
    task.prepare()
    corners = np.transpose(list(itertools.product(*case.ranges.values())))
    values = np.hstack([corners, next(design.chunks(CHECKED - corners.shape[1]))])
    return values, dict(zip(task.metrics, task(values).metrics, strict=True))


def worst_error(found, expected):
    """Relative. The days of peaks are left out, since two days can tie within any tolerance."""
    return max(abs(found[name] / expected[name] - 1).max() for name in expected if not name.endswith("_day"))
