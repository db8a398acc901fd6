"""The engine for stochastic runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from epirun.expressions.evaluate import Evaluator, evaluate
from epirun.expressions.tree import at_most, call, least
from epirun.model.form import START, TIME, input_named
from epirun.results import Floats, Indices
from epirun.solvers.engine import AdvancingEngine, InitialValueProblem
from epirun.solvers.random_streams import key_of, uniform
from epirun.solvers.request import LOWEST_RATE, RUN_NUMBER, Batch, State, Status
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.events import LONGEST_STEP, SEED_KEY

# A step holds about this many numbers for each state and each flow.
_NUMBERS_A_STATE = 12


class Process(Protocol):
    """The jump process of one chain, compiled or not."""

    def __call__(self, inputs: Floats, state: State, first: int, days: int) -> tuple[Batch, State]:
        """Simulate so many days from the day `first`. It gives their rows, and the state and time at their end."""


class StochasticEngine(AdvancingEngine):
    """Simulates whole people. One varying input is RUN_NUMBER, which with the seed decides all of a run's draws."""

    def __init__(
        self, problem: InitialValueProblem, process: Callable[[MarkovChain, InitialValueProblem], Process], name: str
    ):
        settings, model, system = problem.settings.stochastic, problem.model, problem.system
        assert settings
        self.name, self._problem, self._settings, self._make_process = name, problem, settings, process
        longest = 1 / settings.steps_a_day if settings.method == "euler" else problem.settings.max_step or 1
        # Peaks and totals are taken afterwards from daily rows, which may begin with those of a past.
        by_rows = replace(system, columns=system.recorded, reductions=())
        constants = {LONGEST_STEP: longest, SEED_KEY: uniform(key_of(settings.seed), 0)[0]}
        self._by_rows = replace(problem, system=by_rows, fixed={**problem.fixed, **constants})
        self._chain = MarkovChain.of(self._by_rows, settings.method)
        self._initial = Evaluator(model.initial.values(), system.varying, {**problem.fixed, TIME: 0, START: 0})
        rows = (problem.days + 1) * (len(system.recorded) - len(system.columns))
        self.working_numbers = rows + _NUMBERS_A_STATE * (len(model.states) + len(model.flows)) * system.groups

    @cached_property
    def _process(self) -> Process:
        return self._make_process(self._chain, self._by_rows)

    def run(self, inputs: Floats) -> Batch:
        """Simulate every day of the runs, or those after their past."""
        past, days, state = self._settings.past, self._problem.days, self.initial_state(inputs)
        if past:
            rows, reached = past.replay(self._chain.system.columns, self._numbers(inputs).astype(np.intp))
            state = {variable: reached.get(variable, initial) for variable, initial in state.items()}
        batch, reached = self.advance(inputs, state, past.day if past else 0, days)
        if past:
            for column, later in batch.columns.items():
                batch.columns[column] = np.concatenate([rows[column][..., : past.day], later], axis=-1)
        for run in np.flatnonzero(batch.status).tolist():
            batch.last_values[run] = {variable: values[..., [run]] for variable, values in reached.items()}
        self._problem.summarise(inputs, batch)
        return batch

    def initial_state(self, inputs: Floats) -> State:
        """That of the model, in whole people. The compartment that holds the rest keeps each group's size."""
        model, shape = self._problem.model, (self._problem.system.groups, inputs.shape[1])
        with np.errstate(all="ignore"):
            values = dict(zip(model.initial, self._initial(inputs), strict=True))
            people = np.array([np.broadcast_to(values[state], shape) for state in model.states])
            if (people % 1).any():
                variates = uniform(key_of(self._settings.seed, "start"), self._numbers(inputs))
                everyone = _systematic_rounding(people.sum(axis=0), 0.5)
                people = np.array([_systematic_rounding(rows, variates) for rows in people])
                if rest := model.definition.rest:
                    first = model.states.index(model.compartments[rest][0])
                    people[first] = np.maximum(people[first] + everyone - people.sum(axis=0), 0)
        values |= zip(model.states, people if model.strata.labels else people[:, 0], strict=True)
        return {own: np.broadcast_to(values[own], shape if own.grouped else shape[1]) for own in self._chain.variables}

    def advance(self, inputs: Floats, state: State, first: int, end: int) -> tuple[Batch, State]:
        """Simulate from the start of day `first` until that of day `end`: the rows of those days, and the state then.

        That has the TIME and START too, at which a failed run stopped. The draws depend on the seed, the run's number
        and the days, so the same call gives the same runs again.
        """
        with np.errstate(all="ignore"):
            batch, reached = self._process(
                inputs, {own: state[own] for own in self._chain.variables}, first, end - first
            )
        if (faulty := np.flatnonzero(batch.status == Status.NOT_FINITE)).size:
            self._blame(batch, faulty, inputs, reached)
        return batch, reached

    def _blame(self, batch: Batch, runs: Indices, inputs: Floats, reached: State) -> None:
        """Find the first flow whose rate stopped each of the runs, and whether it was negative or not finite."""
        values = self._problem.bound(inputs[:, runs]) | {own: state[..., runs] for own, state in reached.items()}
        signs = dict(self._problem.system.checks)
        for index, flow in reversed(list(enumerate(self._problem.model.flows))):
            is_finite = at_most(call("abs", flow.rate) + call("abs", flow.people), 1e290)
            is_sound = at_most(LOWEST_RATE, signs.get(index, flow.rate))
            for status, holds in ((Status.NEGATIVE, is_sound), (Status.NOT_FINITE, is_finite)):
                failed = runs[np.broadcast_to(evaluate([least(holds)], values)[0] == 0, runs.shape)]
                batch.status[failed], batch.culprit[failed] = status, index

    def _numbers(self, inputs: Floats) -> Floats:
        return inputs[self._problem.system.varying.index(input_named(RUN_NUMBER))]


def _systematic_rounding(amounts: Floats, uniforms: Any) -> Floats:
    """Whole numbers that keep each amount on average, and their sum to within one. The shape is (groups, runs)."""
    sums = np.cumsum(amounts, axis=0)
    # Rounding in the shares of a whole number must not lose or gain a person.
    sums = np.where(abs(sums - np.rint(sums)) < 1e-9 + 1e-13 * sums, np.rint(sums), sums)
    whole = np.floor(sums)
    return np.diff(whole + (sums - whole > uniforms), axis=0, prepend=0)
