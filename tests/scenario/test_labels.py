import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SIR, daily
from outbreaks import fit_scenario, noisy_cases, write_series

import epirun
from epirun.model.quantities import Quantities
from epirun.scenario.load import Changes, load_scenario, scenario_from_mapping
from epirun.scenario.model.building import model_of

STAY = {"value": 5, "label": "Time ill", "unit": "nights"}


def quantities(keys, **settings):
    scenario = scenario_from_mapping(SIR | keys, changes=Changes(settings))
    return Quantities([model_of(scenario.variants[-1])])


@pytest.mark.parametrize(
    "plain",
    [5, "2 + 3", {"steps": {0: 5, 20: 3}}, {"linear": {0: 5, 20: 3}}, {"by": "age", "values": {"a": 5, "b": 3}}],
    ids=str,
)
def test_labels_change_no_number(plain):
    scenario, labels = (
        SIR | {"strata": {"age": ["a", "b"]}, "mixing": {"age": "separate"}},
        {"label": "Time ill", "unit": "nights"},
    )
    scenario["population"] = {"by": "age", "values": {"a": 500, "b": 500}}
    scenario["initial"] = {"I": {"by": "age", "values": {"a": 1, "b": 0}}}
    expected = daily(scenario | {"parameters": {"T_inf": plain}})
    for written in [{"value": plain} | labels, *([plain | labels] if isinstance(plain, dict) else [])]:
        keys = scenario | {"parameters": {"T_inf": written}}
        np.testing.assert_array_equal(daily(keys)["cases"], expected["cases"])
        assert quantities(keys).input("T_inf").heading == "Time ill (nights)"


def test_a_parameter_keeps_its_labels_under_a_new_value():
    keys = {"parameters": {"T_inf": STAY}, "variants": {"long": {"parameters": {"T_inf": {"steps": {0: 9}}}}}}
    assert quantities(keys).input("T_inf").heading == "Time ill (nights)"
    assert quantities(keys, T_inf=2).input("T_inf").heading == "Time ill (nights)"
    unlabelled = daily(SIR | {"parameters": {"T_inf": 9}})["cases"]
    np.testing.assert_allclose(daily(SIR | keys)["cases"], unlabelled, rtol=1e-6)


def test_labels_alone_keep_what_is_inherited():
    model = {"extends": "sir", "outputs": {"cases": {"label": "Infections", "unit": "people"}}}
    keys = {"model": model, "parameters": {"T_inf": {"label": "Time ill"}, "Rt": 3}}
    keys["variants"] = {"only": {"parameters": {"Rt": {"label": "Spread"}}}}
    np.testing.assert_array_equal(daily(SIR | keys)["cases"], daily(SIR, set={"Rt": 3})["cases"])
    found = quantities(keys)
    assert found.column("cases").heading == "Infections (people a day)"
    assert [found.input(name).heading for name in ("T_inf", "Rt")] == ["Time ill (days)", "Spread"]
    assert quantities({"parameters": {"T_inf": {"unit": None}}}).input("T_inf").unit == ""


def test_a_derived_parameter_may_be_labelled():
    assert quantities({"model": "seird", "parameters": {"Rt": {"label": "Spread"}}}).column("Rt").label == "Spread"


def test_a_redefined_metric_loses_its_label():
    keys = {"metrics": {"worst": {"peak": "I", "label": "Most ill"}}}
    assert quantities(keys).metric("worst").label == "Most ill"
    keys["variants"] = {"other": {"metrics": {"worst": {"peak": "cases"}}}}
    assert quantities(keys).metric("worst").heading == "Worst (cases a day)"


def test_a_word_in_a_label_is_no_use_of_a_parameter():
    metrics = {"most": {"peak": "I", "label": "idle", "unit": "idle"}}
    with pytest.raises(epirun.InputError, match="Setting 'idle' has no effect"):
        scenario_from_mapping(
            SIR | {"parameters": {"idle": 1, "Rt": {"value": 2, "label": "idle"}}, "metrics": metrics}
        )


def test_label_unit_and_value_are_still_free_names():
    keys = {"parameters": {"unit": 2, "label": 0.5, "value": 1, "Rt": "unit * value"}}
    keys["interventions"] = {"cut": {"multiply": {"unit": "label"}}}
    np.testing.assert_allclose(daily(SIR | keys)["cases"], daily(SIR, set={"Rt": 1})["cases"], rtol=1e-6)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("model: sir\nparameters: {T_ifn: {label: Ill}}", "'T_ifn' has only labels, and inherits no value. Did you"),
        ("model: {extends: sir, outputs: {case: {label: Ill}}}", "'case' has only labels, and the model inherits none"),
        ("model: {extends: sir, compartment_labels: {H: Ill}}", "'H' is not a compartment"),
        ("model: sir\nparameters: {Rt: {value: 2, lable: R}}", "Did you mean 'label'"),
        ("model: sir\nparameters: {Rt: {value: 2, label: [a]}}", "`parameters.Rt.label` must be a single value"),
        ("model: sir\nparameters: {Rt: {value: 2, steps: {0: 1}}}", "'value' is not a key"),
        ("model: sir\nparameters: {Rt: {value: null}}", "`value` is empty"),
        ("model: sir\nmetrics: {most: {label: Most}}", "Give exactly one of `peak`"),
    ],
)
def test_faulty_labels_are_refused_with_their_line(refused, lines, message):
    said = refused(f"population: 1e6\ndays: 30\ninitial: {{I: 10}}\n{lines}\n")
    assert message in said and f"scenario.yaml:{4 + lines.count(chr(10))}" in said


