"""Diffusion on a line and a grid, against theory, strata with movement, and SciPy on sparse matrices."""

import json

import numpy as np
import pytest
from continuum import STILL, front_speed, halvings, laplacian, on_day, on_grid, sir_on_grid, variance
from scipy.special import gamma

import epirun
from epirun.solvers import system
from epirun.solvers.fractional import steps
from epirun.solvers.kernel import fractional, host

pytestmark = pytest.mark.usefixtures("kernel")


@pytest.mark.parametrize(("order", "coefficient"), [(1, 0.05), (1, 0.6), (0.7, 0.2)])
def test_the_variance_grows_by_2_d_and_nobody_is_lost(order, coefficient):
    scenario = on_grid([51, 47], 0.5, {"I": coefficient}, 4, "abs(x - 12.75) + abs(y - 11.75) < 0.1", STILL)
    last = on_day(epirun.simulate(scenario | {"fractional": {"order": order}}).tables["maps"], 4)
    expected = 2 * coefficient * 4**order / gamma(1 + order)
    assert [variance(last, "x"), variance(last, "y")] == pytest.approx([expected] * 2, rel=1e-5)
    assert last["I"].sum() == pytest.approx(1, rel=1e-10)


def test_a_front_nears_fishers_speed_from_below():
    arrival = epirun.simulate(on_grid(1200, 0.25, {"I": 1}, 200, "10 * exp(-x^2)")).tables["arrival"]
    assert 0.985 < front_speed(arrival, 140) / (2 * np.sqrt(0.625 - 0.25)) < 1


@pytest.mark.slow
def test_the_error_is_of_second_order_in_the_spacing():
    assert halvings(epirun.simulate) == pytest.approx([4, 4], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 0.8])
def test_a_line_is_strata_with_movement(engine, order):
    names, shared = list("abcde"), {"fractional": {"order": order}}
    rates = (0.3 / 0.5**2 * (np.eye(5, k=1) + np.eye(5, k=-1))).tolist()
    regions = {
        "model": "sir",
        "days": 12,
        "strata": {"cell": names},
        "population": {"by": "cell", "values": {"a": 1000}, "default": 1000},
        "initial": {"I": {"by": "cell", "values": {"a": 1}, "default": 0}},
        "mixing": {"cell": "separate"},
        "movement": {"walk": {"along": "cell", "rates": rates, "compartments": ["S", "I"]}},
    }
    line = on_grid(5, 0.5, {"S": 0.3, "I": 0.3}, 12, "x < 0.5")
    line["space"]["maps"] = 11
    found = epirun.simulate(line | shared, engine=engine).tables
    expected = epirun.simulate(regions | shared, engine=engine).tables
    assert found["maps"]["I"] == pytest.approx(on_day(expected["daily_by_group"], 11)["I"], rel=1e-6)
    assert found["daily"]["cases"] == pytest.approx(expected["daily"]["cases"], rel=1e-6)


def rugged(write, coefficient, **parameters):
    """A map with lakes, on which a district is locked down and nearly cordoned off; and the solution by SciPy."""
    random = np.random.default_rng(0)
    people = np.exp(random.normal(6, 1, (7, 9))) * (random.random((7, 9)) > 0.15)
    people[0, 0], infected = 500, np.zeros((7, 9))
    infected[0, 0] = 1
    path = write("\n".join(",".join(map(str, row)) for row in people), "people.csv")
    scenario = on_grid([9, 7], 2, {"I": "D"}, 20, "x + y < 3", population={"per_cell": {"file": str(path)}})
    scenario["parameters"] = {"D": coefficient, "district": {"per_cell": "x < 6 and y < 8"}, **parameters}
    multiply = {"Rt": "1 - 0.5 * district", "D": "1 - 0.99 * district"}
    scenario["interventions"] = {"cordon": {"from": 7.5, "multiply": multiply}}
    district, free = np.outer(np.arange(7) < 4, np.arange(9) < 3), coefficient * (people > 0)
    recovery = 1 / parameters.get("T_inf", 4)
    beta = parameters.get("Rt", 2.5) * recovery
    later = (12.5, beta * (1 - 0.5 * district), laplacian(free * (1 - 0.99 * district), 2))
    return scenario, sir_on_grid(people, infected, [(7.5, beta, laplacian(free, 2)), later], recovery), people


@pytest.mark.parametrize(
    ("coefficient", "parameters", "solver"),
    [
        (1, {}, "kernel"),
        (200, {}, "diffusion kernel"),
        (1e6, {}, "diffusion kernel"),
        (1e3, {"T_inf": 1e-4, "Rt": 0.9}, "stiff kernel"),
        (1, {}, "scipy"),
    ],
)
def test_a_rugged_map_with_a_cordon(write, tmp_path, coefficient, parameters, solver):
    scenario, expected, people = rugged(write, coefficient, **parameters)
    result = epirun.simulate(
        scenario, out=tmp_path / "out", plots=False, engine="scipy" if solver == "scipy" else "auto"
    )
    last = on_day(result.tables["maps"], 20)
    for name in "SIR":
        assert last[name] == pytest.approx(expected[name], rel=1e-5, abs=1e-6 * expected[name].max() + 1e-9)
        assert not last[name][people.ravel() == 0].any()
    assert sum(last[name].sum() for name in "SIR") == pytest.approx(people.sum(), rel=1e-9)
    assert json.loads((tmp_path / "out/run.json").read_text())["engine"] == {"base": solver}


