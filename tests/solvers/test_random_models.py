"""What holds for every model, on seeded random ones."""

import numpy as np
import pytest
from helpers import daily

import epirun


def random_scenario(seed):
    random = np.random.default_rng(seed)
    names = [f"C{index}" for index in range(random.integers(3, 7))]
    flows = {}
    for index in range(random.integers(3, 9)):
        source, target, other = random.choice(names, 3, replace=False).tolist()
        size = round(10 ** random.uniform(-2, 0.5), 4)
        amount = [
            {"rate": f"{size} * p"},
            {"rate": f"{size} * mix({other} / everyone) * q"},
            {"rate": f"{size} * (1 + 0.8 * sin(t / {random.integers(1, 9)})) * p * q"},
            {"rate": f"{size} * {target} / (500 + {target} + {other})"},
            {"total": round(size * 100, 2)} if source < target else {"rate": size},
        ][index if index < 3 else random.integers(5)]
        flows[f"f{index}"] = {"from": source, "to": target, **amount}
    edges = np.sort(random.uniform(0, 30, 4)).round(2).tolist()
    scenario = {
        "model": {
            "compartments": names,
            "rest": "C0",
            "flows": flows,
            "outputs": {f"n{k}": {"count": k} for k in flows},
        },
        "population": 1e4,
        "days": 30,
        "initial": {name: int(random.integers(0, 3) * 100) for name in names[1:]},
        "parameters": {"p": {"linear": {0: 1, edges[1]: 0.3, edges[3]: 2}}, "q": 1},
        "interventions": {"a": {"from": edges[0], "until": edges[2], "multiply": {"q": 0.4}, "ramp": 2.5}},
    }
    if seed % 2:
        scenario |= {
            "strata": {"age": ["a", "b", "c"]},
            "population": {"by": "age", "values": {"a": 2000, "b": 3000, "c": 5000}},
            "mixing": {"age": {"normalise": True, "contacts": random.uniform(0, 3, (3, 3)).round(2).tolist()}},
        }
    return scenario


def eventful_scenario(seed):
    """The same with bends and jumps in time and in compartments, and for most seeds with triggers."""
    scenario, random = random_scenario(seed), np.random.default_rng([seed, 1])
    names, flows = scenario["model"]["compartments"], scenario["model"]["flows"]

    def number(low, high):
        return round(random.uniform(low, high), 3)

    for flow in [flow for flow in flows.values() if "rate" in flow]:
        other = random.choice(names)
        factor = random.choice(
            [
                f"1 + 30 * max(0, 1 - abs(t - {number(3, 20)} - q) / {number(0.01, 0.2)})",
                f"max({number(0.1, 0.8)}, 2 - {number(0.05, 0.3)} * q * t)",
                f"min(1.5, 0.2 + abs(sin(t * {number(0.2, 3)})) * 2)",
                f"0.5 + floor(t / {number(0.7, 9)}) / 10",
                f"1 + 50 * max(0, cos(t * {number(0.5, 2)}) - 0.9995)",
                f"0.3 + min(2, max(0, {other} / everyone - {number(0.05, 0.4)}) * 10 * q)",
                f"0.2 + abs({other} - {random.choice(names)} / 2) / everyone",
            ]
        )
        flow["rate"] = f"({flow['rate']}) * ({factor})"
    if seed % 3:
        first, watched = number(2, 20), random.choice(names[1:])
        scenario["interventions"] |= {
            "b": {"when": f"t > {first} and t < {first + 0.02} and C0 > 1", "lasts": 2.3, "multiply": {"p": 3}},
            "c": {"when": f"{watched} > 600 or C0 < 500", "release": "C0 > 9990", "multiply": {"q": 0.5}},
        }
    return scenario


def seeds(plain, eventful):
    pairs = [(random_scenario, plain), (eventful_scenario, eventful)]
    return pytest.mark.parametrize(("make", "seed"), [(make, seed) for make, count in pairs for seed in range(count)])


@pytest.mark.slow
@seeds(14, 5)
def test_people_are_conserved_and_the_engines_agree(make, seed, kernel):
    scenario = make(seed)
    tables = [epirun.simulate(scenario, engine=engine).tables for engine in ("kernel", "scipy")]
    ours, theirs = (each["daily"] for each in tables)
    if "events" in tables[0]:
        assert tables[0]["events"]["t"] == pytest.approx(tables[1]["events"]["t"], rel=1e-6)
    longer, names = daily(scenario | {"days": 45}), scenario["model"]["compartments"]
    for rows in (ours, theirs):
        np.testing.assert_allclose(sum(rows[name] for name in names), 1e4, rtol=1e-9)
        assert all(rows[name].min() >= 0 for name in names)
    for name in (*names, *scenario["model"]["outputs"]):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(ours[name], longer[name][:30], rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_steps_of_a_few_minutes_change_nothing(seed, kernel):
    """Such steps meet every event by themselves, so this holds even if both engines would miss the same one."""
    scenario = eventful_scenario(seed)
    usual, short = daily(scenario), daily(scenario | {"max_step": 0.002})
    for name in (*scenario["model"]["compartments"], *scenario["model"]["outputs"]):
        np.testing.assert_allclose(usual[name], short[name], rtol=1e-6, atol=1e-6)


@pytest.mark.slow
@seeds(6, 3)
def test_stochastic_runs_keep_whole_people_and_their_flows_add_up(make, seed):
    scenario = make(seed)
    rows = daily(scenario | {"stochastic": {"runs": 1, "seed": seed}})
    flows = scenario["model"]["flows"]
    for name in scenario["model"]["compartments"]:
        net = sum(rows[f"n{key}"] * ((flow["to"] == name) - (flow["from"] == name)) for key, flow in flows.items())
        assert rows[name].min() >= 0
        assert not (rows[name] % 1).any()
        np.testing.assert_array_equal(np.diff(rows[name]), net[:-1])


@pytest.mark.slow
@seeds(3, 3)
@pytest.mark.parametrize("method", ["auto", "euler"])
def test_numpy_makes_the_same_stochastic_runs_as_the_kernel(make, seed, method, kernel):
    scenario = make(seed) | {"stochastic": {"runs": 3, "seed": seed, "method": method}}
    compiled, interpreted = (daily(scenario, engine=engine) for engine in ("kernel", "scipy"))
    for name in scenario["model"]["compartments"]:
        np.testing.assert_array_equal(compiled[name], interpreted[name])


@pytest.mark.slow
@seeds(6, 6)
def test_a_row_of_a_large_sweep_is_what_simulate_gives(make, seed, kernel):
    scenario = make(seed)
    scenario["metrics"] = {"a": {"peak": "nf1"}, "b": {"total": "nf0", "from": 3}, "c": {"final": "C1"}}
    table = epirun.sweep(scenario, vary={"q": {"min": 0.2, "max": 3, "count": 5000}}).tables["sweep"]
    for row in (0, 1234, 4999):
        alone = epirun.simulate(scenario, set={"q": table["q"][row]}).tables["summary"]
        assert [table[key][row] for key in "abc"] == pytest.approx([alone[key][0] for key in "abc"], rel=1e-6, abs=1e-8)
