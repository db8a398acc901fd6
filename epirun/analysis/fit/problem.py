"""An ODE model and its observed series, joined into the objectives that a calibration searches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epirun.analysis.fit.calibration import DerivedQuantities
from epirun.analysis.fit.objective import LikelihoodTerm, Objective, ParameterValues
from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.random_walk import RandomWalk
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.runs import Runner
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ONE, Node, walk
from epirun.model.form import Column, Model, is_constant
from epirun.observation.reports import ObservationModel, Reports
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

# The solver's tolerance, which must be well below the steps of the finite differences.
TOLERANCE = 1e-8
# A search rejects a point that needs more steps a day than this, even with the stiff stepper.
_STEPS_A_DAY = 100
ALL_REPORTED = Column("level", ONE)


@dataclass(frozen=True, eq=False)
class Observation(ObservationModel):
    """An observation model, with the parts of the epidemic model that feed it.

    `reporting` is the reporting share, which may change in time, or None if all is reported. `delay` holds the
    mean and sd of the reporting delay in days, or nothing. `reported` is the series as it was published, and `zero`
    its day on which the run begins. `fixed` has those of the likelihood's own parameters that are given.
    """

    output: Column
    reporting: Column | None
    delay: Sequence[Node]
    reported: Series
    zero: int
    fixed: Mapping[str, float]
    # The name of the output or compartment that it observes. Another may have the same expression.
    observes: str

    def label(self, day: int) -> str:
        """A day of the run as the user knows it."""
        return self.reported.label(day + self.zero)

    @property
    def columns(self) -> list[Column]:
        """What a run must keep for it."""
        return [self.output, self.reporting] if self.reporting else [self.output]

    @property
    def changing_share(self) -> Column | None:
        """The reporting share, unless it is constant and so needs no row for each day."""
        return self.reporting if self.reporting and not is_constant(self.reporting.node) else None

    def means(
        self, reports: Reports, model: Model, columns: Mapping[Column, Floats], values: ParameterValues
    ) -> Floats:
        """The means of `reports`, shape (points, reports), from the `columns` of the model's runs at `values`."""
        output, share = columns[self.output], columns[self.reporting] if self.reporting else None
        inputs = (leaf.data for leaf in walk(self.delay) if leaf.op == "input")
        moments = evaluate(self.delay, model.bound({n: values[n] for n in inputs if n in values})) if self.delay else []
        return self.expected(reports, output, share, [np.broadcast_to(part, len(output)) for part in moments], values)


