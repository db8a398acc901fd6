"""R0, herd immunity and R_eff for structures beyond SEIR, against formulas worked out by hand."""

import re

import numpy as np
import pytest
import yaml
from helpers import CASES, SIR, daily, summary
from scipy.integrate import solve_ivp

import epirun
from epirun import InputError


def case(name, flows=None, **keys):
    scenario = yaml.safe_load((CASES / f"{name}.yaml").read_text()) | keys
    scenario["model"]["flows"] = {
        key: flow for key, flow in (scenario["model"]["flows"] | (flows or {})).items() if flow
    }
    return scenario


def flow(source, target, rate):
    return {"from": source, "to": target, "rate": rate}


def checked(scenario):
    result = epirun.check(scenario)
    return {name: column[0] for name, column in result.tables["summary"].items()}, result


RELAPSE_R0 = 0.15 / (0.22 - 0.2 * 0.05 / 0.07)
RELAPSES = {
    "as written": {},
    "without reinfection": {"reinfection": None},
    "in one flow": {"relapse": None, "reinfection": flow("R", "I", "rho + 0.01 * beta * mix(I / N)")},
    "more open to reinfection": {"reinfection": flow("R", "I", "4 * beta * mix(I / N)")},
    "reinfection without mix": {"reinfection": flow("R", "I", "0.01 * beta * I / N")},
    "with imports": {"imported": flow("S", "I", 1e-9)},
    "with vaccination into R": {"vaccination": flow("S", "R", 1e-9)},
}


@pytest.mark.parametrize("form", RELAPSES)
def test_those_who_can_relapse_are_infected_though_they_can_be_reinfected(form):
    found, result = checked(case("relapse", RELAPSES[form]))
    growth = np.linalg.eigvals([[0.15 - 0.22, 0.05], [0.2, -0.07]]).max()
    assert (round(RELAPSE_R0, 3), round(np.log(2) / growth, 1)) == (1.944, 23.1)
    assert [found["R0"], found["doubling_time"]] == pytest.approx([RELAPSE_R0, np.log(2) / growth], rel=1e-4)
    assert not result.warnings


def test_r_eff_is_1_at_an_endemic_equilibrium_with_reinfection():
    rows = daily(case("relapse", RELAPSES["more open to reinfection"], days=3000))
    assert rows["R_eff"][-1] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("days", [20, 150])
def test_an_outbreak_is_not_extinct_while_someone_can_relapse(days):

    def backward_equations(_t, q):
        ill, well = q
        return [0.15 * ill**2 + 0.2 * well + 0.02 - 0.37 * ill, 0.05 * ill + 0.02 - 0.07 * well]

    expected = solve_ivp(backward_equations, (0, days), [0, 0], rtol=1e-8).y[0, -1]
    # Fewer people make fewer births and deaths to simulate, and are still many for one chain.
    scenario = case("relapse", days=days, population=2e4, stochastic={"runs": 1000, "outbreak": 1000})
    assert summary(scenario)["extinction_probability"] == pytest.approx(expected, abs=0.045)


def test_a_relapse_that_is_turned_off_keeps_nobody_infected():
    scenario = case("relapse", dict.fromkeys(["born", "dS", "dI", "dR", "reinfection"]), parameters={"rho": 0})
    assert checked(scenario)[0]["doubling_time"] == pytest.approx(np.log(2) / -0.05, rel=1e-4)
    assert summary(scenario | {"stochastic": {"runs": 50}})["extinction_probability"] == 1


def test_imports_from_the_recovered_are_no_relapse():
    flows = {
        "reinfection": flow("R", "I", "0.1 * Rt / T_inf * mix(I / N)"),
        "abroad": flow("S", "I", 1e-6),
        "abroad_again": flow("R", "I", 1e-7),
    }
    assert checked(SIR | {"model": {"extends": "sir", "flows": flows}})[0]["R0"] == pytest.approx(2.5)