def test_labels_survive_in_a_record(write):
    epirun.simulate(SIR | {"parameters": {"T_inf": STAY}}, set={"T_inf": 3}, out="out", plots=False)
    assert "every table is identical" in epirun.rerun("out").findings[-1]
    stored = scenario_from_mapping(json.loads(Path("out/run.json").read_bytes())["scenario"])
    assert Quantities([model_of(stored.variants[0])]).input("T_inf").label == "Time ill"


def test_unlabelled_names_get_the_words_and_units_that_follow_from_the_model():
    metrics = {"peak_cases": {"peak": "cases"}, "final_R": {"final": "R"}, "final_cases_seen": {"total": "cases"}}
    found = quantities({"metrics": metrics, "parameters": {"c0": 1, "Rt": "2 * c0"}})
    assert [found.metric(name).heading for name in (*metrics, "cases_averted")] == [
        *("Peak cases a day", "Recovered at the end", "Final cases seen", "Cases averted")
    ]
    assert [found.input(name).heading for name in ("c0", "initial.I", "T_inf")] == [
        *("c0", "Infectious at the start", "Infectious period T_inf (days)")
    ]


def test_days_are_dates_only_where_all_models_share_a_start():
    keys = {
        "parameters": {"begins": 20, "length": 30},
        "interventions": {"lockdown": {"from": "begins", "until": "begins + length", "multiply": {"Rt": 0.5}}},
        "metrics": {"worst": {"peak_day": "I"}, "quiet": {"first_day": "I", "below": 5}, "most": {"peak": "I"}},
    }
    dated = quantities(keys | {"start": "2026-01-05"})
    days = [dated.input("begins"), dated.metric("worst"), dated.metric("quiet")]
    assert {quantity.date(27) for quantity in days} == {datetime.date(2026, 2, 1)}
    assert dated.input("length").date(27) is dated.metric("most").date(27) is None
    scenario = scenario_from_mapping(SIR | keys | {"variants": {"a": {"start": "2026-01-05"}, "b": {}}})
    mixed = Quantities(map(model_of, scenario.variants)).metric("worst")
    assert mixed.is_day and mixed.date(27) is None


@pytest.mark.parametrize("date", ["2026-01-11", "2026-1-11", "2026-01-11T00:00", "2026-1-11 00:00:00"])
def test_a_parameter_is_shown_as_a_date_however_its_date_is_written(date):
    keys = {"start": "2026-01-05", "interventions": {"lockdown": {"from": "decided + 7", "multiply": {"Rt": 0.5}}}}
    dated, numbered = (keys | {"parameters": {"decided": day}} for day in (date, 6))
    assert quantities(dated).input("decided").date(6) == datetime.date(2026, 1, 11)
    assert quantities(numbered).input("decided").date(6) is None
    np.testing.assert_array_equal(daily(SIR | dated)["I"], daily(SIR | numbered)["I"])


RELABELLED = {
    "north": {"parameters": {"Rt": {"label": "R in the north"}}},
    "plain": {},
    "south": {"parameters": {"Rt": {"label": "R in the south", "unit": "each"}}},
}
HEADINGS = ["R in the north", "Reproduction number Rt", "R in the south (each)"]


def headings_of(scenario):
    return [Quantities([model_of(variant)]).input("Rt").heading for variant in scenario.variants]


@pytest.mark.parametrize("parameters", [{}, {"Rt": 2}])
def test_a_variants_label_stays_its_own_in_a_record(parameters):
    scenario = scenario_from_mapping(SIR | {"parameters": parameters, "variants": RELABELLED})
    stored = scenario_from_mapping(scenario.resolved())
    assert headings_of(scenario) == headings_of(stored) == HEADINGS
    assert [model_of(variant).inputs["Rt"] for variant in stored.variants] == [parameters.get("Rt", 2.5)] * 3


@pytest.mark.slow
def test_a_variants_label_stays_its_own_after_a_fit(tmp_path, kernel):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0))) | {"variants": RELABELLED}
    fitted = epirun.fit(scenario, out=tmp_path / "out", plots=False).tables["estimates"]["value"][0]
    stored = load_scenario(tmp_path / "out/fitted.yaml")
    assert headings_of(stored) == HEADINGS
    assert [model_of(variant).inputs["Rt"] for variant in stored.variants] == [fitted] * 3


def test_a_total_of_a_daily_count_is_not_called_daily():
    outputs = {"cases": {"label": "Daily infections", "unit": "people a day"}}
    keys = {"model": {"extends": "sir", "outputs": outputs}}
    found = quantities(keys)
    assert found.column("cases").heading == "Daily infections (people a day)"
    assert [found.metric(name).heading for name in ("total_cases", "cases_averted")] == [
        *("Infections, total (people)", "Infections averted (people)")
    ]
    assert epirun.simulate(SIR | keys).findings[0].startswith("Infections total 893,000 people over 100 days.")


def test_the_end_of_a_window_is_not_called_the_end():
    assert quantities({"metrics": {"final_I": {"final": "I", "until": 10}}}).metric("final_I").heading == "Final I"
