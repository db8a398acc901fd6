"""R0 and the doubling time against the simulation, on seeded random ways of passing a disease on."""

import numpy as np
import pytest
from helpers import daily

import epirun

PEOPLE, SEED = 1e14, 1e-6


class Epidemic:
    """Any mixture of risk classes, latency, relapse, reinfection, waning, births, a vector, water and strains."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.uses_mix, self.flows = self.chance(0.75), {}
        self.classes = {
            f"S{index}": self.random.uniform(0.2, 1) * PEOPLE for index in range(self.random.integers(1, 4))
        }
        self.start, self.hosts = dict(self.classes), list(self.classes)
        self.risks = {name: self.number(0.3, 3) for name in self.classes}
        if len(self.classes) > 1 and self.chance(0.6):
            # In balance, so that the outbreak meets the same population throughout.
            self.flow("S0", "S1", rate=0.02)
            self.flow("S1", "S0", rate=0.02 * self.classes["S0"] / self.classes["S1"])
        self.add_strain("a", is_present=True)
        if self.chance(0.4):
            self.add_strain("b", is_present=False)
        # Where people relapse, only death ends an infection.
        death = self.number(0.02, 0.05)
        for name in self.hosts:
            self.flow(name, None, total=f"{death} * {name}")
        for name, size in self.classes.items():
            self.flow(None, name, total=f"{death * size / sum(self.classes.values())} * N")

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, low, high):
        return round(self.random.uniform(low, high), 3)

    def flow(self, source, target, **amount):
        ends = {key: name for key, name in (("from", source), ("to", target)) if name}
        self.flows[f"f{len(self.flows)}"] = ends | amount
        self.start |= {name: self.start.get(name, 0) for name in ends.values()}

    def infection(self, source, target, force, more=0):
        force = f"k * mix({force})" if self.uses_mix and "W" not in force else f"k * {force}"
        rate = f"{force} + {more}" if more else force
        self.flow(source, target, **({"rate": rate} if self.chance(0.7) else {"total": f"({rate}) * {source}"}))

    def add_strain(self, strain, is_present):
        latent, ill, well, vector, water = (f"{letter}{strain}" for letter in "EIRVW")
        entered = latent if self.chance(0.5) else ill
        self.hosts += dict.fromkeys([entered, ill, well])
        if entered == latent:
            self.flow(latent, ill, rate=self.number(0.2, 0.6))
        self.flow(ill, well, rate=self.number(0.1, 0.4))
        routes = [f"{ill} / N"] * self.chance(0.7)
        if not routes or self.chance(0.3):
            routes.append(f"{vector} / N")
            self.infection(f"M{strain}", vector, f"{self.number(0.5, 1)} * {ill} / N")
            self.flow(None, f"M{strain}", total=f"0.2 * (M{strain} + {vector})")
            for name in (f"M{strain}", vector):
                self.flow(name, None, rate=0.2)
            self.start[f"M{strain}"] = PEOPLE
        if self.chance(0.3):
            routes.append(f"{water} / ({PEOPLE} + {water})")
            self.flow(None, water, total=f"{self.number(0.1, 0.5)} * {ill}")
            self.flow(water, None, rate=0.3)
        for route in routes:
            for name, risk in self.risks.items():
                self.infection(name, entered, f"{risk * (1 if is_present else 3)} * {route}")
        relapse = self.number(0.02, 0.1) * self.chance(0.5)
        as_one_flow = False
        if self.chance(0.6):
            as_one_flow = self.chance(0.5)
            self.infection(well, entered, f"{self.number(0.1, 4)} * {routes[0]}", relapse * as_one_flow)
        if relapse and not as_one_flow:
            self.flow(well, ill, rate=relapse)
        if entered == latent and self.chance(0.3):
            self.infection(latent, ill, f"0.5 * {routes[0]}")
        if self.chance(0.4):
            self.flow(well, "S0", rate=self.number(0.01, 0.1))
        self.start[ill] = SEED * is_present

    def scenario(self, k, rest=None, order=None):
        names = list(self.start)
        flows = list(self.flows.items())
        if order is not None:
            names, flows = ([each[index] for index in order.permutation(len(each))] for each in (names, flows))
        model = {
            "compartments": names,
            "parameters": {"k": k, "N": " + ".join(self.hosts)},
            "flows": dict(flows),
            "outputs": {"ill": {"level": "Ia"}},
        }
        scenario = {"model": model, "days": 400, "initial": {name: n for name, n in self.start.items() if name != rest}}
        if rest:
            scenario |= {"model": model | {"rest": rest}, "population": sum(self.start.values())}
        return scenario


def thresholds(scenario):
    return {name: column[0] for name, column in epirun.check(scenario).tables["summary"].items() if name != "variant"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_an_outbreak_grows_exactly_when_r0_is_above_1_and_as_fast_as_is_said(seed):
    epidemic = Epidemic(seed)
    at_1 = thresholds(epidemic.scenario(1))["R0"]
    for wanted in (0.7, 0.98, 1.02, 1.3):
        scenario = epidemic.scenario(wanted / at_1)
        found, rows = thresholds(scenario), daily(scenario)
        # While the outbreak is small, and once it has settled into its slowest mode.
        ill = rows["ill"][(rows["ill"] > 1e-17) & (rows["ill"] < PEOPLE * 1e-6)]
        growth = np.log(ill[-1] / ill[-2])
        assert found["R0"] == pytest.approx(wanted)
        assert (growth > 0) == (wanted > 1)
        assert found["doubling_time"] == pytest.approx(np.log(2) / growth, rel=2e-3)
        assert [rows["Rt"][0], rows["R_eff"][0], rows["R_eff"][50]] == pytest.approx([wanted] * 3, rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_the_thresholds_depend_neither_on_rest_nor_on_any_order(seed):
    epidemic, order = Epidemic(seed), np.random.default_rng(seed)
    expected = thresholds(epidemic.scenario(0.5))
    for rest in [name for name, people in epidemic.start.items() if people > 1]:
        found = thresholds(epidemic.scenario(0.5, rest, order))
        # A strain is named after its first compartment.
        for part in (slice(3), slice(3, None)):
            ours, theirs = (sorted(list(each.values())[part]) for each in (found, expected))
            assert ours == pytest.approx(theirs, rel=1e-6, nan_ok=True)