@pytest.mark.parametrize("rest", ["Sl", "Sh", None])
def test_risk_groups_keep_their_people_whichever_is_rest(rest):
    initial = {name: people for name, people in {"Sl": 799_999, "Sh": 2e5, "I": 1}.items() if name != rest}
    scenario = case("two-risk-groups", initial=initial)
    scenario["model"] = {key: value for key, value in (scenario["model"] | {"rest": rest}).items() if value}
    found, result = checked(scenario)
    assert [found["R0"], daily(scenario)["Rt"][0]] == pytest.approx([1.8, 1.8], rel=1e-5)
    assert "800,000 in Sl and 200,000 in Sh" in result.findings[1]
    assert not result.warnings


@pytest.mark.parametrize(
    ("initial", "assumed", "words"),
    [
        ({"I": 1}, 1, "not in balance: with no infection, S[lh] would hold (845|155),000 after 300 days, for 1.62"),
        ({"I": 1, "Sh": 1e5, "R": 5e5}, 1.8, "and 3.4 if they all came from Sh"),
    ],
)
def test_an_ambiguous_disease_free_state_is_said_and_can_be_stated(initial, assumed, words):

    found, result = checked(case("two-risk-groups", initial=initial))
    assert found["R0"] == pytest.approx(assumed, rel=1e-5)
    assert [bool(re.search(words, each)) and "`disease_free`" in each for each in result.warnings] == [True]
    stated = case("two-risk-groups", initial=initial, disease_free={"Sh": "0.3 * population"})
    found, result = checked(stated)
    assert [found["R0"], daily(stated)["Rt"][0]] == pytest.approx([2.2, 2.2])
    assert not result.warnings


def test_simulate_says_so_too_where_its_rt_rests_on_that_state():
    (warning,) = epirun.simulate(case("two-risk-groups", initial={"I": 1, "Sh": 1e5, "R": 5e5})).warnings
    assert "ambiguous" in warning


def test_partial_immunity_is_undone_for_r0_unless_it_is_stated_to_be_a_class():
    model = {"extends": "sir", "flows": {"again": flow("R", "I", "0.2 * Rt / T_inf * mix(I / N)")}}
    scenario = SIR | {"model": model, "initial": {"I": 1e-3, "R": 5e5}}
    found, result = checked(scenario)
    assert found["R0"] == pytest.approx(2.5)
    assert "in which R_eff is 1.5." in result.findings[1]
    assert "1.5 if they are a susceptible class of their own" in result.warnings[0]
    assert checked(scenario | {"disease_free": {"R": 5e5}})[0]["R0"] == pytest.approx(1.5)


def test_doses_of_a_leaky_vaccine_are_undone_for_r0():
    flows = {
        "doses": {"from": "S", "to": "V", "total": 1000},
        "waning": flow("V", "S", 0.01),
        "breakthrough": flow("V", "I", "0.3 * Rt / T_inf * mix(I / N)"),
    }
    model = {"extends": "sir", "compartments": ["V"], "flows": flows}
    assert checked(SIR | {"model": model, "initial": {"I": 10, "V": 4e5}})[0]["R0"] == pytest.approx(2.5)


def test_births_that_change_the_population_make_r0_ambiguous():
    flows = {"infection": flow("S", "I", "1e-6 * mix(I)"), "born": {"to": "S", "total": 4e4}}
    flows |= {f"death_{name}": {"from": name, "rate": 0.02} for name in "SIR"}
    scenario = SIR | {"days": 1000, "model": {"extends": "sir", "flows": flows}}
    assert "S would hold 2,000,000 after 1,000 days, for 7.407" in checked(scenario)[1].warnings[-1]
    assert checked(scenario | {"disease_free": {"S": 2e6}})[0]["R0"] == pytest.approx(2 / 0.27)


def test_what_happens_at_the_first_instant_is_in_the_doubling_time():
    campaign = {"campaign": {"at": 0, "move": {"from": "S", "to": "R", "people": 499_990}}}
    found = checked(SIR | {"interventions": campaign})[0]
    assert [found["R0"], found["doubling_time"]] == pytest.approx([2.5, np.log(2) / (0.25 / 4)])


