"""The stiff stepper, its Jacobian, and the choice of it, against closed forms, published values and SciPy."""

import numpy as np
import pytest
from helpers import daily, decay
from scipy.integrate import solve_ivp
from scipy.linalg import expm

pytest.importorskip("llvmlite")

from epirun.analysis.runs import Runner
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import number, table
from epirun.model.form import START, TIME
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.kernel.adaptive import AdaptiveEngine
from epirun.solvers.kernel.rodas5p import RODAS5P
from epirun.solvers.kernel.tsit5 import TSIT5
from epirun.solvers.linear import sparse_lu
from epirun.solvers.linear.jacobian import Jacobian
from epirun.solvers.request import Settings, Status

pytestmark = pytest.mark.usefixtures("kernel")

SEIR = {"model": "seir", "population": 1e6, "days": 120, "initial": {"E": 200, "I": 100}}
PEOPLE, CONTACTS = np.array([2e5, 3e5, 5e5]), np.array([[1.5, 0.6, 0.5], [0.4, 1, 0.5], [0.2, 0.3, 0.8]])
AGES = {
    "strata": {"age": ["a", "b", "c"]},
    "population": {"by": "age", "values": dict(zip("abc", PEOPLE, strict=True))},
    "mixing": {"age": {"normalise": False, "contacts": CONTACTS.tolist()}},
}


def runner_of(scenario, columns, varying=(), **settings):
    model = model_of(scenario_from_mapping(scenario).variants[0], varying)
    return Runner(model, columns, (), varying, Settings(**settings))


def seir_by_hand(days, latent, people=PEOPLE, contacts=CONTACTS, rt=lambda _t: 2.5, seed=3e-4):
    """I and the daily onsets in all groups, by SciPy's Radau."""

    def slopes(t, y):
        s, e, i, _ = y.reshape(4, -1)
        new = rt(t) / 4 * s * (contacts @ (i / people))
        return np.concatenate([-new, new - e / latent, e / latent - i / 4, e / latent])

    start = np.outer([1 - seed, seed * 2 / 3, seed / 3, 0], people).ravel()
    found = solve_ivp(slopes, (0, days), start, "Radau", np.arange(days + 1.0), rtol=1e-12, atol=1e-14)
    _, _, infectious, onsets = found.y.reshape(4, len(people), -1).sum(axis=1)
    return infectious, np.diff(onsets)


def in_equal_steps(scenario, columns, steps_a_day):
    """No error is too large for this tolerance, so every step is the longest allowed."""
    problem = runner_of(scenario, columns, tolerance=1e6, max_step=1 / steps_a_day).solver.problem
    return [rows[0] for rows in AdaptiveEngine(problem, RODAS5P).run(np.empty((0, 1))).columns.values()]


def test_the_order_is_five_where_the_equation_is_neither_linear_nor_autonomous():
    scenario, times = decay({"rate": "(1 + cos(3 * t)) * S / 1000"}, 3), np.arange(4.0)
    exact = 1000 / (1 + times + np.sin(3 * times) / 3)

    def errors(steps_a_day):
        left, doses = in_equal_steps(scenario, ["S", "doses"], steps_a_day)
        return abs(left / exact - 1).max(), abs(doses / -np.diff(exact) - 1).max()

    assert np.log2(np.divide(errors(32), errors(64))) == pytest.approx([5, 5], abs=0.3)


@pytest.mark.slow
def test_the_order_is_five_where_groups_are_coupled(monkeypatch):
    """A Jacobian that left out the contacts between groups would give order 1."""
    monkeypatch.setattr("epirun.solvers.kernel.rosenbrock._LINEAR_SHARE", 1e-20)
    scenario = SEIR | AGES | {"days": 4, "parameters": {"Rt": 20, "T_inc": 0.5}}
    exact, _ = seir_by_hand(4, 0.5, rt=lambda _t: 20)
    errors = [abs(in_equal_steps(scenario, ["I"], steps)[0] / exact - 1).max() for steps in (16, 32)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.4)


