"""The next-generation matrix against textbook formulas."""

import numpy as np
import pytest
from helpers import SIR, daily

import epirun


def flow(source, target, rate, **keys):
    return {"from": source, "to": target, "rate": rate, **keys}


RECOVERY = {"recovery": flow("I", "R", 0.25)}
MODELS = {
    "no mix()": ("SIR", {"infection": flow("S", "I", "0.5 * I / (S + I + R)"), **RECOVERY}, 2),
    "a total": ("SIR", {"infection": {"from": "S", "to": "I", "total": "0.5 * S * I / everyone"}, **RECOVERY}, 2),
    "saturating": ("SIR", {"infection": flow("S", "I", "0.5 * (1 - exp(-mix(I / everyone)))"), **RECOVERY}, 2),
    "five contacts": ("SIR", {"infection": flow("S", "I", "0.1 * (1 - (1 - I / everyone)^5)"), **RECOVERY}, 2),
    "a root": ("SIR", {"infection": flow("S", "I", "sqrt(1 + I / everyone) - 1"), **RECOVERY}, 2),
    "a named power": ("SIR", {"infection": flow("S", "I", "1 - (1 - 0.1 * I / everyone)^contacts"), **RECOVERY}, 2),
    "Reed-Frost": ("SIR", {"infection": flow("S", "I", "1 - exp(-0.5 / population)^I"), **RECOVERY}, 2),
    "imports": ("SIR", {"infection": flow("S", "I", "0.5 * mix(I / everyone) + 1e-6"), **RECOVERY}, 2),
    "stages": (
        "SIR",
        {"infection": flow("S", "I", "0.5 * mix(I / everyone)"), "recovery": flow("I", "R", 0.25, stages=4)},
        2,
    ),
    "waning": (
        "SIR",
        {"infection": flow("S", "I", "0.5 * mix(I / everyone)"), "waning": flow("R", "S", 0.1), **RECOVERY},
        2,
    ),
    "two kinds": (
        "SEAIR",
        {
            "infection": flow("S", "E", "0.5 * mix((I + 0.4 * A) / everyone)"),
            "ill": flow("E", "I", 0.3),
            "well": flow("E", "A", 0.1),
            "cleared": flow("A", "R", 0.5),
            **RECOVERY,
        },
        0.75 * 2 + 0.25 * 0.4,
    ),
    "water": (
        "SIRW",
        {
            "infection": flow("S", "I", "0.5 * mix(W / population)"),
            "shedding": {"to": "W", "total": "0.3 * I"},
            "decay": {"from": "W", "rate": 0.2},
            **RECOVERY,
        },
        3,
    ),
}
# Their force of infection is not linear in I, so R_eff falls a little faster than S.
SATURATING = ("saturating", "five contacts", "a root", "a named power", "Reed-Frost")


@pytest.mark.parametrize("name", MODELS)
def test_r0_of_a_model_that_defines_none(name):
    compartments, flows, expected = MODELS[name]
    model = {"compartments": list(compartments), "rest": "S", "flows": flows, "parameters": {"contacts": 5}}
    rows = daily(SIR | {"days": 20, "model": model})
    np.testing.assert_allclose(rows["Rt"], expected, rtol=1e-9)
    np.testing.assert_allclose(rows["R_eff"], expected * rows["S"] / 1e6, rtol=0.02 if name in SATURATING else 1e-9)


@pytest.mark.parametrize("model", ["sir", "seir", "seiird", "seird", "seir-vital"])
def test_each_built_in_states_the_rt_that_its_flows_have(model):
    rows = daily(SIR | {"model": model, "initial": {"I1" if model == "seiird" else "I": 10}})
    living = 1e6 - rows["D"] * (model == "seir-vital") if "D" in rows else 1e6
    np.testing.assert_allclose(rows["R_eff"], rows["Rt"] * rows["S"] / living, rtol=1e-9)


def test_a_leaky_vaccine_counts_in_r_eff_but_not_in_rt():
    model = {
        "extends": "sir",
        "compartments": ["V"],
        "flows": {"breakthrough": flow("V", "I", "0.3 * Rt / T_inf * mix(I / N)")},
    }
    rows = daily(SIR | {"model": model, "initial": {"I": 10, "V": 5e5}})
    np.testing.assert_allclose(rows["R_eff"], 2.5 * (rows["S"] + 0.3 * rows["V"]) / 1e6)


def test_check_gives_r0_the_threshold_and_the_doubling_time():
    result = epirun.check(SIR | {"model": "seir", "initial": {"I": 1e-9}})
    growth = np.roots([20, 9, 1 - 2.5]).max()
    assert [column[0] for column in list(result.tables["summary"].values())[1:]] == pytest.approx(
        [2.5, 0.6, np.log(2) / growth]
    )