def test_a_pathogen_that_multiplies_in_water_needs_no_hosts():
    flows = {
        "infection": flow("S", "I", "0.01 * mix(W / population)"),
        "shedding": {"to": "W", "total": "0.3 * I + 0.25 * W"},
        "decay": {"from": "W", "rate": 0.2},
    }
    found, result = checked(SIR | {"model": {"extends": "sir", "compartments": ["W"], "flows": flows}})
    assert found["R0"] == np.inf
    assert result.findings[0].startswith("R0 is infinite")


@pytest.mark.parametrize("form", ["as written", "no outputs", "rest is the vector", "no mix", "dead are kept"])
def test_herd_immunity_is_that_of_people_and_not_of_mosquitoes(form):
    scenario = case("mosquitoes")
    model = scenario["model"]
    if form == "rest is the vector":
        model["rest"], scenario["initial"] = "Sv", {"I": 1, "S": 99_999}
    for each in model["flows"].values() if form == "no mix" else ():
        each |= {key: each[key].replace("mix", "") for key in each.keys() & {"rate"}}
    if form == "dead are kept":
        model["compartments"].append("Dv")
        model["flows"] |= {"d1": flow("Sv", "Dv", "m"), "d2": flow("Iv", "Dv", "m")}
    if form in ("no outputs", "dead are kept"):
        del model["outputs"]
    found, result = checked(scenario)
    assert [found["R0"], found["herd_immunity"]] == pytest.approx([4.5**0.5, 1 - 1 / 4.5])
    assert "threshold is 77.8% of S," in result.findings[0]


def test_who_can_be_immunised_can_be_stated():
    both = case("mosquitoes", immunisable={"compartments": ["S", "Sv"]})
    assert checked(both)[0]["herd_immunity"] == pytest.approx(1 - 4.5**-0.5)
    assert checked(case("two-risk-groups", immunisable={"compartments": "Sh"}))[0]["herd_immunity"] == pytest.approx(
        0.8, rel=1e-5
    )
    ages = SIR | {
        "strata": {"age": ["child", "adult"]},
        "population": {"by": "age", "values": {"child": 2e5, "adult": 8e5}},
        "mixing": {"age": "proportional"},
    }
    assert checked(ages | {"immunisable": {"where": {"age": "adult"}}})[0]["herd_immunity"] == pytest.approx(0.75)
    found, result = checked(ages | {"immunisable": {"where": {"age": "child"}}})
    assert np.isnan(found["herd_immunity"])
    assert "immunising all of S in the chosen groups would still leave it at 2," in result.findings[0]


STRAINS = {
    "model": {
        "compartments": ["S", "I1", "I2", "R"],
        "rest": "S",
        "flows": {
            "first": flow("S", "I1", "0.3 * mix(I1 / everyone)"),
            "second": flow("S", "I2", "0.8 * mix(I2 / everyone)"),
            "recovery1": flow("I1", "R", 0.2),
            "recovery2": flow("I2", "R", 0.2),
        },
        "outputs": {"cases": {"count": "first + second"}},
    },
    "population": 1e6,
    "days": 200,
    "initial": {"I1": 10},
}


def test_r_eff_is_that_of_the_strains_present_and_each_has_its_own(engine):
    rows = daily(STRAINS, engine=engine)
    for column, r0 in (("R_eff", 1.5), ("R_eff_I1", 1.5), ("R_eff_I2", 4)):
        np.testing.assert_allclose(rows[column], r0 * rows["S"] / 1e6)
    np.testing.assert_allclose(rows["Rt"], 1.5)
    arrival = {"arrival": {"at": 150, "move": {"from": "S", "to": "I2", "people": 1}}}
    rows = daily(STRAINS | {"interventions": arrival}, engine=engine)
    np.testing.assert_allclose(rows["R_eff"], np.where(rows["day"] < 150, 1.5, 4) * rows["S"] / 1e6)


