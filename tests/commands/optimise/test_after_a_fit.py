"""Decisions that go on from a fit, whose past they must leave alone."""

import pytest
from decisions import ANY_CUT, answer, by_age, least
from helpers import SCENARIOS, row_of

import epirun

pytestmark = pytest.mark.usefixtures("kernel", "short_chains")
FITTED = {
    "model": {"extends": "seir", "outputs": {"onsets": {"count": "onset"}}},
    "population": 5e6,
    "start": "2020-03-02",
    "days": 60,
    "initial": {"E": 60, "I": 40},
    "parameters": {"T_inc": 3, "T_inf": 4, "cut": 0},
    "data": {
        "reported": {
            "file": SCENARIOS / "data/simulated.csv",
            "column": "cases",
            "kind": "new",
            "through": "2020-04-12",
        }
    },
    "fit": {
        "observe": {
            "reported": {"output": "cases", "reporting": 0.5, "delay": {"mean": 5, "sd": 2.6}, "weekday": True}
        },
        "estimate": {"Rt": {"min": 0.1, "max": 8, "random_walk": {"every": 14, "sd": 0.05}}},
        "posterior": {"draws": 200},
    },
    "project": {"weeks": 4},
    "interventions": {"distancing": {"multiply": {"Rt": "1 - cut"}}},
    "metrics": {"reports": {"total": "cases"}, "all": {"total": "onsets"}},
}


@pytest.fixture(scope="module")
def from_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from-data")
    return epirun.optimise(FITTED | least(probability=0.9, holds="reports <= 60000"), out=folder, plots=False)


@pytest.mark.slow
def test_a_decision_goes_on_from_the_fit_as_a_projection_does(from_data):
    found = answer(from_data)
    later = {"interventions": {"distancing": {"from": "2020-04-13", "multiply": {"Rt": 1 - found["cut"]}}}}
    projected = epirun.project(FITTED | {"variants": {"baseline": {}, "later": later}}).tables["summary"]
    for end in ("reports_lower", "reports_upper", "all_upper"):
        assert found[end] == pytest.approx(row_of(projected, variant="later")[end], rel=0.03)
    assert 0.05 < found["cut"] < 0.85 and found["reports"] < 60_000 < found["reports_upper"]
    assert any("It takes effect from 2020-04-13 on" in warning for warning in from_data.warnings)
    assert "from 2020-04-13 through 2020-05-10" in " ".join(from_data.findings)


def test_the_optimal_scenario_of_a_fit_keeps_the_past_and_the_window(from_data):
    simulated = epirun.simulate(from_data.folder / "optimal.yaml").tables
    assert simulated["daily"]["cut"][41:43] == pytest.approx([0, answer(from_data)["cut"]])
    assert simulated["summary"]["all"] == pytest.approx([answer(from_data)["all"]], rel=1e-5)


@pytest.mark.slow
def test_a_date_within_the_data_is_not_chosen():
    scenario = FITTED | {"parameters": {"T_inc": 3, "T_inf": 4, "begins": "2020-04-20"}}
    scenario["interventions"] = {"lockdown": {"from": "begins", "multiply": {"Rt": 0.4}}}
    choose = {"begins": {"min": "2020-03-10", "max": "2020-04-25"}}
    result = epirun.optimise(scenario | {"optimise": {"choose": choose, "minimise": "all"}})
    assert answer(result)["begins"] == 42
    assert "rests on its lower bound, the first day after the data" in " ".join(result.findings)


def test_an_estimated_parameter_cannot_be_chosen():
    with pytest.raises(epirun.InputError, match="'Rt' is estimated or drawn, and so cannot be chosen too"):
        epirun.optimise(FITTED | {"optimise": {"choose": ANY_CUT | {"Rt": {"min": 1, "max": 2}}, "minimise": "all"}})


@pytest.mark.slow
def test_a_projection_counts_what_is_averted_and_only_the_observed_output_as_reported():
    scenario = FITTED | {"interventions": None, "parameters": {"T_inc": 3, "T_inf": 4, "effect": 0.5}}
    scenario["metrics"] = FITTED["metrics"] | {"saved": {"value": "averted(cases)"}}
    scenario["draws"] = {"sample": {"effect": {"values": [0.5, 1]}}}
    later = {"interventions": {"distancing": {"from": "2020-04-13", "multiply": {"Rt": "effect"}}}}
    table = epirun.project(scenario | {"variants": {"baseline": {}, "later": later}}).tables["summary"]
    assert table["saved_upper"] == pytest.approx(table["reported_averted_upper"], rel=0.03)
    assert table["saved_lower"].tolist() == [0, 0] and table["saved_upper"][1] > 1e4
    # Half are reported, and later.
    assert table["all"][0] > 2 * table["reports"][0]


