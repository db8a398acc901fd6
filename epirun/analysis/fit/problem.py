"""An ODE model and its observed series, joined into the objectives that a calibration searches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.analysis.fit.calibration import DerivedQuantities
from epirun.analysis.fit.objective import LikelihoodTerm, Objective, ParameterValues
from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.runs import Runner
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node
from epirun.model.form import Column, Model
from epirun.observation.reports import ObservationModel, Reports
from epirun.results import Floats
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

# The solver's tolerance, which must be well below the steps of the finite differences.
TOLERANCE = 1e-8
# A search rejects a point that needs more steps a day than this, even with the stiff stepper.
_STEPS_A_DAY = 100


@dataclass(frozen=True, eq=False)
class Observation(ObservationModel):
    """An observation model, with the parts of the epidemic model that feed it.

    `reporting` is the reporting share, which may change in time, or None if all is reported. `delay` holds the
    mean and sd of the reporting delay in days, or nothing.
    """

    output: Column
    reporting: Column | None
    delay: Sequence[Node]


class FitProblem:
    """Estimating the model's `parameters` from the `observations`. Its runs last `days` days."""

    def __init__(
        self, model: Model, observations: list[Observation], parameters: list[Parameter], settings: Settings, days: int
    ):
        self.model, self.observations, self.parameters = model, observations, parameters
        self.names = [parameter.name for parameter in parameters]
        self.start = {parameter.name: np.array([parameter.start]) for parameter in parameters}
        columns = [o.output for o in observations] + [o.reporting for o in observations if o.reporting]
        request = Request(columns, days=days)
        patient = replace(settings, tolerance=TOLERANCE, stochastic=None)
        self.settings = replace(patient, most_steps_a_day=_STEPS_A_DAY, rescue=False)
        self.solver = Solver(model, request, self.names, self.settings)
        if self.solver.run(self.start).status.any():
            # The model may be fast or stiff by its nature.
            self.settings, self.solver = patient, Solver(model, request, self.names, patient)

    def expected(self, values: ParameterValues, reports: Sequence[Reports]) -> list[Floats]:
        """Solve the model, and give each observation's means at its entry of `reports`, shape (points, reports)."""
        columns, means = self.solver.run(values).columns, []
        for observation, wanted in zip(self.observations, reports, strict=True):
            output, delay = columns[observation.output], []
            share = columns[observation.reporting] if observation.reporting else None
            if observation.delay:
                bound = self.model.bound({name: values[name] for name in self.names})
                delay = [np.broadcast_to(part, len(output)) for part in evaluate(observation.delay, bound)]
            means.append(observation.expected(wanted, output, share, delay, values))
        return means

    def _objective(self, for_intervals: bool) -> Objective:
        parameters, terms, reports = list(self.parameters), [], []
        for observation in self.observations:
            likelihood, fitted = observation.fitted_by(for_intervals)
            reports.append(fitted)
            terms.append(LikelihoodTerm(observation.name, likelihood, fitted.values, fitted.weights))
            parameters += terms[-1].nuisances
            parameters += [Parameter(name, 1e-3, 1e3, 1, role="weekday") for name in observation.weekday_names]
        return Objective(parameters, terms, lambda values: self.expected(values, reports))

    @cached_property
    def objective(self) -> Objective:
        """What the point estimate minimises."""
        return self._objective(for_intervals=False)

    @cached_property
    def likelihood(self) -> Objective:
        """What the intervals and the posterior rest on. It is `objective`, unless running totals are fitted."""
        differs = any(observation.is_fitted_cumulatively for observation in self.observations)
        return self._objective(for_intervals=True) if differs else self.objective

    @cached_property
    def metrics(self) -> DerivedQuantities:
        """The model's metrics as functions of the parameters, over all of the scenario's days."""
        metrics = self.model.metrics
        runner = Runner(self.model, (), metrics, self.names, self.settings)

        def measure(values: ParameterValues) -> Floats:
            # In batches, since a metric may need every daily row of a long run.
            count, size = len(values[self.names[0]]), runs_a_batch(runner.solver)
            batches = ({n: values[n][first : first + size] for n in self.names} for first in range(0, count or 1, size))
            return np.vstack([np.array(list(runner.run(batch).metrics.values())).T for batch in batches])

        days = [n for n, m in metrics.items() if m.kind.startswith(("peak_day", "first")) or m.column.endswith("_day")]
        counted = (*self.model.compartments, *self.model.definition.outputs)
        return DerivedQuantities(list(metrics), measure, days, [n for n, m in metrics.items() if m.column in counted])

    def is_like(self, other: "FitProblem") -> bool:
        """Whether both have the same data and parameters, and predict alike at the start and at random points."""
        ours, theirs = ([term.observed.tolist() for term in problem.objective.terms] for problem in (self, other))
        if ours != theirs or self.objective.parameters != other.objective.parameters:
            return False
        return np.allclose(self._means(self._probes()), other._means(self._probes()), 1e-6, 1e-6, equal_nan=True)

    def idle_names(self) -> list[str]:
        """The parameters that change no predicted value, whether at the start or anywhere else that was tried."""
        probes, idle = self._probes(), []
        for index, name in enumerate(self.names):
            points = np.repeat(probes[:, None], 5, axis=1)
            points[:, 1:, index] = [0, 0.3, 0.7, 1]
            means = self._means(points.reshape(-1, probes.shape[1])).reshape(len(probes), 5, -1)
            with np.errstate(all="ignore"):
                change = abs(means[:, 1:] - means[:, :1]) / (abs(means[:, :1]).max(axis=2, keepdims=True) + 1e-9)
            if np.isfinite(change).any() and np.nanmax(change) < 1e-6:
                idle.append(name)
        return idle

    def _probes(self) -> Floats:
        """The start, some points near it, and some from all over the cube: always the same ones."""
        random, start = np.random.default_rng(0), self.objective.start
        near = start + 0.1 * random.normal(size=(8, len(start)))
        return np.vstack([start, near, random.random((24, len(start)))]).clip(0, 1)

    def _means(self, points: Floats) -> Floats:
        """The means of all series side by side."""
        with np.errstate(all="ignore"):
            return np.hstack(self.objective.predict(self.objective.values(points)))