class FitProblem:
    """Estimating the model's `parameters` from the `observations`. Those that drift are also among the `walks`.

    `names` are those of the parameters that are constant, and `inputs` adds the knots that are fitted.
    """

    def __init__(
        self,
        model: Model,
        observations: list[Observation],
        parameters: list[Parameter],
        settings: Settings,
        walks: Sequence[RandomWalk] = (),
    ):
        self.model, self.observations, self.parameters, self.walks = model, observations, parameters, walks
        self.names = [p.name for p in parameters if all(p != own.parameter for own in walks)]
        self.inputs = [*self.names, *(knot for own in walks for knot in own.knots)]
        self.start = self._with_knots({parameter.name: np.array([parameter.start]) for parameter in parameters})
        columns = [column for observation in observations for column in observation.columns]
        request = Request(columns, days=max(observation.days for observation in observations))
        patient = replace(settings, tolerance=TOLERANCE, stochastic=None)
        self.settings = replace(patient, most_steps_a_day=_STEPS_A_DAY, rescue=False)
        self.solver = Solver(model, request, self.inputs, self.settings)
        if self.solver.run(self.start).status.any():
            # The model may be fast or stiff by its nature.
            self.settings, self.solver = patient, Solver(model, request, self.inputs, patient)

    @property
    def engine_name(self) -> str:
        """That of the engine whose runs are fitted."""
        return self.solver.engine_name

    def _with_knots(self, values: ParameterValues) -> ParameterValues:
        """One value of a parameter that drifts stands for a level path."""
        return {**values, **{knot: values[own.name] for own in self.walks if own.name in values for knot in own.knots}}

    def expected(self, values: ParameterValues, reports: Sequence[Reports]) -> list[Floats]:
        """Solve the model, and give each observation's means at its entry of `reports`, shape (points, reports)."""
        columns = self.solver.run(self._with_knots(values)).columns
        pairs = zip(self.observations, reports, strict=True)
        return [observation.means(wanted, self.model, columns, values) for observation, wanted in pairs]

    @property
    def fitted_reports(self) -> list[Reports]:
        """The reports that `likelihood` sees: new counts or levels, never running totals."""
        return [observation.fitted_by(for_intervals=True)[1] for observation in self.observations]

    def _objective(self, for_intervals: bool) -> Objective:
        parameters, terms, reports = list(self.parameters), [], []
        for observation in self.observations:
            likelihood, fitted = observation.fitted_by(for_intervals)
            reports.append(fitted)
            parts = fitted.values, fitted.weights, fitted.trials, observation.fixed
            terms.append(LikelihoodTerm(observation.name, likelihood, *parts))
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
        """The model's metrics as functions of the parameters and all knots, over all of the scenario's days.

        Those that compare with a baseline are left out, since its values would be another fit's.
        """
        metrics = {name: metric for name, metric in self.model.metrics.items() if not metric.is_compared}
        inputs = [*self.inputs, *(knot for w in self.walks for knot in w.future_knots)]
        runner = Runner(self.model, (), metrics, inputs, self.settings)

        def measure(values: ParameterValues) -> Floats:
            # In batches, since a metric may need every daily row of a long run.
            count, size = len(values[inputs[0]]), runs_a_batch(runner.solver)
            batches = ({n: values[n][first : first + size] for n in inputs} for first in range(0, count or 1, size))
            solved = map(runner.run, batches)
            return np.vstack([np.reshape([*runs.metrics.values()], (len(metrics), len(runs.ok))).T for runs in solved])

        days = [n for n, m in metrics.items() if m.kind.startswith(("peak_day", "first")) or m.column.endswith("_day")]
        counted = (*self.model.compartments, *self.model.definition.outputs)
        return DerivedQuantities(list(metrics), measure, days, [n for n, m in metrics.items() if m.measured in counted])

    def is_like(self, other: "FitProblem") -> bool:
        """Whether both have the same data and parameters, and predict alike at the start and at random points."""
        ours, theirs = ([term.observed.tolist() for term in problem.objective.terms] for problem in (self, other))
        if ours != theirs or self.objective.parameters != other.objective.parameters:
            return False
        return np.allclose(self._means(self._probes()), other._means(self._probes()), 1e-6, 1e-6, equal_nan=True)

    def idle_names(self) -> list[str]:
        """The parameters that change no predicted value, whether at the start or anywhere else that was tried."""
        probes, idle = self._probes(), []
        for index, parameter in enumerate(self.parameters):
            points = np.repeat(probes[:, None], 5, axis=1)
            points[:, 1:, index] = [0, 0.3, 0.7, 1]
            means = self._means(points.reshape(-1, probes.shape[1])).reshape(len(probes), 5, -1)
            with np.errstate(all="ignore"):
                change = abs(means[:, 1:] - means[:, :1]) / (abs(means[:, :1]).max(axis=2, keepdims=True) + 1e-9)
            if np.isfinite(change).any() and np.nanmax(change) < 1e-6:
                idle.append(parameter.name)
        return idle

    def _probes(self) -> Floats:
        """The start, some points near it, and some from all over the cube: always the same ones."""
        random, start = np.random.default_rng(0), self.objective.start
        near = start + 0.1 * random.normal(size=(8, len(start)))
        # Few level paths keep an epidemic going until the data end.
        return np.vstack([start, near, random.random((120 if self.walks else 24, len(start)))]).clip(0, 1)

    def _means(self, points: Floats) -> Floats:
        """The means of all series side by side."""
        with np.errstate(all="ignore"):
            return np.hstack(self.objective.predict(self.objective.values(points)))
