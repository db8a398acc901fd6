"""A stochastic model and its observed series, as a partially observed Markov process."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.particle.reporting import ReportSchedule
from epirun.analysis.fit.problem import FitProblem, Observation
from epirun.expressions.tree import walk
from epirun.model.form import Column, Model, input_named
from epirun.solvers.request import RUN_NUMBER, Request, Settings
from epirun.solvers.solver import Solver

# Fewer would make bands and probabilities rough, and save little beside the filters.
_FEWEST_PATHS = 1000


class ParticleProblem(FitProblem):
    """Estimating parameters with filters of so many `particles`, whose runs have the `stochastic_settings`.

    What it inherits is of the model's equations, which check the problem and suggest where to search. `runs` is
    the number of hidden paths to draw.
    """

    def __init__(
        self,
        model: Model,
        observations: list[Observation],
        parameters: list[Parameter],
        settings: Settings,
        particles: int,
    ):
        assert settings.stochastic
        super().__init__(model, observations, parameters, settings)
        self.particles, self.stochastic_settings = particles, settings
        self.runs = max(settings.stochastic.runs, _FEWEST_PATHS)
        self.weighed = [column for own in observations for column in (own.output, own.changing_share) if column]
        self.simulator = self.simulator_of(self.weighed)

    def simulator_of(self, columns: Iterable[Column], model: Model | None = None) -> Solver:
        """What makes stochastic runs with these columns. Whichever they are, the runs are the same."""
        request = Request(list(columns), days=self.solver.days)
        return Solver(model or self.model, request, [*self.inputs, RUN_NUMBER], self.stochastic_settings)

    @property
    def engine_name(self) -> str:
        """That of the particles' runs."""
        return self.simulator.engine_name

    @cached_property
    def schedules(self) -> list[ReportSchedule]:
        """When each series' reports can be weighed."""
        parts = zip(self.observations, self.fitted_reports, self.likelihood.terms, strict=True)
        return [ReportSchedule(*own) for own in parts]

    @cached_property
    def stops(self) -> list[int]:
        """The days at whose start some report can be weighed."""
        return sorted({day for schedule in self.schedules for day in schedule.due})

    @cached_property
    def sets_the_start(self) -> np.ndarray:
        """Whether each of the likelihood's parameters is one of the initial state."""
        used = set(walk(self.model.initial.values()))
        return np.array([input_named(parameter.name) in used for parameter in self.likelihood.parameters], bool)

    def is_like(self, other: FitProblem) -> bool:
        """Whether the equations are alike, and chance acts in the same way on the same people."""
        if not isinstance(other, ParticleProblem) or self.model.states != other.model.states:
            return False
        people = [own.model.in_all_groups(own.model.population) for own in (self, other)]
        return (
            self.stochastic_settings == other.stochastic_settings and people[0] == people[1] and super().is_like(other)
        )
