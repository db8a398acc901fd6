import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import SCENARIOS, SIR, SIR_TEXT, decay, read_csv

from epirun.analysis.runs import Runner
from epirun.scenario.load import load_scenario, scenario_from_mapping
from epirun.scenario.model.building import model_of

pytestmark = pytest.mark.usefixtures("kernel")


def runner_of(scenario, varying, columns=()):
    model = model_of(scenario_from_mapping(scenario).variants[0], varying)
    return Runner(model, columns, model.metrics, varying)


def test_a_run_does_not_depend_on_its_neighbours():
    trigger = {"brake": {"when": "I > 1000", "release": "I < 200", "multiply": {"Rt": 0.3}}}
    runner = runner_of(SIR | {"interventions": trigger}, ["Rt"], ["cases"])
    values = np.array([2.5, 300, -1, np.nan, 1.1, 3, 0, 2.2, 8, 2.5, 4])
    together = runner.run({"Rt": values})
    assert together.ok.tolist() == (values >= 0).tolist()
    for index, value in enumerate(values):
        np.testing.assert_array_equal(runner.run({"Rt": value}).columns["cases"][0], together.columns["cases"][index])


def test_the_inline_exponential_is_exact_to_rounding():
    scenario = decay({"rate": 0}, 2, parameters={"x": 0})
    scenario["model"]["outputs"] = {"e": {"level": "exp(x * t)"}}
    values = np.append(np.linspace(-700, 700, 999), [-800, 800])
    found = runner_of(scenario, ["x"], ["e"]).run({"x": values}).columns["e"][:, 1]
    np.testing.assert_allclose(found, [*np.exp(values[:-2]), 0, np.inf], rtol=1e-15)


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_the_inline_sine_and_cosine_are_exact_to_rounding(name):
    scenario = decay({"rate": 0}, 2, parameters={"x": 0})
    scenario["model"]["outputs"] = {"wave": {"level": f"{name}(x * t)"}}
    values = np.concatenate([np.arange(-40, 40) * np.pi / 4, np.linspace(-7, 7, 999), np.geomspace(1e-300, 1e6, 999)])
    found = runner_of(scenario, ["x"], ["wave"]).run({"x": values}).columns["wave"]
    np.testing.assert_allclose(found[:, 1], getattr(np, name)(values), rtol=1e-15)
    assert (found[:, 0] == (name == "cos")).all()


@pytest.mark.slow
def test_a_mesh_keeps_its_promise_even_far_outside_its_pilot():
    model = model_of(load_scenario(SCENARIOS / "second-wave-1.yaml").variants[0])
    runner, random = Runner(model, ["cases"], (), ["c0", "T_inf"]), np.random.default_rng(1)
    values = {"c0": random.uniform(0.9, 1.1, 400), "T_inf": np.geomspace(4, 0.05, 400)}
    adaptive = runner.run(values).columns["cases"]
    runner.solver.calibrate({"c0": values["c0"][:50], "T_inf": 4})
    meshed = runner.run(values).columns["cases"]
    assert (meshed != adaptive).any(axis=1)[:5].all()
    np.testing.assert_allclose(meshed, adaptive, rtol=1e-6)


@pytest.mark.parametrize("step", [1, 0.37])
def test_swept_edges_are_exact_on_a_mesh(step):
    window = {"parameters": {"r": 0, "first": 0}, "interventions": {"w": {"from": "first", "set": {"r": 0.05}}}}
    runner, days = runner_of(decay({"rate": "r"}, 40, **window), ["first"]), np.arange(0, 40, step)
    runner.solver.calibrate({"first": np.arange(40)})
    assert runner.solver.mesh is not None
    np.testing.assert_allclose(
        runner.run({"first": days}).metrics["final_S"], 1000 * np.exp(0.05 * (days - 40)), rtol=1e-6
    )


@pytest.mark.slow
def test_a_corrupt_or_unwritable_cache_only_costs_a_recompile(write, tmp_path):
    def toll(cache):
        command = [sys.executable, "-m", "epirun", "simulate", write(SIR_TEXT), "--no-plots", "--out", "out"]
        subprocess.run(command, env=os.environ | {"EPIRUN_CACHE": str(cache)}, check=True, capture_output=True)
        return read_csv("out/summary.csv")

    first = toll(tmp_path / "cache")
    (stored,) = (tmp_path / "cache").rglob("*.o")
    whole = stored.read_bytes()
    stored.write_bytes(whole[:200] + bytes(len(whole) - 200))
    assert toll(tmp_path / "cache") == first
    assert stored.read_bytes() == whole
    assert toll(write("", "a file, not a folder")) == first
