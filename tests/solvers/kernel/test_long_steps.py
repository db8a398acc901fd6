"""Steps of two days on a mesh, against polynomials and SciPy."""

import numpy as np
import pytest
from helpers import day_by_day

pytest.importorskip("llvmlite")

from epirun.analysis.runs import Runner
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.kernel.long_steps import midnight_weights, with_long_steps
from epirun.solvers.request import Settings

pytestmark = pytest.mark.usefixtures("kernel")

SEIR = {
    "model": "seir",
    "population": 1e6,
    "days": 201,
    "initial": {"E": 2000, "I": 1000},
    "parameters": {"T_inc": 10, "T_inf": 8},
}
PEOPLE, CONTACTS = np.array([4e5, 6e5]), np.array([[0.8, 0.3], [0.2, 0.7]])
AGES = {
    "strata": {"age": ["a", "b"]},
    "population": {"by": "age", "values": {"a": 4e5, "b": 6e5}},
    "mixing": {"age": {"normalise": False, "contacts": CONTACTS.tolist()}},
}
MANY_RUNS = 10**8


def calibrated(scenario, columns, runs=MANY_RUNS, **settings):
    model = model_of(scenario_from_mapping(scenario).variants[0], ["Rt"])
    runner = Runner(model, columns, model.metrics, ["Rt"], Settings(tolerance=1e-8, **settings))
    runner.solver.calibrate({"Rt": np.linspace(1.2, 1.8, 32)}, runs)
    return runner


def test_no_long_step_follows_closely_on_a_jump_or_a_short_step():
    starts = np.array([*range(12), 11.5, *range(12, 24)])
    joinable = np.arange(24) != 20
    kept = starts[with_long_steps(starts, joinable, np.isin(starts, [0, 6]))]
    assert kept.tolist() == [0, 1, 2, 3, 5, 6, 7, 8, 9, 11, 11.5, 12, 13, 14, 15, 17, 19, 20, 21, 23]


def test_the_weights_are_exact_for_a_polynomial_of_degree_eight():
    starts, curve = np.array([0, 1, 2, 3, 5, 7, 8.0]), np.polynomial.Polynomial(np.cos(np.arange(9)), domain=(0, 10))
    weights, bounds = midnight_weights(starts, 10), np.append(starts, 10)
    assert np.flatnonzero(weights.any(axis=0)).tolist() == [3, 5, 8]
    for midnight in (4, 6, 9):
        ends = bounds[bounds <= midnight + 1][-5:]
        known = np.append(np.diff(curve(ends)), curve.deriv()(ends))
        assert weights[:, midnight - 1] @ known == pytest.approx(curve(midnight + 1) - curve(midnight), rel=1e-9)


@pytest.mark.slow
def test_metrics_keep_six_digits_in_groups_and_across_an_intervention():
    shield = {"shield": {"from": 100.5, "multiply": {"T_inf": 0.9}}}
    scenario = SEIR | AGES | {"interventions": shield, "metrics": {"a": {"peak": "cases"}, "b": {"final": "I"}}}
    runner, values = calibrated(scenario, ()), np.array([1.25, 1.53, 1.79])
    assert len(runner.solver.mesh.days) < 130
    found = runner.run({"Rt": values}).metrics
    for rt, peak, final in zip(values, found["a"], found["b"], strict=True):

        def slopes(_t, y, half_day, rt=rt):
            s, e, i = y[:6].reshape(3, 2)
            period = 8 * (0.9 if half_day >= 201 else 1)
            new = rt / period * s * (CONTACTS @ (i / PEOPLE))
            return np.concatenate([-new, new - e / 10, e / 10 - i / period, [e.sum() / 10]]) / 2

        levels, counts = day_by_day(slopes, np.outer([1 - 3e-3, 2e-3, 1e-3], PEOPLE).ravel(), 402, counts=1)
        assert peak == pytest.approx(counts.reshape(-1, 2).sum(axis=1).max(), rel=1e-6)
        assert final == pytest.approx(levels[-1, 4:].sum(), rel=1e-6)


def test_each_day_of_a_level_and_of_a_count_is_right_in_any_batch():
    runner, values = calibrated(SEIR, ["I", "cases"]), np.linspace(1.2, 1.8, 21)
    assert runner.solver.mesh.has_long_steps
    expected = Runner(runner.model, ["I", "cases"], (), ["Rt"], Settings(tolerance=1e-11)).run({"Rt": values}).columns
    for name, rows in runner.run({"Rt": values}).columns.items():
        np.testing.assert_allclose(rows, expected[name], rtol=1e-6)
        np.testing.assert_array_equal(runner.run({"Rt": values[:4:-1]}).columns[name], rows[:4:-1])


@pytest.mark.parametrize("keywords", [{"runs": 5000}, {"max_step": 1}])
def test_a_small_sweep_and_a_max_step_keep_to_single_days(keywords):
    scenario = SEIR | {"metrics": {"a": {"peak": "cases"}}}
    assert calibrated(scenario, ()).solver.mesh.has_long_steps
    assert not calibrated(scenario, (), **keywords).solver.mesh.has_long_steps