def test_check_and_metrics_give_each_strain():
    found, result = checked(STRAINS)
    assert list(found.values())[1:] == pytest.approx([1.5, 1 / 3, np.log(2) / 0.1, 1.5, 4], rel=1e-4)
    assert "R0 is 1.5 for I1 and 4 for I2. Nobody has I2 at the start." in result.findings[1]
    assert summary(STRAINS | {"metrics": {"threat": {"peak": "R_eff_I2"}}})["threat"] == pytest.approx(4, rel=1e-4)


def test_before_anyone_is_infected_it_is_the_strain_that_will_arrive():
    arrival = {"arrival": {"at": 20, "move": {"from": "S", "to": "I1", "people": 1}}}
    assert daily(STRAINS | {"initial": {}, "interventions": arrival})["R_eff"][0] == pytest.approx(1.5)


@pytest.mark.parametrize("count", [3, 150, 402])
def test_a_region_that_infection_cannot_reach_does_not_count(count):
    regions = [f"r{index}" for index in range(count)]
    # Each region infects the next, and the outbreak starts in the second.
    contacts = np.eye(count) + 1e-3 * np.eye(count, k=-1)
    scenario = SIR | {
        "days": 4,
        "strata": {"region": regions},
        "population": {"by": "region", "values": {}, "default": 1e6},
        "initial": {"I": {"by": "region", "values": {"r1": 1e-3}, "default": 0}},
        "parameters": {"Rt": {"by": "region", "values": {"r0": 5, regions[-1]: 2}, "default": 0.5}},
        "mixing": {"region": {"normalise": False, "contacts": contacts}},
    }
    np.testing.assert_allclose(daily(scenario)["R_eff"], 2, rtol=1e-4)
    assert checked(scenario)[0]["doubling_time"] == pytest.approx(4 * np.log(2), rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"disease_free": {"I": 5}}, "'I' are infected"),
        ({"disease_free": {"SH": 5}}, "Did you mean 'Sh'"),
        ({"disease_free": {"Sh": -5}}, "disease-free Sh is -5"),
        ({"disease_free": {"Sh": 2e6}}, "would leave Sl below 0"),
        ({"immunisable": {"compartments": ["R"]}}, "Nobody is infected from 'R'"),
        ({"immunisable": {"where": {"age": "old"}}}, "'age'"),
        ({"metrics": {"most": {"peak": "R_eff_I"}}}, "With one strain, write R_eff"),
    ],
)
def test_what_is_stated_must_fit_the_model(keys, words):
    with pytest.raises(InputError, match=words):
        epirun.check(case("two-risk-groups", **keys))


def model_of(compartments, *flows, **keys):
    """Each flow is its source, its target and its rate, or else a mapping."""
    named = {f"f{index}": each if isinstance(each, dict) else flow(*each) for index, each in enumerate(flows)}
    return {"compartments": compartments.split(), "rest": "S", "flows": named, **keys}


def test_a_strain_is_carried_by_those_who_have_another_too():
    first, second = "0.3 * mix((A + AB) / everyone)", "0.1 * mix((B + AB) / everyone)"
    infections = [("S", "A", first), ("B", "AB", first), ("S", "B", second), ("A", "AB", second)]
    recoveries = [("A", "S", 0.1), ("AB", "B", 0.1), ("B", "S", 0.05), ("AB", "A", 0.05)]
    scenario = SIR | {"model": model_of("S A B AB", *infections, *recoveries), "initial": {"A": 2e6 / 3, "B": 1}}
    rows = daily(scenario | {"days": 800})
    # The two are independent, so the second meets nobody who is immune.
    np.testing.assert_allclose(rows["R_eff_B"], 2 * (1 - (rows["B"] + rows["AB"]) / 1e6), rtol=1e-9)
    np.testing.assert_allclose(rows["R_eff_A"], 1, rtol=1e-5)
    assert [rows["R_eff"][0], rows["R_eff"][-1]] == pytest.approx([2, 1], rel=1e-5)
    assert checked(scenario)[0]["doubling_time"] == pytest.approx(np.log(2) / 0.05, rel=1e-4)


