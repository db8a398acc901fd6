"""Choosing the coarsest mesh on which a pilot of runs agrees with the adaptive kernel."""

import numpy as np

from epirun.results import Floats
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.kernel.adaptive import AdaptiveEngine
from epirun.solvers.kernel.mesh import Mesh, MeshBuilder, MeshEngine
from epirun.solvers.kernel.stepper import Stepper
from epirun.solvers.request import Batch, Status

# The relative error that a result may have, and the share of it that the pilot may use up.
_PROMISED, _PILOT_SHARE = 1e-6, 0.4
# With more steps a day than this on average, the adaptive kernel is as quick.
_MOST_STEPS_A_DAY = 12
_MOST_STEPS_ON_ONE_DAY = 32
_MOST_STEPS = 200_000
# A later run may reach its hardest days this much sooner or later than the pilot's did.
_DAYS_OF_PLAY = 3
# The share of days on which some of the pilot's own runs may be sent to the adaptive kernel.
_DAYS_IN_DOUBT = 0.02


def calibrated_mesh(problem: InitialValueProblem, stepper: Stepper, pilot: Floats) -> Mesh | None:
    """The coarsest accurate mesh, or None if none pays. `pilot` has shape (varying inputs, runs).

    Each day gets the steps that bring its error estimate to a target, which is lowered until the results agree.
    """
    builder, days = MeshBuilder(problem, stepper), problem.days
    if builder.hops is None or builder.least_steps > _MOST_STEPS_A_DAY or days * _MOST_STEPS_A_DAY > _MOST_STEPS:
        return None
    truth, rough = AdaptiveEngine(problem, stepper).run(pilot), builder.mesh(np.full(days, 4))
    usable = (truth.status == Status.OK) & ~MeshEngine(problem, rough).run_with_errors(pilot)[2]
    if usable.mean() < 0.25:
        return None
    pilot, expected = pilot[:, usable], _results(truth)[usable]

    def attempt(steps: np.ndarray) -> tuple[float, Floats]:
        """The worst error of a result, and each day's worst estimate for a step in each lane."""
        mesh = builder.mesh(steps)
        batch, squares, spoilt = MeshEngine(problem, mesh).run_with_errors(pilot)
        estimates = np.zeros((days, squares.shape[1]))
        np.maximum.at(estimates, mesh.days, np.sqrt(squares))
        found = _results(batch)
        errors = np.where(np.isnan(found) & np.isnan(expected), 0, abs(found - expected) / (abs(expected) + 1e-15))
        return np.inf if batch.status.any() else float(errors[~spoilt].max(initial=0)), estimates

    with np.errstate(all="ignore"):
        fine = 8
        error, estimates = attempt(np.full(days, fine))
        if not np.isfinite(error):
            return None
        highest, tried = _highest_estimates(builder, estimates), 0
        for target in np.geomspace(1e-3, 1e-9, 25):
            steps = np.ceil(fine * (estimates.max(axis=1) / target) ** (1 / stepper.error_order))
            steps = np.clip(steps, builder.least_steps, _MOST_STEPS_ON_ONE_DAY).astype(np.intp)
            if steps.mean() > _MOST_STEPS_A_DAY:
                break
            if steps.sum() == tried:
                continue
            tried = steps.sum()
            error, seen = attempt(steps)
            if error <= _PROMISED * _PILOT_SHARE and (seen.max(axis=1) > highest).mean() <= _DAYS_IN_DOUBT:
                margin = min(0.6 * _PROMISED / max(error, 1e-300), 10)
                return builder.mesh(steps, np.clip(_widened(seen.max(axis=1)) * margin, 1e-9, highest) ** 2)
    return None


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
