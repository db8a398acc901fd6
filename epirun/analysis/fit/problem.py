"""A model and its observations, as objectives to search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from epirun.analysis.fit.estimates import Outcomes
from epirun.analysis.fit.objective import Objective
from epirun.analysis.fit.observation import Observation, Reports
from epirun.analysis.fit.space import Coordinate
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.runs import Runner
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ONE
from epirun.model.form import Column, Model
from epirun.results import Floats
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

_TOLERANCE = 1e-8
# A search rejects a point with rates so fast that it needs more steps a day than this.
_STEPS_A_DAY = 100


class FitProblem:
    def __init__(
        self,
        model: Model,
        observations: Sequence[Observation],
        coordinates: Sequence[Coordinate],
        settings: Settings,
        days: int | None = None,
    ):
        """`days` reaches beyond the data, for a forecast."""
        self.model, self.observations, self.coordinates = model, observations, list(coordinates)
        self.names = [each.name for each in coordinates]
        columns = [each.column for each in observations]
        columns += [Column("level", each.reporting) for each in observations if each.reporting is not ONE]
        request = Request(dict(enumerate(columns)), days=days or max(each.days for each in observations))
        self.settings = replace(settings, tolerance=_TOLERANCE, stochastic=None)
        hasty = replace(self.settings, most_steps_a_day=_STEPS_A_DAY, rescue=False)
        self.solver = Solver(model, request, self.names, hasty)
        self.start = {each.name: np.array([each.start]) for each in coordinates}
        if self.solver.run(self.start).status.any():
            # The model may be fast or stiff by its nature.
            self.solver = Solver(model, request, self.names, self.settings)
        else:
            self.settings = hasty

    def expected(self, values: Mapping[str, Floats], reports: Sequence[Reports]) -> list[Floats]:
        """For each observation, its means at the given reports."""
        columns, means = self.solver.run(values).columns, []
        for each, wanted in zip(self.observations, reports, strict=True):
            rows = columns[each.column]
            reporting = None if each.reporting is ONE else columns[Column("level", each.reporting)]
            delay = None
            if each.delay:
                bound = self.model.bound({name: values[name] for name in self.names})
                delay = np.array([np.broadcast_to(value, len(rows)) for value in evaluate(each.delay, bound)])
            means.append(each.expected(each.curve(rows, reporting, delay, values), wanted, rows, reporting))
        return means

    def _objective(self, for_intervals: bool) -> Objective:
        noises, reports = zip(*(each.noise_of(for_intervals) for each in self.observations), strict=True)
        nuisances = [c for each, noise in zip(self.observations, noises, strict=True) for c in each.nuisances(noise)]
        return Objective(self.coordinates + nuisances, noises, lambda values: self.expected(values, reports))

    @cached_property
    def objective(self) -> Objective:
        return self._objective(for_intervals=False)

    @cached_property
    def likelihood(self) -> Objective:
        """For intervals and the posterior."""
        differs = any(each.is_fitted_cumulatively for each in self.observations)
        return self._objective(for_intervals=True) if differs else self.objective

    @cached_property
    def outcomes(self) -> Outcomes:
        metrics = self.model.metrics
        runner = Runner(self.model, (), metrics, self.names, self.settings)

        def measure(values: Mapping[str, Floats]) -> Floats:
            # The metrics cover all of the scenario's days, and may need their rows.
            count, size = len(values[self.names[0]]), runs_a_batch(runner.solver)
            batches = ({n: values[n][first : first + size] for n in self.names} for first in range(0, count or 1, size))
            return np.vstack([np.array(list(runner.run(batch).metrics.values())).T for batch in batches])

        days = [n for n, m in metrics.items() if m.kind.startswith(("peak_day", "first")) or m.column.endswith("_day")]
        counted = (*self.model.compartments, *self.model.definition.outputs)
        return Outcomes(list(metrics), measure, days, [name for name, m in metrics.items() if m.column in counted])

    def is_like(self, other: "FitProblem") -> bool:
        """Whether both have the same data, and explain them alike at the start and at random points."""
        ours, theirs = self.objective, other.objective
        if ours.coordinates != theirs.coordinates or len(ours.noises) != len(theirs.noises):
            return False
        if not all(np.array_equal(a.observed, b.observed) for a, b in zip(ours.noises, theirs.noises, strict=True)):
            return False
        values = ours.values(self._probes())
        with np.errstate(all="ignore"):
            one, another = (np.hstack(each.predict(values)) for each in (ours, theirs))
            return np.allclose(one, another, 1e-6, 1e-6, equal_nan=True)

    def _probes(self) -> Floats:
        random, start = np.random.default_rng(0), self.objective.start
        return np.vstack(
            [start, start + 0.1 * random.normal(size=(8, len(start))), random.random((24, len(start)))]
        ).clip(0, 1)

    def idle_names(self) -> list[str]:
        """Those that change no observed value, whether at the start or anywhere else that was tried."""
        bases, size, idle = self._probes(), len(self.objective.coordinates), []
        for index, name in enumerate(self.names):
            points = np.repeat(bases[:, None], 5, axis=1)
            points[:, 1:, index] = [0, 0.3, 0.7, 1]
            with np.errstate(all="ignore"):
                means = np.hstack(self.objective.predict(self.objective.values(points.reshape(-1, size))))
                means = means.reshape(len(bases), 5, -1)
                change = abs(means[:, 1:] - means[:, :1]) / (abs(means[:, :1]).max(axis=2, keepdims=True) + 1e-9)
            if np.isfinite(change).any() and np.nanmax(change) < 1e-6:
                idle.append(name)
        return idle