INFECTION, RECOVERY = ("S", "I", "0.3 * mix(I / everyone)"), ("I", "R", 0.1)
POOLED = {
    "shedding": (
        model_of(
            "S I R W",
            ("S", "I", "0.2 * mix(overall(W) / 1e6)"),
            RECOVERY,
            {"to": "W", "total": "0.1 * overall(I)", "where": {"age": "child"}},
            {"from": "W", "rate": 0.1},
        ),
        2,
    ),
    "births": (model_of("S I R", INFECTION, RECOVERY, {"to": "I", "total": "0.05 * overall(I)"}), 6),
    "treatment": (model_of("S I R", INFECTION, RECOVERY, {"from": "I", "to": "R", "total": "0.05 * overall(I)"}), 2),
    "tracing": (
        model_of(
            "S E I R",
            ("S", "E", "0.3 * mix(I / everyone)"),
            ("E", "I", 0.2),
            RECOVERY,
            {"from": "E", "to": "R", "total": "0.1 * I"},
        ),
        1.5,
    ),
}


@pytest.mark.parametrize("name", POOLED)
@pytest.mark.parametrize("groups", [2, 120])
def test_totals_that_follow_other_compartments_or_groups(name, groups):
    model, r0 = POOLED[name]
    scenario = {
        "model": model,
        "days": 60,
        "initial": {"I": 1e-6},
        "strata": {"age": ["child", *(f"a{index}" for index in range(1, groups))]},
        "population": {"by": "age", "values": {}, "default": 1e6 / groups},
        "mixing": {"age": "proportional"},
    }
    found, ill = checked(scenario)[0], daily(scenario | {"metrics": {"a": {"final": "I"}}})["I"]
    assert [found["R0"], found["doubling_time"]] == pytest.approx([r0, np.log(2) / np.log(ill[-1] / ill[-2])], rel=1e-4)


def test_a_ward_without_mix_spreads_the_disease_but_caution_is_none():
    ward = [("Sh", "Ih", "0.5 * Ih / (Sh + Ih)"), ("I", "Ih", 0.01), ("Ih", "R", 0.1)]
    scenario = SIR | {"model": model_of("S Sh I Ih R", INFECTION, RECOVERY, *ward), "initial": {"I": 1, "Sh": 1e4}}
    assert checked(scenario)[0]["R0"] == pytest.approx(5)
    caution = [("S", "C", "0.9 * C / everyone + 0.1 * I / everyone"), ("C", "S", 0.05)]
    for wrap in ("mix", ""):
        infections = [("S", "I", f"0.3 * {wrap}(I / everyone)"), ("C", "I", f"0.1 * {wrap}(I / everyone)")]
        model = model_of("S C I R", *infections, RECOVERY, *caution, outputs={"cases": {"count": "f0 + f1"}})
        assert checked(SIR | {"model": model})[0]["R0"] == pytest.approx(3)


def test_snails_are_not_immunised_though_people_infect_them_only_through_water():
    people = [("S", "I", "1e-7 * Ce"), ("I", "S", 0.01), {"to": "M", "total": "2 * I"}, {"from": "M", "rate": 1}]
    snails = [("Ss", "Is", "1e-7 * M"), {"to": "Ce", "total": "Is"}, {"from": "Ce", "rate": 2}]
    deaths = [{"to": "Ss", "total": 2e4}, *({"from": name, "rate": 0.02} for name in ("Ss", "Is"))]
    scenario = SIR | {"model": model_of("S I Ss Is M Ce", *people, *snails, *deaths), "population": 2e6}
    assert checked(scenario | {"initial": {"I": 1, "Ss": 1e6}})[0]["herd_immunity"] == pytest.approx(1 - 1 / 50)


def test_an_undefined_r0_is_not_called_no_infection():
    model = model_of("S I R", ("S", "I", "0.3 * mix((I / everyone)^0.97)"), RECOVERY)
    assert checked(SIR | {"model": model})[1].findings[0].startswith("R0 is undefined")