@pytest.mark.slow
def test_a_report_sweeps_over_the_draws_of_its_fit(tmp_path):
    scenario = FITTED | {"project": None, "interventions": {"distancing": {"from": 42, "multiply": {"Rt": "1 - cut"}}}}
    scenario["sweep"] = {"vary": {"cut": {"values": [0, 0.9]}}, "over_draws": True}
    scenario["optimise"] = {"subject_to": {"few": {"holds": "all < 100000", "probability": 0.5}}}
    swept = epirun.report(scenario, out=tmp_path).tables["sweep"]
    assert [row_of(swept, metric="few_probability")[end] for end in ("lowest", "highest")] == [0, 1]


def test_every_result_that_counts_only_reports_is_named(from_data):
    assert "only the reported part of 'cases' is counted in 'reports', 'capacity'." in " ".join(from_data.findings)
    assert not any("The fit takes" in warning or "optimal.yaml" in warning for warning in from_data.warnings)


def test_a_sweep_says_that_it_is_not_of_the_projection(from_data):
    sweep = {"draws": from_data.folder / "draws.csv", "sweep": {"vary": {"cut": {"values": [0]}}, "over_draws": True}}
    assert any("so their results differ" in warning for warning in epirun.sweep(FITTED | sweep).warnings)


# With only R to estimate and few draws, the chains are short. Any fit serves the tests below.
ONLY_RT = {
    "observe": {"reported": FITTED["fit"]["observe"]["reported"] | {"weekday": False, "dispersion": 10}},
    "estimate": {"Rt": {"min": 1, "max": 4}},
    "posterior": {"draws": 100},
}
STEADY = FITTED | {"project": None, "fit": ONLY_RT}
HALVED = {"multiply": {"Rt": 0.5}}


def deciding(name, written, choice):
    section = {"choose": {name: choice}, "minimise": "all"}
    return STEADY | {"parameters": {"T_inc": 3, "T_inf": 4, name: written}, "interventions": None, "optimise": section}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "values", "measure"),
    [
        (0.3, [0.2, 0.4], {"multiply": {"Rt": "1 - x"}}),
        (0.3, [0.2, 0.4], {"from": "2020-03-20", "multiply": {"Rt": "1 - x"}}),
        (100, [200, 400], {"when": "I > x", "lasts": 10} | HALVED),
    ],
    ids=["always", "dated", "trigger"],
)
def test_the_optimal_scenario_begins_a_variants_measure_when_the_data_end(written, values, measure, tmp_path):
    variants = {"baseline": {}, "act": {"interventions": {"measure": measure}}}
    scenario = deciding("x", written, {"values": values}) | {"variants": variants}
    result = epirun.optimise(scenario, out=tmp_path, plots=False)
    simulated = epirun.simulate(tmp_path / "optimal.yaml").tables["summary"]
    assert simulated["all"] == pytest.approx(result.tables["summary"]["all"], rel=1e-5)
    assert not any("The fit takes" in warning or "optimal.yaml" in warning for warning in result.warnings)


@pytest.mark.slow
def test_an_order_that_the_optimal_scenario_would_apply_to_the_past_is_warned_of(tmp_path):
    vaccination = {"compartments": ["V"], "flows": {"jab": {"from": "S", "to": "V", "total": 2e4}}}
    scenario = STEADY | {"model": FITTED["model"] | vaccination, "strata": {"age": ["young", "old"]}}
    scenario |= {"population": by_age(["young", "old"], [4e6, 1e6]), "mixing": {"age": {"coupling": 0.5}}}
    scenario["optimise"] = {"choose": {"jab": {"order": "age"}}, "minimise": "all"}
    warnings = " ".join(epirun.optimise(scenario, out=tmp_path, plots=False).warnings)
    assert "`simulate` applies it from day 0" in warnings and "differs from" not in warnings
    assert "acts within the data too" in (tmp_path / "optimal.yaml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "measure", "is_told"),
    [
        (20, {"from": "x"}, True),
        (45, {"from": "x"}, False),
        (45, {"from": 20, "until": "x"}, False),
        (45, {"when": "I > x"}, True),
        (1e6, {"when": "I > x"}, False),
    ],
)
def test_a_written_value_that_acts_in_the_fit_is_warned_of(written, measure, is_told):
    scenario = deciding("x", written, {"values": [45, 50]}) | {"interventions": {"measure": measure | HALVED}}
    assert (
        any("The fit takes 'measure' to have acted" in text for text in epirun.optimise(scenario).warnings) == is_told
    )
