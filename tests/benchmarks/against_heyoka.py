"""The cost of a further run of a sweep against heyoka's batch mode, on one core.

epirun is timed as a whole process that writes its table. heyoka only solves and gives the same metrics, at its best
batch size and at the loosest tolerance within 1e-6. The reference is heyoka at 1e-15, with its own events.
"""

import itertools
import timeit
from functools import partial

import heyoka
import numpy as np
from heyoka_cases import Ages, Doses, Guias, Lockdown, Steps, Trigger
from measure import seconds, show
from sweep_cost import CHECKED, ERROR, checked_rows, further_run, worst_error


def switch_to(value):
    def callback(solver, _direction, lane):
        solver.pars[-1, lane] = value
        return True

    return callback


def heyoka_sweep(case, tolerance, batch, compact=False):
    states = heyoka.make_vars(*(f"y{index}" for index in range(len(case.start) + case.counts)))
    parameters = [heyoka.par[index] for index in range(len(case.ranges) + 1)]
    events = [
        heyoka.t_event_batch(function, callback=switch_to(value), direction=heyoka.event_direction(direction))
        for function, direction, value in case.switches(heyoka.time, states, parameters)
    ]
    start = np.repeat(np.append(case.start, [0] * case.counts)[:, None], batch, axis=1)
    equations = list(zip(states, case.slopes(heyoka.time, states, parameters, heyoka), strict=True))
    solver = heyoka.taylor_adaptive_batch(
        equations, start.copy(), tol=tolerance, fast_math=True, t_events=events, compact_mode=compact
    )
    pieces = itertools.pairwise((0, *case.edges, case.days))
    grids = [np.repeat(np.arange(first, end + 1.0)[:, None], batch, axis=1) for first, end in pieces]

    def sweep(values):
        totals = np.empty((case.days + 1, case.counts, values.shape[1]))
        values = np.vstack([values, np.ones(values.shape[1])])
        for first in range(0, values.shape[1], batch):
            lanes = slice(first, first + batch)
            solver.state[:] = start
            solver.set_time(0.0)
            if events:
                solver.reset_cooldowns()
            for piece, (day, grid) in enumerate(zip((0, *case.edges), grids, strict=True)):
                solver.pars[:] = values[piece : piece + len(solver.pars), lanes]
                totals[day : day + len(grid), :, lanes] = solver.propagate_grid(grid)[-1][:, -case.counts :]
        return case.metrics(totals)

    return sweep


def fastest_heyoka(case, values, expected):
    """Its best sweep within the error allowed, as a function that gives the seconds of a run."""
    tolerance = next(
        tolerance
        for tolerance in 10.0 ** -np.arange(5, 16)
        if worst_error(heyoka_sweep(case, tolerance, 4, compact=True)(values), expected) <= ERROR
    )
    sweeps = {batch: partial(heyoka_sweep(case, tolerance, batch), values) for batch in case.batches}
    batch = min(sweeps, key=lambda batch: seconds(sweeps[batch], 9))
    label = f"heyoka (tolerance {tolerance:g}, batch {batch}, error {worst_error(sweeps[batch](), expected):.1g})"
    return label, lambda: timeit.timeit(sweeps[batch], number=40) / 40 / CHECKED


def main():
    compare([Guias(), Lockdown(), Trigger(), Doses(), Steps(), Ages()])


def compare(cases):
    rivals = {}
    for case in cases:
        print(f" {case.title}")
        values, found = checked_rows(case)
        expected = heyoka_sweep(case, 1e-15, 4, compact=True)(values)
        if case.rival is None or isinstance(case, Trigger):
            rivals[type(case)] = fastest_heyoka(case, values, expected)
        label, their_seconds = rivals[case.rival or type(case)]
        ours = further_run(case, case.runs, their_seconds)
        theirs = ours.their_seconds
        show(f"epirun's worst error in {CHECKED} runs, with the corners", worst_error(found, expected), at_most=ERROR)
        show(f"epirun, {case.runs:,} runs", ours.seconds_a_run * 1e6, "µs/run")
        show(label + (", without the event" if case.rival else ""), theirs * 1e6, "µs/run")
        show("runs a second over heyoka's", theirs / ours.seconds_a_run, "times", at_least=case.target)
        if isinstance(case, Trigger):
            label, with_events = rivals[Trigger]
            show(f"{label}, with its own events", (theirs := with_events()) * 1e6, "µs/run")
            show("runs a second over that", theirs / ours.seconds_a_run, "times")
            tenth = further_run(case, case.runs // 10)
            show("peak memory over that of a tenth of the runs", ours.megabytes / tenth.megabytes, "times", at_most=1.2)
