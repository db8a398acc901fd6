"""Runs with events of their own on a mesh, against closed forms and the adaptive kernel."""

import numpy as np
import pytest
from helpers import SIR, decay

pytest.importorskip("llvmlite")

from epirun.analysis.runs import Runner
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.kernel.mesh import MeshEngine
from epirun.solvers.kernel.tabulation import DEGREE, polynomials
from epirun.solvers.request import Settings, Status

pytestmark = pytest.mark.usefixtures("kernel")

DAYS = np.arange(41.0)
# A rate of 0.02 (1 + cos t), and its integral.
WAVE = "0.02 * (1 + cos(t))"


def hazard(t):
    return 0.02 * (t + np.sin(t))


def runner_of(scenario, columns, tolerance=1e-8):
    model = model_of(scenario_from_mapping(scenario).variants[0], ["x"])
    return Runner(model, columns, (), ["x"], Settings(tolerance=tolerance))


def on_mesh(scenario, columns, low, high, most_stalled=0):
    """Some values of x and their columns, once it is sure that the mesh solved them, each as it would alone."""
    runner, values = runner_of(scenario, columns), np.linspace(low, high, 401)
    runner.solver.calibrate({"x": np.linspace(low, high, 64)})
    stalled = MeshEngine(runner.solver.problem, runner.solver.mesh).run(values[None]).status == Status.STALLED
    assert stalled.sum() <= most_stalled
    found, order = runner.run({"x": values}).columns, np.random.default_rng(1).permutation(401)[:101]
    for name, rows in runner.run({"x": values[order]}).columns.items():
        np.testing.assert_array_equal(rows, found[name][order])
    return values[:, None], *found.values()


def test_a_window_with_a_swept_start():
    window = {"pause": {"from": "x", "until": "x + 7.5", "set": {"r": 0}}}
    first, left = on_mesh(decay({"rate": "r"}, 40, parameters={"r": WAVE, "x": 1}, interventions=window), "S", -10, 40)
    paused = hazard(np.clip(first + 7.5, 0, DAYS)) - hazard(np.clip(first, 0, DAYS))
    np.testing.assert_allclose(left, 1000 * np.exp(paused - hazard(DAYS)), rtol=1e-6)


def test_a_trigger():
    stop = {"stop": {"when": "S < x", "set": {"r": 0}}}
    scenario = decay({"rate": "r"}, 40, parameters={"r": "0.02 * (2 + cos(t))", "x": 1}, interventions=stop)
    level, left = on_mesh(scenario, "S", 100, 1100)
    free = 1000 * np.exp(-hazard(DAYS) - 0.02 * DAYS)
    np.testing.assert_allclose(left, np.maximum(free, np.minimum(level, 1000)), rtol=1e-6)


def test_a_total_that_empties_its_source():
    scenario = decay({"total": "x * (1 + cos(t) / 2)"}, 40, parameters={"x": 1})
    supply, doses = on_mesh(scenario, ["doses"], 10, 200)
    given = np.minimum(supply * (DAYS + np.sin(DAYS) / 2), 1000)
    np.testing.assert_allclose(doses.cumsum(axis=1), given[:, 1:], rtol=1e-7)


@pytest.mark.parametrize("has_mesh", [False, True])
def test_an_emptied_source_holds_nobody_and_sets_off_a_trigger(has_mesh):
    model = {"extends": "seir", "compartments": ["V"], "flows": {"dose": {"from": "S", "to": "V", "total": "x"}}}
    scenario = SIR | {"model": model, "days": 120, "parameters": {"x": 1e4}}
    done = {"interventions": {"done": {"when": "S <= 0", "set": {"Rt": 0}}}}
    for keys, column in (({}, "S"), (done, "Rt")):
        runner = runner_of(scenario | keys, [column])
        if has_mesh:
            runner.solver.calibrate({"x": np.linspace(1e4, 2e4, 64)})
            assert runner.solver.mesh
        assert not runner.run({"x": np.linspace(1e4, 2e4, 2001)}).columns[column][:, -1].any()


@pytest.mark.parametrize("at", ["x", 12, 12.5])
def test_a_move_shows_in_the_row_of_its_own_day(at):
    move = {"gift": {"at": at, "move": {"from": "S", "to": "V", "people": "S * x / 100"}}}
    x, left = on_mesh(decay({"rate": WAVE}, 40, parameters={"x": 1}, interventions=move), "S", 0, 20)
    share = np.where((x if at == "x" else at) <= DAYS, 1 - x / 100, 1)
    np.testing.assert_allclose(left, 1000 * np.exp(-hazard(DAYS)) * share, rtol=1e-6)


BRAKE = {"multiply": {"Rt": 0.4}}
STEPS = {"steps": {day: 2 + day % 4 / 5 for day in range(0, 100, 5)}}
EVENTFUL = {
    "a trigger that lasts and ramps": ({"when": "I > x", "lasts": 9.3, "ramp": 2} | BRAKE, 2.5, 1e3, 2e4),
    "a trigger within a window": (
        {"when": "I > x", "release": "I < 50", "from": 20, "until": 61.5} | BRAKE,
        2.5,
        99,
        2e4,
    ),
    "a trigger on a long schedule": ({"when": "r > x", "release": "r < 2.01"} | BRAKE, "r", 2.05, 2.7),
    "a trigger on a weekly clock": ({"when": "floor(t / 7) > x"} | BRAKE, 2.5, 0.5, 9.5),
}


@pytest.mark.parametrize("name", EVENTFUL)
def test_the_mesh_agrees_with_the_adaptive_kernel(name):
    brake, rt, low, high = EVENTFUL[name]
    parameters = {"Rt": rt, "x": high} | ({"r": STEPS} if rt == "r" else {})
    scenario = SIR | {"parameters": parameters, "interventions": {"brake": brake}}
    x, cases, in_force = on_mesh(scenario, ["cases", "Rt"], low, high, most_stalled=8)
    expected = runner_of(scenario, ["cases", "Rt"], 1e-11).run({"x": x[:, 0]}).columns
    np.testing.assert_allclose(cases, expected["cases"], rtol=1e-6)
    np.testing.assert_allclose(in_force, expected["Rt"], rtol=1e-6)


def test_a_trigger_that_only_just_switches_leaves_the_mesh():
    scenario = SIR | {"parameters": {"x": 1e4}, "interventions": {"brake": {"when": "I > x"} | BRAKE}}
    runner = runner_of(scenario, ["cases"])
    runner.solver.calibrate({"x": np.linspace(1e4, 2e5, 64)})
    # The peak of an SIR epidemic in closed form, for R = 2.5.
    peak = 1e6 - 4e5 * (1 + np.log(2.5 * (1 - 1e-5)))
    levels = peak * np.array([[0.5, 1 - 1e-5, 1.1]])
    statuses = MeshEngine(runner.solver.problem, runner.solver.mesh).run(levels).status
    assert statuses.tolist() == [Status.OK, Status.STALLED, Status.OK]


def test_polynomials_say_where_they_are_not_accurate():
    starts = np.arange(3.0)
    is_accurate, coefficients = polynomials(lambda share: [np.sin(starts + share), np.sqrt(starts / 0.1 + share)], 3)
    assert is_accurate.tolist() == [False, True, True]
    found = np.polynomial.polynomial.polyval(0.2, coefficients[: DEGREE + 1])
    np.testing.assert_allclose(found, np.sin(starts + 0.6), rtol=1e-9)
