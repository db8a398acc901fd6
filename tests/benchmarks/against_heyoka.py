"""Runs a second against heyoka's batch mode, on one core, without compilation.

Both give the peak and the total of daily cases. heyoka gets the loosest tolerance, and the batch size, at which
it is fastest within a relative error of 1e-6 against SciPy's DOP853.
"""

import itertools

import numpy as np
from helpers import GUIAS_START, day_by_day, guias_rt, guias_slopes
from measure import ROOT, seconds, show

from epirun.analysis.sweep.task import Task
from epirun.commands.sweep.inputs import read_designs
from epirun.scenario.load import scenario_from_mapping
from epirun.solvers.request import Settings

ERROR, CHECKED = 1e-6, 8
METRICS = {"peak": {"peak": "cases"}, "total": {"total": "cases"}}


class Guias:
    title, target, days, edges, start = "scenario 1", 10, 365, (), GUIAS_START
    ranges = {"c0": (0.9, 1.1), "c60": (1.05, 1.3), "c250": (0.275, 0.55)}  # noqa: RUF012

    def scenario(self):
        cleared = dict.fromkeys(
            ("first_peak", "first_peak_day", "second_peak", "second_peak_day", "total_cases", "toll")
        )
        return {"extends": ROOT / "scenarios/second-wave-1.yaml", "variants": None, "metrics": cleared | METRICS}

    def slopes(self, t, y, values, _piece, library):
        return guias_slopes(guias_rt(t, *values, exp=library.exp, cos=library.cos, sin=library.sin), y)[:5]


class Steps:
    title, target, days, edges, start = "61-day SEIR with steps", 5, 61, (31, 50), (1.5e7 - 300, 200, 100)
    ranges = {"beta1": (0.4, 0.7), "beta2": (0.1, 0.4), "beta3": (0.3, 0.5)}  # noqa: RUF012

    def scenario(self):
        steps = {"steps": {0: "beta1 * 4", 31: "beta2 * 4", 50: "beta3 * 4"}}
        parameters = dict.fromkeys(self.ranges, 0.5) | {"Rt": steps}
        return {
            "model": "seir",
            "population": 1.5e7,
            "days": 61,
            "initial": {"E": 200, "I": 100},
            "parameters": parameters,
        }

    def slopes(self, _t, y, values, piece, _library):
        infection = values[piece] * y[0] * y[2] / 1.5e7
        return [-infection, infection - y[1] / 5, y[1] / 5 - y[2] / 4, y[1] / 5]


class Ages:
    title, target, days, edges = "16-group SEIR", 1, 365, ()
    ranges = {"Rt": (1.2, 2.5)}  # noqa: RUF012
    people = np.linspace(4e6, 6e6, 16)
    contacts = 0.1 + np.exp(-abs(np.subtract.outer(np.arange(16), np.arange(16))) / 2)
    contacts /= np.linalg.eigvals(contacts).real.max()
    start = np.concatenate([people * (1 - 3e-5), people * 2e-5, people * 1e-5])

    def scenario(self):
        labels = [f"a{index}" for index in range(16)]
        return {
            "model": "seir",
            "days": 365,
            "strata": {"age": labels},
            "population": {"by": "age", "values": dict(zip(labels, self.people, strict=True))},
            "mixing": {"age": {"normalise": False, "contacts": self.contacts}},
            "initial": {"E": 1600, "I": 800},
        }

    def slopes(self, _t, y, values, _piece, library):
        s, e, i = y[:16], y[16:32], y[32:48]
        weights = (self.contacts / self.people / 4).tolist()
        new = [values[0] * s[g] * library.sum([w * x for w, x in zip(weights[g], i, strict=True)]) for g in range(16)]
        onsets = [each * 0.2 for each in e]
        rows = [
            [-n for n in new],
            [n - o for n, o in zip(new, onsets, strict=True)],
            [o - x * 0.25 for o, x in zip(onsets, i, strict=True)],
        ]
        return [*itertools.chain(*rows), library.sum(onsets)]


def reference(case, values):
    rows = []
    for run in values.T[:CHECKED]:

        def slopes(t, y, day, run=run):
            return case.slopes(t, y, run, int(np.searchsorted(case.edges, day, "right")), np)

        cases = day_by_day(slopes, case.start, case.days, counts=1)[1]
        rows.append((cases.max(), cases.sum()))
    return np.transpose(rows)


def heyoka_sweep(case, tolerance, batch):
    import heyoka

    states = heyoka.make_vars(*(f"y{index}" for index in range(len(case.start) + 1)))
    slopes = case.slopes(heyoka.time, states, [heyoka.par[index] for index in range(len(case.ranges))], 0, heyoka)
    start = np.repeat(np.append(case.start, 0)[:, None], batch, axis=1)
    solver = heyoka.taylor_adaptive_batch(
        list(zip(states, slopes, strict=True)), start.copy(), tol=tolerance, fast_math=True
    )
    pieces = itertools.pairwise((0, *case.edges, case.days))
    grids = [np.repeat(np.arange(first, end + 1.0)[:, None], batch, axis=1) for first, end in pieces]

    def sweep(values):
        found = np.empty((2, values.shape[1]))
        for first in range(0, values.shape[1], batch):
            solver.state[:], cases = start, []
            solver.set_time(0.0)
            for piece, grid in enumerate(grids):
                solver.pars[:] = values[piece : piece + len(solver.pars), first : first + batch]
                totals = solver.propagate_grid(grid)[-1][:, -1]
                cases.append((totals[1:] - totals[:-1]).max(axis=0))
            found[:, first : first + batch] = np.max(cases, axis=0), totals[-1]
        return found

    return sweep


def compare(case):
    axes = {name: {"min": low, "max": high} for name, (low, high) in case.ranges.items()}
    keys = {"metrics": METRICS} | case.scenario() | {"sweep": {"design": "lhs", "samples": 300_000, "vary": axes}}
    ((model, design, _),) = read_designs(scenario_from_mapping(keys))
    task = Task(model, design, Settings())
    task.prepare()
    values = next(design.chunks(task.chunk_size))
    expected, few = reference(case, values), values[:, :512].copy()

    def error(found):
        return abs(found[:, :CHECKED] / expected - 1).max()

    ours, theirs = seconds(lambda: task(values), 9) / values.shape[1], []
    tolerance = next(t for t in 10.0 ** -np.arange(5, 16) if error(heyoka_sweep(case, t, 4)(few[:, :CHECKED])) <= ERROR)
    for batch in (4, 8, 16) if len(case.start) > 10 else (4, 8, 16, 32, 64):
        sweep = heyoka_sweep(case, tolerance, batch)
        theirs.append((seconds(lambda sweep=sweep: sweep(few)) / few.shape[1], batch, error(sweep(few))))
    best, batch, their_error = min(theirs)
    show(
        f"{case.title}: heyoka (tolerance {tolerance:g}, batch {batch}, error {their_error:.1g})", best * 1e6, "µs/run"
    )
    show(f"{case.title}: epirun (error {error(task(values).metrics):.1g})", ours * 1e6, "µs/run")
    show(f"{case.title}: runs a second over heyoka's", best / ours, "times", at_least=case.target)


def main():
    for case in (Guias(), Steps(), Ages()):
        compare(case)
