"""The one call through which every command runs a model: values in, arrays and a status for each run out."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epirun.errors import EpirunError, InputError
from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import Node, walk
from epirun.model.build import unmet_requirements
from epirun.model.form import START, TIME, Model, input_named
from epirun.results import Floats
from epirun.solvers import diagnosis
from epirun.solvers.availability import has_kernel, require_kernel
from epirun.solvers.request import LOWEST_RATE, Batch, Request, Settings, Status, reduced
from epirun.solvers.system import build_system

if TYPE_CHECKING:
    from epirun.solvers.kernel.adaptive import AdaptiveEngine
    from epirun.solvers.kernel.mesh import Mesh, MeshEngine
    from epirun.solvers.scipy_engine import Integration

# How many numbers SciPy solves for at once, when it takes several runs together.
_MOST_STACKED = 2000


class Solver:
    """Runs one model for many values of its `varying` inputs.

    On the kernel, a run's numbers do not depend on the other runs of its batch. `run` may be called from
    several threads, and a solver can be pickled.
    """

    engine_name = "kernel"

    def __init__(self, model: Model, request: Request, varying: Sequence[str] = (), settings: Settings | None = None):
        self.model, self.request, self.varying = model, request, tuple(varying)
        self.settings = settings or Settings()
        if self.settings.engine == "kernel":
            require_kernel()
        self.days = min(request.days or model.days, model.days)
        self._leaves = tuple(map(input_named, self.varying))
        self._fixed = {leaf: value for leaf, value in model.bound().items() if leaf not in self._leaves}
        self.system, self._constant_checks = build_system(model, request, self._leaves)
        self.max_step = min(self.settings.max_step or 1, self.system.usual_max_step)
        self.mesh: Mesh | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_adaptive", "_on_mesh", "_screen")}

    @property
    def uses_kernel(self) -> bool:
        return self.settings.engine != "scipy" and has_kernel()

    def run(self, values: Mapping[str, ArrayLike] | None = None) -> Batch:
        """`values` holds, for each varying input, one number for each run."""
        inputs = self._as_rows(values or {})
        status, culprit = self._screened(inputs)
        if not status.any():
            batch = self._solve(inputs)
        else:
            batch = self._blank(inputs.shape[1])
            batch.status, batch.culprit = status, culprit
            if (sound := np.flatnonzero(status == Status.OK)).size:
                batch.put(sound, self._solve(inputs[:, sound]))
        if (failed := np.flatnonzero(batch.status)).size:
            for rows in batch.columns.values():
                rows[failed] = np.nan
            for pair in batch.reductions.values():
                pair[:, failed] = np.nan
        return batch

    def calibrate(self, pilot: Mapping[str, ArrayLike]) -> None:
        """Before many thousands of runs: look for a fixed mesh that is accurate for runs like the pilot's.

        The pilot should be a few hundred runs that span the others, extremes included. A later run whose
        error estimate is out of line with theirs is solved adaptively.
        """
        if not self.uses_kernel or self.system.jumps or self.system.latches:
            return
        from epirun.solvers.kernel.calibration import calibrated_mesh

        inputs = self._as_rows(pilot)
        inputs = inputs[:, self._screened(inputs)[0] == Status.OK]
        if inputs.size:
            self.mesh = calibrated_mesh(self._on_mesh, inputs, self._adaptive.run(inputs))

    def causes(self, batch: Batch, failed: NDArray[np.intp]) -> NDArray[np.str_]:
        """For each of some failed runs, a few words on why."""
        keys = np.stack([batch.status[failed], batch.culprit[failed], batch.failed_on[failed]], axis=1)
        distinct, index = np.unique(keys, axis=0, return_inverse=True)
        return np.array([diagnosis.cause(self.model, *key) for key in distinct.tolist()], dtype=str)[index.ravel()]

    def failure(self, batch: Batch, run: int = 0, values: Mapping[str, ArrayLike] | None = None) -> EpirunError:
        """The error to raise for a failed run of a batch, which was solved for `values`."""
        inputs = self._as_rows(values or {})[:, [run]]
        status, culprit, day = int(batch.status[run]), int(batch.culprit[run]), int(batch.failed_on[run])
        if status == Status.UNMET:
            return InputError(unmet_requirements(self.model, dict(zip(self.varying, inputs, strict=True))))
        known = self._bound(inputs) | {TIME: day, START: day}
        if status in (Status.NEGATIVE, Status.NOT_FINITE) and culprit not in self._constant_checks:
            known |= self._values_at_fault(inputs, day)
        return diagnosis.failure(self.model, status, culprit, day, known)

    def engines(self, batch: Batch) -> set[str]:
        """For run.json."""
        used = np.unique(batch.on_scipy[(batch.status == Status.OK) | batch.on_scipy])
        return {"scipy" if on_scipy else self.engine_name for on_scipy in used}

    def _values_at_fault(self, inputs: Floats, day: int) -> dict[Node, Any]:
        """The kernel keeps no states, so the run is repeated."""
        from epirun.solvers.scipy_engine import Stopped

        try:
            self._integration(inputs).solve(day + 1)
        except Stopped as stop:
            return stop.values
        return {}

    def _as_rows(self, values: Mapping[str, ArrayLike]) -> Floats:
        rows = [np.atleast_1d(values[name]) for name in self.varying]
        return np.array(np.broadcast_arrays(*rows), dtype=np.float64) if rows else np.empty((0, 1))

    def _bound(self, inputs: Floats) -> dict[Node, Any]:
        rows = inputs[:, 0] if inputs.shape[1] == 1 else inputs
        return self._fixed | dict(zip(self._leaves, rows, strict=True))

    @cached_property
    def _screen(self) -> tuple[list[tuple[bool, int]], Evaluator]:
        """What can be judged before a run, last first, without the requirements that every run meets."""
        tests = {(True, index): each.holds for index, each in enumerate(self.model.requirements)}
        for key, node in list(tests.items()):
            if set(walk([node])).isdisjoint(self._leaves) and np.all(evaluate([node], self._fixed)[0]):
                del tests[key]
        tests |= {(False, flow): sign for flow, sign in self._constant_checks.items()}
        return list(reversed(tests)), Evaluator(reversed(tests.values()), self._leaves, self._fixed)

    def _screened(self, inputs: Floats) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        status, culprit = np.zeros(inputs.shape[1], np.int8), np.zeros(inputs.shape[1], np.int32)
        keys, evaluator = self._screen
        with np.errstate(all="ignore"):
            for (is_requirement, index), value in zip(keys, evaluator(inputs), strict=True):
                if is_requirement:
                    faults = {Status.UNMET: value == 0}
                else:
                    faults = {Status.NEGATIVE: value < LOWEST_RATE, Status.NOT_FINITE: ~(abs(value) <= 1e300)}
                for code, fault in faults.items():
                    if fault.any():
                        runs = np.broadcast_to(fault.any(axis=0) if fault.ndim == 2 else fault, status.shape)
                        status[runs], culprit[runs] = code, index
        return status, culprit

    @cached_property
    def _adaptive(self) -> "AdaptiveEngine":
        from epirun.solvers.kernel.adaptive import AdaptiveEngine

        return AdaptiveEngine(self.system, self._fixed, self.days, self.settings, self.max_step)

    @cached_property
    def _on_mesh(self) -> "MeshEngine":
        from epirun.solvers.kernel.mesh import MeshEngine

        return MeshEngine(self.system, self._fixed, self.days, self.settings.max_step)

    def _solve(self, inputs: Floats) -> Batch:
        if not self.uses_kernel:
            return self._on_scipy(inputs)
        if self.mesh is None:
            batch = self._adaptive.run(inputs)
        else:
            batch = self._on_mesh.run(inputs, self.mesh)
            if (doubtful := np.flatnonzero(batch.status)).size:
                batch.put(doubtful, self._adaptive.run(inputs[:, doubtful]))
        if self.settings.rescue:
            for run in np.flatnonzero(batch.status == Status.STALLED):
                batch.put(np.array([run]), self._on_scipy(inputs[:, [run]]))
        return batch

    def _blank(self, runs: int) -> Batch:
        def shape(column: Any) -> tuple[int, ...]:
            groups = (self.system.groups,) if column.node.grouped else ()
            return (runs, *groups, self.days + (column.kind == "level"))

        columns = {column: np.full(shape(column), np.nan) for column in self.system.columns}
        return Batch.sound(runs, columns, {each: np.full((2, runs), np.nan) for each in self.system.reductions})

    def _integration(self, inputs: Floats) -> "Integration":
        from epirun.solvers.scipy_engine import Integration

        tolerance = self.settings.tolerance
        return Integration(self.system, self._bound(inputs), inputs.shape[1], tolerance, self.max_step)

    def _on_scipy(self, inputs: Floats) -> Batch:
        from epirun.solvers.scipy_engine import Stopped

        system, runs = self.system, inputs.shape[1]
        batch = self._blank(runs)
        batch.on_scipy[:] = True
        size = sum(system.size(each.grouped) for each in system.integrals) + 1
        together = 1 if system.jumps or system.latches or system.own_crossings else max(_MOST_STACKED // size, 1)
        pending = np.array_split(np.arange(runs), -(-runs // together))
        while pending:
            part = pending.pop()
            integration, bound = self._integration(inputs[:, part]), self._bound(inputs[:, part])
            try:
                rows = {key: np.moveaxis(v, (0, -1), (-1, 0)) for key, v in integration.solve(self.days).items()}
            except Stopped as stop:
                if len(part) > 1:
                    pending += np.array_split(part, 2)
                    continue
                batch.status[part], batch.culprit[part], batch.failed_on[part] = (
                    stop.status,
                    stop.culprit,
                    stop.day,
                )
                flow = diagnosis.flow_not_finite(self.model, bound | stop.values)
                if stop.status == Status.STALLED and flow is not None:
                    batch.status[part], batch.culprit[part] = Status.NOT_FINITE, flow
                continue
            for column in system.columns:
                batch.columns[column][part] = rows[column]
            for each in system.reductions:
                window = evaluate([each.first, each.end], bound)
                batch.reductions[each][:, part] = reduced(each.kind, rows[each.column], *window)
            if system.events:
                batch.events[int(part[0])] = integration.events
        return batch
