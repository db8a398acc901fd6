"""Solves a `Model` for a batch of runs: values in, arrays and a status for each run out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epirun.errors import EpirunError, InputError
from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import at_most, call, walk
from epirun.model.build import unmet_requirements
from epirun.model.form import START, TIME, Model, input_named
from epirun.results import Floats, Indices
from epirun.solvers import diagnosis, selection
from epirun.solvers.availability import require_kernel
from epirun.solvers.engine import AdvancingEngine, Engine, InitialValueProblem
from epirun.solvers.request import LOWEST_RATE, Batch, Request, Settings, State, Status
from epirun.solvers.scipy_engine import ScipyEngine
from epirun.solvers.system import build_system


class Solver:
    """Runs one model for many values of its `varying` inputs.

    It screens the inputs, hands the runs to the engines, blanks those that fail and explains why. On the kernel,
    a run's numbers do not depend on the other runs of its batch. `run` may be called from several threads, and
    a solver can be pickled. `engine_name` is that of the engine to which runs go first, and `working_numbers` is the
    most that any of its engines holds for a run.
    """

    def __init__(self, model: Model, request: Request, varying: Sequence[str] = (), settings: Settings | None = None):
        self.model, self.varying, self.settings = model, tuple(varying), settings or Settings()
        if self.settings.engine == "kernel":
            require_kernel()
        self.days = min(request.days or model.days, model.days)
        leaves = tuple(map(input_named, self.varying))
        fixed = {leaf: value for leaf, value in model.bound().items() if leaf not in leaves}
        self.system, self._constant_checks = build_system(model, request, leaves)
        self.problem = InitialValueProblem(model, self.system, fixed, self.days, self.settings)
        self._use_mesh(None)

    def _use_mesh(self, mesh: Any) -> None:
        self.mesh, self._engines = mesh, selection.choose_engines(self.problem, mesh)
        self.engine_name = self._engines[0].name
        self.working_numbers = max(engine.working_numbers for engine in self._engines)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_engines", "_screen")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Machine code cannot travel, and another machine may have no kernel.
        vars(self).update(state)
        self._use_mesh(self.mesh)

    def run(self, values: Mapping[str, ArrayLike] | None = None) -> Batch:
        """Solve a batch of runs. `values` holds, for each varying input, one number for each run."""
        inputs = self._as_rows(values)
        status, culprit = self._screened(inputs)
        if not status.any():
            batch = _solve(self._engines, inputs)
        else:
            batch = self.problem.blank(inputs.shape[1])
            batch.status, batch.culprit = status, culprit
            if (valid := np.flatnonzero(status == Status.OK)).size:
                batch.put(valid, _solve(self._engines, inputs[:, valid]))
        if (failed := np.flatnonzero(batch.status)).size:
            for rows in (*batch.columns.values(), *batch.maps.values()):
                rows[failed] = np.nan
            for pair in batch.reductions.values():
                pair[:, failed] = np.nan
        return batch

    def advance(
        self, values: Mapping[str, ArrayLike], state: State | None, first: int, end: int
    ) -> tuple[Batch, State]:
        """Take stochastic runs from a state, or from their initial one, on day `first` to the start of day `end`.

        The batch has the rows of those days, which for a failed run mean nothing. Neither does its state.
        """
        inputs, (engine,) = self._as_rows(values), self._engines
        assert isinstance(engine, AdvancingEngine)
        status, culprit = self._screened(inputs)
        state = state or engine.initial_state(inputs)
        if (is_unmet := status != Status.OK).any():
            # Such a run then stops at once.
            state = {variable: np.where(is_unmet, np.nan, own) for variable, own in state.items()}
        batch, reached = engine.advance(inputs, state, first, end)
        if is_unmet.any():
            batch.set_status(np.flatnonzero(is_unmet), status[is_unmet], culprit[is_unmet], first)
        return batch, reached

    def calibrate(self, pilot: Mapping[str, ArrayLike], runs: int = 0) -> None:
        """Before many thousands of `runs`: look for a fixed mesh that is accurate for runs like the pilot's.

        The pilot should be a few hundred runs that span the others, extremes included. A later run whose
        error estimate is out of line with theirs is solved adaptively.
        """
        if self.engine_name == "kernel" and not self.model.definition.space:
            inputs = self._as_rows(pilot)
            valid = inputs[:, self._screened(inputs)[0] == Status.OK]
            self._use_mesh(selection.choose_mesh(self.problem, valid, runs))

    def causes(self, batch: Batch, failed: Indices) -> NDArray[np.str_]:
        """A few words on why each of the given runs failed, for a sweep's column `status`."""
        keys = np.stack([batch.status[failed], batch.culprit[failed], batch.failed_on[failed]], axis=1)
        distinct, index = np.unique(keys, axis=0, return_inverse=True)
        return np.array([diagnosis.cause(self.model, *key) for key in distinct.tolist()], dtype=str)[index.ravel()]

    def failure(self, batch: Batch, run: int = 0, values: Mapping[str, ArrayLike] | None = None) -> EpirunError:
        """The error to raise for a failed run of a batch, which was solved for `values`."""
        inputs = self._as_rows(values)[:, [run]]
        status, culprit, day = int(batch.status[run]), int(batch.culprit[run]), int(batch.failed_on[run])
        if status == Status.UNMET:
            return InputError(unmet_requirements(self.model, dict(zip(self.varying, inputs, strict=True))))
        known = self.problem.bound(inputs) | {TIME: day, START: day}
        if status in (Status.NEGATIVE, Status.NOT_FINITE) and culprit not in self._constant_checks:
            if run not in batch.last_values:
                # The kernel keeps no states, so the run is repeated.
                batch, run = ScipyEngine(replace(self.problem, days=day + 1)).run(inputs), 0
            known |= batch.last_values.get(run, {})
        return diagnosis.failure(self.model, status, culprit, day, known)

    def _as_rows(self, values: Mapping[str, ArrayLike] | None) -> Floats:
        rows = [np.atleast_1d((values or {})[name]) for name in self.varying]
        return np.array(np.broadcast_arrays(*rows), dtype=np.float64) if rows else np.empty((0, 1))

    @cached_property
    def _screen(self) -> tuple[list[tuple[Status, int]], Evaluator]:
        """The tests that need no run and that some run could fail, each with the status and culprit of its failure.

        They come last first, so that the first fault overwrites the others.
        """
        leaves, fixed = self.system.varying, self.problem.fixed
        tests = {(Status.UNMET, index): requirement.holds for index, requirement in enumerate(self.model.requirements)}
        for flow, sign in self._constant_checks.items():
            tests[Status.NOT_FINITE, flow] = at_most(call("abs", sign), 1e300)
            tests[Status.NEGATIVE, flow] = at_most(LOWEST_RATE, sign)
        keys = [
            key
            for key, holds in reversed(tests.items())
            if not set(walk([holds])).isdisjoint(leaves) or not np.all(evaluate([holds], fixed)[0])
        ]
        return keys, Evaluator((tests[key] for key in keys), leaves, fixed)

    def _screened(self, inputs: Floats) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        """Each run's status and culprit, as far as its inputs alone decide them."""
        status, culprit = np.zeros(inputs.shape[1], np.int8), np.zeros(inputs.shape[1], np.int32)
        keys, evaluator = self._screen
        with np.errstate(all="ignore"):
            for key, holds in zip(keys, evaluator(inputs), strict=True):
                if (fault := holds == 0).any():
                    runs = np.broadcast_to(fault.any(axis=0) if fault.ndim == 2 else fault, status.shape)
                    status[runs], culprit[runs] = key
        return status, culprit


def _solve(engines: Sequence[Engine], inputs: Floats) -> Batch:
    """Give the runs to the first engine, and those on which it stalls to the rest."""
    engine, *rest = engines
    batch = engine.run(inputs)
    if not batch.status.all():
        batch.engines.add(engine.name)
    if rest and (stalled := np.flatnonzero(batch.status == Status.STALLED)).size:
        batch.put(stalled, _solve(rest, inputs[:, stalled]))
    return batch