@pytest.mark.slow
def test_fast_diffusion_on_a_rugged_map_takes_few_steps_and_reuses_its_factors(write, monkeypatch):
    solved, factorised = [], set()
    solve = host.DiffusionFactors.solve

    def counted(self, strides, right_sides, weights, rates):
        solved.append(1)
        factorised.add((weights[0], rates.tobytes()))
        return solve(self, strides, right_sides, weights, rates)

    monkeypatch.setattr(host.DiffusionFactors, "solve", counted)
    scenario, _, _ = rugged(write, 1e6)
    epirun.simulate(scenario | {"days": 100})
    # An explicit method would need 30 million steps.
    assert 100 < len(solved) / 15 < 1000
    assert len(factorised) < 250


@pytest.mark.slow
def test_memory_on_a_rugged_map_is_the_same_by_lines_by_factors_and_on_numpy(write, monkeypatch):
    scenario = rugged(write, 300)[0] | {"fractional": {"order": 0.8}, "days": 9}
    scenario["space"]["maps"] = 9
    by_lines, on_numpy = (epirun.simulate(scenario, engine=own).tables["maps"]["I"] for own in ("kernel", "scipy"))
    monkeypatch.setattr(steps, "_FEW_CELLS", 1)
    fractional._kernel_for.cache_clear()
    by_factors = epirun.simulate(scenario).tables["maps"]["I"]
    fractional._kernel_for.cache_clear()
    assert not np.array_equal(by_factors, by_lines)
    assert by_factors == pytest.approx(by_lines, rel=1e-5)
    assert on_numpy == pytest.approx(by_lines, rel=1e-5)


def test_a_failure_in_the_call_back_is_raised(write, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(host.DiffusionFactors, "solve", fail)
    with pytest.raises(MemoryError):
        epirun.simulate(rugged(write, 1e6)[0])


def test_a_sealed_district_keeps_its_outbreak():
    scenario = on_grid([9, 7], 2, {"I": "50 * (1 - wall)"}, 60, "x + y < 3")
    tables = epirun.simulate(scenario | {"parameters": {"wall": {"per_cell": "abs(x - 7) < 1"}}}).tables
    last = on_day(tables["maps"], 60)
    assert (last["R"][last["x"] < 6] > 800).all()
    assert not last["R"][last["x"] > 6].any()
    assert np.array_equal(np.isnan(tables["arrival"]["day"]), tables["arrival"]["x"] > 6)


def test_equal_cells_with_ages_are_the_model_without_space():
    ages = {"by": "age", "values": {"young": 8000, "old": 4000}}
    plain = {"model": "seir", "days": 80, "strata": {"age": ["young", "old"]}, "population": ages, "initial": {"I": 12}}
    plain["mixing"] = {"age": {"contacts": [[3, 1], [2, 1]], "normalise": True}}
    spatial = plain | {"space": {"cells": [4, 3], "diffusion": {"E": 2, "I": 1}, "maps": 40}}
    spatial["population"] = {"per_cell": 1000, "split": ages}
    found, expected = (epirun.simulate(own).tables for own in (spatial, plain))
    assert list(found["daily_by_group"]["age"][:2]) == ["young", "old"]
    for name in ("I", "cases"):
        assert found["daily_by_group"][name] == pytest.approx(expected["daily_by_group"][name], rel=1e-6)
    assert found["maps"]["I"] == pytest.approx([expected["daily"]["I"][40] / 12] * 12, rel=1e-6)
    infected = (expected["daily"]["E"] + expected["daily"]["I"]) / 12_000
    spatial["space"]["arrival"] = 0.05
    assert set(epirun.simulate(spatial).tables["arrival"]["day"]) == {np.argmax(infected >= 0.05)}
    found, expected = (epirun.check(own).tables["summary"] for own in (spatial, plain))
    for name in ("R0", "herd_immunity", "doubling_time"):
        assert found[name] == pytest.approx(expected[name], rel=1e-9)


def test_many_cells_are_emptied_by_doses_as_if_each_had_its_own_event(monkeypatch):
    model = {"extends": "sir", "flows": {"doses": {"from": "S", "to": "R", "total": "population / 30"}}}
    scenario = on_grid(60, 0.5, {"I": 0.2}, 35, "10 * exp(-x^2)", model)
    exact = epirun.simulate(scenario).tables["daily"]
    monkeypatch.setattr(system, "_MOST_CELLS_WITH_EVENTS", 10)
    found = epirun.simulate(scenario).tables["daily"]
    assert not np.array_equal(found["R"], exact["R"])
    for name in ("S", "I", "R", "unused_doses"):
        assert found[name] == pytest.approx(exact[name], rel=1e-4, abs=1e-2)
    assert found["S"] + found["I"] + found["R"] == pytest.approx(60_000, rel=1e-10)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_whole_people_take_random_walks(method):
    scenario = on_grid([15, 13], 1, {"I": 0.25}, 4, "1000 * floor(1 / (1 + abs(x - 7.5) + abs(y - 6.5)))", STILL)
    scenario["stochastic"] = {"runs": 40, "seed": 1, "method": method}
    tables = epirun.simulate(scenario).tables
    last = on_day(tables["maps"], 4)
    assert [variance(last, "x"), variance(last, "y")] == pytest.approx([2, 2], rel=0.04)
    assert last["I"].sum() == pytest.approx(1000)
    reached = tables["arrival"]["probability"]
    assert np.array_equal(reached >= 0.5, ~np.isnan(tables["arrival"]["day"]))
    assert ((reached > 0) & (reached < 1)).any()


@pytest.mark.slow
def test_a_sweep_of_diffusion_equals_single_runs(write):
    scenario = rugged(write, 1)[0] | {"metrics": {"all": {"total": "cases"}}}
    swept = epirun.sweep(scenario | {"sweep": {"vary": {"D": {"values": [0, 1e6]}}}}).tables["sweep"]["all"]
    single = [epirun.simulate(scenario, set={"D": own}).tables["summary"]["all"][0] for own in (0, 1e6)]
    assert swept == pytest.approx(single, rel=1e-5)
