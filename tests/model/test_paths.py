"""Paths through knots that differ from run to run."""

import numpy as np
import pytest
from drifting_epidemics import PEOPLE, solved

from epirun.analysis.runs import Runner
from epirun.model.knots import knot_name
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of
from epirun.solvers.request import Settings

KEYS = {"model": "seir", "population": PEOPLE, "days": 100, "initial": {"E": 500, "I": 500}, "parameters": {"T_inc": 3}}


def runner(days, engine):
    names = [knot_name("Rt", day) for day in days]
    model = model_of(scenario_from_mapping(KEYS).variants[0], names)
    return Runner(model, ["cases", "Rt", "R_eff", "S"], (), names, Settings(engine)), names


@pytest.mark.parametrize("every", [5, 30])
def test_each_run_follows_its_own_knots_and_holds_them_outside(engine, every):
    days = np.arange(5, 96, every)
    knots = np.random.default_rng(0).uniform(0.5, 2, (len(days), 11))
    own, names = runner(days, engine)
    columns = own.run(dict(zip(names, knots, strict=True))).columns
    for run in (0, 5, 10):
        rt = np.interp(np.arange(101), days, knots[:, run])
        assert columns["cases"][run] == pytest.approx(solved(rt)[1], rel=1e-6)
        assert columns["R_eff"][run] == pytest.approx(rt * columns["S"][run] / PEOPLE)


def test_a_mesh_gives_what_adaptive_steps_do_across_a_jump(kernel):
    days = np.sort([*range(0, 100, 5), 39.999])
    own, names = runner(days, "kernel")
    values = dict(zip(names, np.random.default_rng(0).uniform(0.5, 2, (len(days), 300)), strict=True))
    adaptive = own.run(values).columns["cases"]
    own.solver.calibrate(values, runs=10**6)
    assert own.solver.mesh is not None
    assert own.run(values).columns["cases"] == pytest.approx(adaptive, rel=1e-5)
