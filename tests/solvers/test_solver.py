"""The solver in front of its engines."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import decay

from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers import selection
from epirun.solvers.request import RUN_NUMBER, Request, Settings, Status, StochasticSettings
from epirun.solvers.scipy_engine import ScipyEngine
from epirun.solvers.solver import Solver

DAYS = 5


def solver_of(settings=None, more=()):
    """1,000 people leave S at the rate r."""
    model = model_of(scenario_from_mapping(decay({"rate": "r"}, DAYS, parameters={"r": 1})).variants[0], ["r"])
    return Solver(model, Request([model.columns["S"]]), ["r", *more], settings)


def exact(rates):
    return 1000 * np.exp(-np.outer(rates, np.arange(DAYS + 1)))


def left(batch):
    (rows,) = batch.columns.values()
    return rows


class ClosedForm:
    """An engine that knows the answer, and gives up on rates above 1."""

    name, working_numbers = "closed form", 7

    def __init__(self, problem):
        self.problem = problem

    def run(self, inputs):
        assert (inputs >= 0).all()
        batch = self.problem.blank(inputs.shape[1])
        left(batch)[:] = np.where(inputs.T > 1, -1, exact(inputs[0]))
        batch.set_status(np.flatnonzero(inputs[0] > 1), Status.STALLED, 0, 2)
        return batch


def test_any_engine_has_its_inputs_screened_and_its_failures_blanked_and_explained(monkeypatch):
    monkeypatch.setattr(selection, "choose_engines", lambda problem, _: [ClosedForm(problem)])
    solver, values = solver_of(), {"r": [0.5, -1, 2]}
    batch = solver.run(values)
    np.testing.assert_array_equal(left(batch), exact([0.5, np.nan, np.nan]))
    assert solver.causes(batch, np.array([1, 2])).tolist() == [
        "rate of dose negative on day 0",
        "solver stalled on day 2",
    ]
    assert "where r = -1" in str(solver.failure(batch, 1, values))
    assert (batch.engines, solver.engine_name, solver.working_numbers) == ({"closed form"}, "closed form", 7)


def test_stalled_runs_go_to_the_next_engine(monkeypatch):
    monkeypatch.setattr(selection, "choose_engines", lambda problem, _: [ClosedForm(problem), ScipyEngine(problem)])
    solver = solver_of()
    for rates, engines in [([0.5], {"closed form"}), ([2], {"scipy"}), ([2, 0.5, 3], {"closed form", "scipy"})]:
        batch = solver.run({"r": rates})
        np.testing.assert_allclose(left(batch), exact(rates), rtol=1e-8)
        assert batch.engines == engines


@pytest.mark.parametrize("stochastic", [None, StochasticSettings(runs=8, seed=1)])
def test_threads_and_a_pickled_copy_give_the_same_bits(engine, stochastic):
    solver = solver_of(Settings(engine, stochastic=stochastic), [RUN_NUMBER])
    values = {"r": np.linspace(0.1, 1, 8), RUN_NUMBER: np.arange(8)}
    solver.calibrate(values)
    assert (solver.mesh is not None) == (engine == "kernel" and not stochastic)
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(solver.run, [values] * 4)
    for batch in (*others, pickle.loads(pickle.dumps(solver)).run(values)):
        np.testing.assert_array_equal(left(batch), left(first))


def test_a_copy_on_a_machine_without_the_kernel_runs_on_scipy(kernel, monkeypatch):
    packed = pickle.dumps(solver_of())
    monkeypatch.setattr(selection, "has_kernel", lambda: False)
    batch = pickle.loads(packed).run({"r": 0.5})
    np.testing.assert_allclose(left(batch), exact([0.5]), rtol=1e-8)
    assert batch.engines == {"scipy"}
