"""Choosing the coarsest mesh on which a pilot of runs agrees with the adaptive kernel."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from epirun.results import Floats, Indices, Mask
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.adaptive import AdaptiveEngine
from epirun.solvers.kernel.mesh import Mesh, MeshBuilder, MeshEngine
from epirun.solvers.kernel.stepper import Stepper
from epirun.solvers.request import Batch, Status

# The relative error that a result may have, and the share of it that the pilot may use up.
_PROMISED, _PILOT_SHARE = 1e-6, 0.4
# The most that a later run is expected to have: in its results, and with long steps on its very worst day.
_LATER_ERROR, _LATER_DAILY_ERROR = 0.6 * _PROMISED, 0.9 * _PROMISED
_FINE_STEPS_A_DAY = 8
# With more steps a day than this on average, the adaptive kernel is as quick.
_MOST_STEPS_A_DAY = 12
_MOST_STEPS_ON_ONE_DAY = 32
_MOST_STEPS = 200_000
# From this many runs times equations times days, steps of two days could save more than their kernel costs.
_WORTH_LONG_STEPS = 500_000_000
_MOST_JOINING_TRIES = 6
# A later run may reach its hardest days this much sooner or later than the pilot's did.
_DAYS_OF_PLAY = 3
# The share of days on which some of the pilot's own runs may be sent to the adaptive kernel.
_DAYS_IN_DOUBT = 0.02
# The share of the pilot that may be sent there for other reasons, as when a trigger only just switches.
_RUNS_IN_DOUBT = 0.02


class _Trial(NamedTuple):
    """How the pilot did on one mesh."""

    # The worst relative error of a result. Infinite if too many runs left the mesh.
    error: float
    # Each day's worst error estimate for a step, in each lane.
    estimates: Floats
    most_grazing: float


@np.errstate(all="ignore")
def calibrated_mesh(problem: InitialValueProblem, stepper: Stepper, pilot: Floats, runs: int) -> Mesh | None:
    """The coarsest accurate mesh for so many runs, or None if none pays. `pilot` has shape (varying inputs, runs)."""
    if problem.days * _MOST_STEPS_A_DAY > _MOST_STEPS:
        return None
    truth = AdaptiveEngine(problem, stepper, leaves_stiff_runs=True).run(pilot)
    if (usable := truth.status == Status.OK).mean() < 0.25:
        return None
    builder = MeshBuilder(problem, stepper)
    if builder.hops is None or builder.least_steps > _MOST_STEPS_A_DAY:
        return None
    attempt = partial(_trial, problem, pilot[:, usable], _results(truth)[usable])
    fine = attempt(builder.mesh(np.full(problem.days, _FINE_STEPS_A_DAY)))
    if not np.isfinite(fine.error):
        return None
    highest = _highest_estimates(builder, fine.estimates)

    for steps in _ever_finer(fine.estimates.max(axis=1), stepper.error_order, builder.least_steps):
        trial = attempt(builder.mesh(steps))
        if trial.error <= _PROMISED * _PILOT_SHARE and (trial.estimates.max(axis=1) > highest).mean() <= _DAYS_IN_DOUBT:
            break
    else:
        return None
    joinable, room = None, _LATER_ERROR / max(trial.error, 1e-300)
    is_large = runs * problem.system.equations * problem.days >= _WORTH_LONG_STEPS
    if is_large and builder.may_join_days and trial.error * 2**stepper.error_order <= _PROMISED * _PILOT_SHARE:
        joinable, longer = _joinable_days(problem, builder, pilot[:, usable], steps)
        if longer:
            trial, room = longer, _LATER_DAILY_ERROR / max(longer.error + trial.error, 1e-300)
    allowed = trial.estimates.max(axis=1)
    # Between a pilot and the stiff runs that it left out lie runs that are harder than any of its own.
    if not np.any(truth.status == Status.STALLED):
        # The error of a day's count can grow as the 1.5th power of its estimate.
        allowed = _widened(allowed) * min(room ** (2 / 3), 10)
    return builder.mesh(steps, np.clip(allowed, 1e-9, highest) ** 2, trial.most_grazing, joinable)


def _ever_finer(estimates: Floats, order: int, least: int) -> Iterator[Indices]:
    """Each day's steps, as many as bring its error estimate on the fine mesh to a target that falls and falls."""
    tried = 0
    for target in np.geomspace(1e-3, 1e-9, 25):
        needed = np.ceil(_FINE_STEPS_A_DAY * (estimates / target) ** (1 / order))
        steps = np.clip(needed, least, _MOST_STEPS_ON_ONE_DAY).astype(np.intp)
        if steps.mean() > _MOST_STEPS_A_DAY:
            return
        if steps.sum() > tried:
            tried = steps.sum()
            yield steps


