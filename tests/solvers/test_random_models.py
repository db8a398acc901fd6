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


@pytest.mark.parametrize("seed", range(14))
def test_people_are_conserved_and_the_engines_agree(seed, kernel):
    scenario = random_scenario(seed)
    ours, theirs = (daily(scenario, engine=engine) for engine in ("kernel", "scipy"))
    longer, names = daily(scenario | {"days": 45}), scenario["model"]["compartments"]
    for rows in (ours, theirs):
        np.testing.assert_allclose(sum(rows[name] for name in names), 1e4, rtol=1e-9)
        assert all(rows[name].min() >= 0 for name in names)
    for name in (*names, *scenario["model"]["outputs"]):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(ours[name], longer[name][:30], rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_stochastic_runs_keep_whole_people_and_their_flows_add_up(seed):
    scenario = random_scenario(seed)
    rows = daily(scenario | {"stochastic": {"runs": 1, "seed": seed}})
    flows = scenario["model"]["flows"]
    for name in scenario["model"]["compartments"]:
        net = sum(rows[f"n{key}"] * ((flow["to"] == name) - (flow["from"] == name)) for key, flow in flows.items())
        assert rows[name].min() >= 0
        assert not (rows[name] % 1).any()
        np.testing.assert_array_equal(np.diff(rows[name]), net[:-1])


@pytest.mark.parametrize("seed", range(6))
def test_a_row_of_a_large_sweep_is_what_simulate_gives(seed, kernel):
    scenario = random_scenario(seed)
    scenario["metrics"] = {"a": {"peak": "nf1"}, "b": {"total": "nf0", "from": 3}, "c": {"final": "C1"}}
    table = epirun.sweep(scenario, vary={"q": {"min": 0.2, "max": 3, "count": 5000}}).tables["sweep"]
    for row in (0, 1234, 4999):
        alone = epirun.simulate(scenario, set={"q": table["q"][row]}).tables["summary"]
        assert [table[key][row] for key in "abc"] == pytest.approx([alone[key][0] for key in "abc"], rel=1e-6, abs=1e-8)