def test_robertsons_problem():
    """The values at t = 40 are the published ones of Hairer and Wanner's test, to ten digits."""
    flows = {
        "slow": {"from": "A", "to": "B", "rate": 0.04},
        "back": {"from": "B", "to": "A", "rate": "1e4 * C"},
        "fast": {"from": "B", "to": "C", "rate": "3e7 * B"},
    }
    scenario = {"model": {"compartments": ["A", "B", "C"], "flows": flows}, "initial": {"A": 1}, "days": 4000}
    runs = runner_of(scenario, "ABC").run()
    found = np.vstack(list(runs.columns.values()))
    assert runs.batch.engines == {"stiff kernel"}
    np.testing.assert_allclose(found[:, 40], [0.7158270687, 9.185534765e-6, 0.2841637457], rtol=1e-8)

    def slopes(_t, y):
        slow, back, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [back - slow, slow - back - fast, fast]

    late = solve_ivp(slopes, (0, 4000), [1, 0, 0], "Radau", rtol=1e-11, atol=1e-18).y[:, -1]
    np.testing.assert_allclose(found[:, -1], late, rtol=1e-8)
    np.testing.assert_allclose(found.sum(axis=0), 1, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("latent", [1e-2, 1e-4, 1e-9])
@pytest.mark.parametrize("groups", [1, 3])
def test_a_short_latent_period_with_a_seasonal_rate(latent, groups):
    scenario = SEIR | {"days": 60, "parameters": {"T_inc": latent / groups, "Rt": "2 + sin(t / 3)"}}
    rows = daily(scenario | AGES if groups > 1 else scenario)
    mixing = {} if groups > 1 else {"people": np.array([1e6]), "contacts": np.eye(1)}
    infectious, onsets = seir_by_hand(60, latent / groups, rt=lambda t: 2 + np.sin(t / 3), **mixing)
    np.testing.assert_allclose(rows["I"], infectious[:-1], rtol=1e-7)
    np.testing.assert_allclose(rows["cases"], onsets, rtol=1e-7)


def test_stiffness_that_lies_in_the_movement_between_groups():
    rates = np.array([[0, 4e4, 0], [1e4, 0, 0.2], [0, 0.05, 0]])
    movement = {"travel": {"along": "age", "rates": rates.tolist(), "compartments": ["S"]}}
    leaving = {"by": "age", "values": {"a": 0.5, "b": 0.1, "c": 0}}
    scenario = decay({"rate": "r"}, 10, parameters={"r": leaving}, movement=movement) | AGES
    del scenario["mixing"]
    runs = runner_of(scenario, ["S"]).run()
    generator = rates.T - np.diag(rates.sum(axis=1) + np.array([0.5, 0.1, 0]))
    assert runs.batch.engines == {"stiff kernel"}
    np.testing.assert_allclose(runs.columns["S"][0], [(expm(generator * t) @ PEOPLE).sum() for t in range(11)], 1e-8)


def test_triggers_totals_and_bends_are_located_in_a_stiff_run():
    model = {"extends": "seir", "flows": {"dose": {"from": "S", "to": "R", "total": 1.5e4}}}
    brake = {"brake": {"when": "I > 1000", "release": "I < 700", "multiply": {"Rt": 0.2}}}
    parameters = {"T_inc": 1e-3, "Rt": "max(2, 3 - t / 17)"}
    scenario = SEIR | {"days": 80, "model": model, "interventions": brake, "parameters": parameters}
    problem = runner_of(scenario, ["S", "I", "cases"]).solver.problem
    stiff, explicit = (AdaptiveEngine(problem, stepper).run(np.empty((0, 1))) for stepper in (RODAS5P, TSIT5))
    assert not stiff.status.any()
    for column, rows in explicit.columns.items():
        np.testing.assert_allclose(stiff.columns[column], rows, rtol=1e-7, atol=1e-7)


def test_the_jacobian_is_that_of_central_differences():
    rate = "sqrt(I) * tanh(E / 50) * exp(-S / 300) * mix(I / (S + E + I)) + log(1 + mix(E * mix(I)))"
    model = {"extends": "seir", "flows": {"infection": {"from": "S", "to": "E", "rate": rate}}}
    problem = runner_of(SEIR | AGES | {"model": model}, ["cases"]).solver.problem
    derivatives = [integral.derivative for integral in problem.system.integrals]
    states = [integral.of for integral in problem.system.states]
    point, direction = np.random.default_rng(1).uniform(10, 100, (2, len(states), 3))

    def at(nodes, shift=0):
        values = dict(zip(states, (point + shift * direction)[..., None], strict=True))
        return np.concatenate([np.ravel(x) for x in evaluate(nodes, {**problem.fixed, TIME: 0, START: 0, **values})])

    product = Jacobian.of(derivatives).times(dict(zip(states, map(table, direction), strict=True)))
    np.testing.assert_allclose(at(product), (at(derivatives, 1e-6) - at(derivatives, -1e-6)) / 2e-6, rtol=1e-7)


def test_the_sparse_factors_solve_a_system_that_fills_in():
    random, keys = np.random.default_rng(2), [number(index) for index in range(12)]
    matrix = random.normal(size=(12, 12)) * (random.random((12, 12)) < 0.3) + 5 * np.eye(12)
    rows = {keys[i]: {keys[j]: number(matrix[i, j]) for j in np.flatnonzero(matrix[i])} for i in range(12)}
    solution = sparse_lu.SparseLU(rows, lambda entry: entry).solve({key: key for key in keys})
    np.testing.assert_allclose([solution[key].data for key in keys], np.linalg.solve(matrix, np.arange(12)))


def test_each_run_gets_its_own_stepper_and_the_same_bits_in_any_batch():
    for scenario in (SEIR, SEIR | AGES):
        runner, latent = runner_of(scenario, ["cases"], ["T_inc"]), np.array([5, 1e-4, 2, 1e-7, 1e-3, 3, 1e-5, 4, 1e-6])
        together = runner.run({"T_inc": latent}).columns["cases"]
        for value, expected in zip(latent, together, strict=True):
            alone = runner.run({"T_inc": value})
            assert alone.batch.engines == {"kernel" if value > 1 else "stiff kernel"}
            np.testing.assert_array_equal(alone.columns["cases"][0], expected)


def test_stiffness_is_noticed_within_a_few_steps_of_its_start():
    """The burst is over after about 20 explicit steps."""
    burst = {"burst": {"from": 7, "until": 7.00003, "set": {"r": 1e5}}}
    problem = runner_of(decay({"rate": "r"}, 9, parameters={"r": 0.1}, interventions=burst), ["S"]).solver.problem
    batch = AdaptiveEngine(problem, TSIT5, leaves_stiff_runs=True).run(np.empty((0, 1)))
    assert (batch.status[0], batch.failed_on[0]) == (Status.STALLED, 7)


@pytest.mark.slow
def test_a_system_too_dense_to_factorise_is_left_to_short_explicit_steps(monkeypatch):
    monkeypatch.setattr(sparse_lu, "_MOST_UPDATES", 0)
    runs = runner_of(SEIR | {"days": 20, "parameters": {"T_inc": 0.005}}, ["I", "R", "E"]).run()
    assert runs.batch.engines == {"kernel"}
    exact, _ = seir_by_hand(20, 0.005, np.array([1e6]), np.eye(1))
    np.testing.assert_allclose(runs.columns["I"][0], exact, rtol=1e-7)
