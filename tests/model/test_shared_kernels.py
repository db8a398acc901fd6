"""Variants that differ only in the numbers of their interventions and schedules have one system of ODEs."""

import numpy as np
import pytest
from helpers import SIR, daily, rows_of

from epirun.analysis.runs import Runner
from epirun.scenario.load import scenario_from_mapping
from epirun.scenario.model.building import model_of


def intervention(**keys):
    return {"interventions": {"policy": keys}}


# Each gives a variant's keys, with every number passed through `n`.
CHANGES = {
    "window": lambda n: intervention(**{"from": n(10), "until": n(40), "multiply": {"Rt": n(0.5)}}),
    "ramp": lambda n: intervention(**{"from": n(10), "ramp": n(7), "set": {"T_inf": n(3)}}),
    "trigger": lambda n: intervention(when=f"I > {n(500)}", lasts=n(14), multiply={"Rt": n(0.5)}),
    "move": lambda n: intervention(at=n(10), move={"from": "S", "to": "R", "people": n(50_000)}),
    "steps": lambda n: {"parameters": {"Rt": {"steps": {0: n(2.5), n(20): n(1.2)}}}},
    "linear": lambda n: {"parameters": {"Rt": {"linear": {n(5): n(2.5), n(20): n(1.2), n(60): n(1.6)}}}},
}
SCALES = (1, 1.125, 1.25)


def scaled_variants(change):
    return {f"by {scale}": change(lambda number, scale=scale: number * scale) for scale in SCALES}


@pytest.mark.parametrize("kind", CHANGES)
def test_variants_of_other_numbers_have_equal_systems(kind):
    scenario = scenario_from_mapping(SIR | {"variants": scaled_variants(CHANGES[kind])})
    assert len({Runner(model_of(variant), ["cases", "R_eff"]).solver.system for variant in scenario.variants}) == 1


@pytest.mark.parametrize("kind", CHANGES)
def test_each_variant_runs_on_its_own_numbers(kind, engine):
    found = daily(SIR | {"variants": scaled_variants(CHANGES[kind])}, engine=engine)
    for scale in SCALES:
        # Within a formula, a number is never made an input.
        keys = CHANGES[kind](lambda number, scale=scale: f"{number * scale} * one")
        keys["parameters"] = keys.get("parameters", {}) | {"one": 1}
        expected = daily(SIR | keys, engine=engine)["cases"]
        np.testing.assert_allclose(rows_of(found, variant=f"by {scale}")["cases"], expected, rtol=1e-7)
