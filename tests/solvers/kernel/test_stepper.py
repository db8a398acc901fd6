"""The kernel with Tsit5, and with steppers that only this file knows, against a closed form."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import decay

pytest.importorskip("llvmlite")

from epirun.expressions.tree import sum_of
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.kernel.adaptive import AdaptiveEngine
from epirun.solvers.kernel.mesh import MeshBuilder, MeshEngine
from epirun.solvers.kernel.runge_kutta import ExplicitRungeKutta
from epirun.solvers.kernel.tsit5 import TSIT5
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver
from epirun.solvers.stepping import STEP

pytestmark = pytest.mark.usefixtures("kernel")


@dataclass(frozen=True)
class BogackiShampine:
    """The pair of orders 3 and 2, written against the protocol alone."""

    nodes = (0, 1 / 2, 3 / 4, 1)
    error_order, weights, diffusion, reuses_factors = 3, (), (), False

    def step(self, field, set_time):
        def combined(k, weights):
            return sum_of(derivative * weight for derivative, weight in zip(k, weights, strict=False))

        for stage, row in enumerate([(1 / 2,), (0, 3 / 4), (2 / 9, 1 / 3, 4 / 9)], 1):
            field.program.assign({y: y0 + STEP * combined(k, row) for y0, y, k in field.integrals})
            set_time(self.nodes[stage])
            field.evaluate(stage)
        differences = (2 / 9 - 7 / 24, 1 / 3 - 1 / 4, 4 / 9 - 1 / 3, -1 / 8)
        return [STEP * combined(k, differences) for _, _, k in field.integrals]


# Heun's method with Euler's inside it is not FSAL, so it has a last stage that it does not use itself.
HEUN = ExplicitRungeKutta(nodes=(0, 1, 1), matrix=((1,), (0.5, 0.5)), error_weights=(-0.5, 0.5, 0), error_order=2)
# With the order of each.
STEPPERS = [(TSIT5, 5), (BogackiShampine(), 3), (HEUN, 2)]
DAYS, SPEEDS = 3, np.array([[1.0, 0.7]])
TIMES = np.arange(DAYS + 1.0)


def problem_of(rate, tolerance=1e-9, **keys):
    """1,000 people leave S at the given rate, in which `a` varies."""
    model = model_of(scenario_from_mapping(decay({"rate": rate}, DAYS, parameters={"a": 1}, **keys)).variants[0], ["a"])
    request = Request([model.columns[name] for name in ("S", "doses")])
    return Solver(model, request, ["a"], Settings(tolerance=tolerance)).problem


def error_of(batch, exact):
    """The worst relative error of S, which the daily counts must match."""
    left, counts = batch.columns.values()
    assert not batch.status.any()
    np.testing.assert_allclose(counts, -np.diff(left), atol=1e-7)
    return abs(left / exact - 1).max()


@pytest.mark.parametrize(("stepper", "order"), STEPPERS)
def test_the_error_and_its_estimate_shrink_with_their_orders(stepper, order):
    problem = problem_of("a * (1 + cos(t))")
    exact = 1000 * np.exp(-SPEEDS.T * (TIMES + np.sin(TIMES)))

    def errors(steps_a_day):
        mesh = MeshBuilder(problem, stepper).mesh(np.full(DAYS, steps_a_day))
        batch, squared_estimates, _ = MeshEngine(problem, mesh).run_with_errors(SPEEDS)
        # The estimate is taken at noon, since it is relative to counts that start from 0 at midnight.
        return error_of(batch, exact), squared_estimates[steps_a_day // 2, 0] ** 0.5

    assert np.log2(np.divide(errors(64), errors(128))) == pytest.approx([order, stepper.error_order], abs=0.25)


@pytest.mark.parametrize("stepper", [stepper for stepper, _ in STEPPERS])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_step_size_control_meets_the_tolerance(stepper, tolerance):
    """S' = -a (1 + cos t) S^2 / 1000 is neither linear nor autonomous."""
    batch = AdaptiveEngine(problem_of("a * (1 + cos(t)) * S / 1000", tolerance), stepper).run(SPEEDS)
    assert error_of(batch, 1000 / (1 + SPEEDS.T * (TIMES + np.sin(TIMES)))) < 10 * tolerance


@pytest.mark.parametrize("stepper", [TSIT5, BogackiShampine()])
def test_bends_and_triggers_are_located(stepper):
    stop = {"stop": {"when": "S < 500", "set": {"a": 0}}}
    batch = AdaptiveEngine(problem_of("a * max(0, t - 0.3)", interventions=stop), stepper).run(SPEEDS)
    exact = np.maximum(1000 * np.exp(-SPEEDS.T * np.maximum(TIMES - 0.3, 0) ** 2 / 2), 500)
    assert error_of(batch, exact) < 1e-7


def test_the_tableau_of_tsit5_has_order_five():
    def error(steps):
        y, h = 1.0, 1 / steps
        for t in np.arange(steps) * h:
            k = [np.cos(t) * y]
            for row, node in zip(TSIT5.matrix, TSIT5.nodes[1:], strict=True):
                stage = y + h * np.dot(row, k)
                k.append(np.cos(t + node * h) * stage)
            y = stage
        return abs(y - np.exp(np.sin(1))), abs(h * np.dot(TSIT5.error_weights, k))

    assert np.log2(np.divide(error(16), error(32))) == pytest.approx([5, 5], abs=0.5)