def _joinable_days(
    problem: InitialValueProblem, builder: MeshBuilder, pilot: Floats, steps: Indices
) -> tuple[Mask, _Trial] | tuple[None, None]:
    """The days of an accurate mesh that may share long steps, and how the pilot does then. None if too few may.

    Interpolation can be poor on single days, which the pilot's peaks could all miss. So all days are compared.
    """
    daily = replace(problem, system=replace(problem.system, columns=problem.system.recorded))
    short = builder.mesh(steps, joinable=np.zeros(problem.days, bool))
    expected, joinable = MeshEngine(daily, short).run(pilot).columns, steps == 1
    for _ in range(_MOST_JOINING_TRIES):
        mesh = builder.mesh(steps, joinable=joinable)
        if len(mesh.days) > 0.8 * len(short.days):
            break
        batch, squares, _ = MeshEngine(daily, mesh).run_with_errors(pilot)
        errors = np.zeros(problem.days)
        for column, rows in batch.columns.items():
            # A level is put down to the day that ends on it.
            found = _relative_errors(rows, expected[column])[..., -problem.days :]
            errors = np.maximum(errors, found.reshape(-1, problem.days).max(axis=0))
        if errors.max() <= _LATER_ERROR and not batch.status.any():
            return joinable, _Trial(errors.max(), _by_day(mesh, squares, problem.days), 0)
        joinable = joinable & (errors <= _LATER_ERROR)
    return None, None


def _by_day(mesh: Mesh, squares: Floats, days: int) -> Floats:
    """Each day's worst error estimate in each lane, from the squares of its steps'."""
    estimates = np.zeros((days, squares.shape[1]))
    np.maximum.at(estimates, mesh.days, np.sqrt(squares))
    return estimates


def _relative_errors(found: Floats, expected: Floats) -> Floats:
    return np.where(np.isnan(found) & np.isnan(expected), 0, abs(found - expected) / (abs(expected) + 1e-15))


def _trial(problem: InitialValueProblem, pilot: Floats, expected: Floats, mesh: Mesh) -> _Trial:
    batch, squares, grazing = MeshEngine(problem, mesh).run_with_errors(pilot)
    estimates, found, model = _by_day(mesh, squares, problem.days), _results(batch), problem.model
    # What is left in a source that a total has emptied is rounding, which no two sets of steps share.
    rounding = 1e-12 * model.in_all_groups(model.population) if problem.system.latches else 0
    is_rounding = np.maximum(abs(found), abs(expected)) <= rounding
    errors = np.where(is_rounding, 0, _relative_errors(found, expected)).max(axis=1)
    is_solved = batch.status == Status.OK
    most_grazing = _most_grazing(errors, np.where(is_solved, grazing, 0))
    is_kept = is_solved & (grazing <= most_grazing)
    is_usable = is_kept.mean() >= 1 - _RUNS_IN_DOUBT and np.isfinite(estimates).all()
    return _Trial(float(errors[is_kept].max()) if is_usable else np.inf, estimates, most_grazing)


def _most_grazing(errors: Floats, grazing: Floats) -> float:
    """The GRAZING at which a run's error may reach what is promised, if it grows in proportion from the pilot's.

    A trigger whose quantity barely passes its threshold turns a small error in the states into a large one in time.
    """
    is_telling = (grazing > 0) & (grazing >= np.median(grazing))
    if not is_telling.any():
        return 0.0
    return float(_LATER_ERROR / np.max(errors[is_telling] / grazing[is_telling]))


def _highest_estimates(builder: MeshBuilder, on_fine_mesh: Floats) -> Floats:
    """For each day, the most that a step's error estimate may be, however well the pilot did.

    An estimate is usually far above the true error, and the pilot shows by how much. On a pulse that a run has to
    itself it need not be. Days on which all runs begin to fill a compartment have large estimates on any mesh.
    """
    is_capped = builder.has_own_curve & (on_fine_mesh.min(axis=1) <= _PROMISED)
    return np.where(is_capped, _PROMISED, np.inf)


def _results(batch: Batch) -> Floats:
    """Every number of each run in one row."""
    runs = len(batch.status)
    parts = [rows.reshape(runs, -1) for rows in batch.columns.values()]
    return np.column_stack([np.zeros(runs), *parts, *(pair[0] for pair in batch.reductions.values())])


def _widened(estimates: Floats) -> Floats:
    """The moving maximum of the daily error estimates, capped at 10 times each day's own."""
    padded = np.pad(estimates, _DAYS_OF_PLAY, mode="edge")
    widest = np.lib.stride_tricks.sliding_window_view(padded, 2 * _DAYS_OF_PLAY + 1).max(axis=1)
    # The first steps into an empty compartment have large relative errors, which excuse no other day.
    return np.minimum(widest, estimates * 10)
