"""Metrics of some groups, discounted, of other metrics, and of what is averted."""

import numpy as np
import pytest
from decisions import CUT, FIVE_GROUPS, LOCKDOWN, sir_peak
from helpers import SIR, row_of, rows_of, summary

import epirun

OLD = {"age": ["60-74", "75+"]}
COSTS = {
    "lost": {"total": "cases"},
    "cost": {"value": "1000 * days_under_lockdown + lost / 100"},
    "price": {"value": "-averted(cost) / averted(lost)"},
    "length": {"days_under": "lockdown"},
}
COMPARED = LOCKDOWN | {
    "parameters": {"begins": 28},
    "metrics": COSTS,
    "variants": {"baseline": {"interventions": {"lockdown": None}}, "measure": {}},
}


def price(theirs, ours):
    return (30_000 + (ours - theirs) / 100) / (theirs - ours)


@pytest.mark.parametrize("chance", [{}, {"days": 20, "stochastic": {"runs": 1}}], ids=["equations", "stochastic"])
def test_where_takes_the_chosen_groups(chance):
    metrics = {
        "dead": {"total": "cases", "where": OLD},
        "most": {"peak": "I", "where": OLD},
        "last": {"final": "cases", "where": OLD},
        "share": {"value": "I / population", "at": 15, "where": OLD},
        "risk": {"value": "dead / population", "where": OLD},
    }
    tables = epirun.simulate(FIVE_GROUPS | chance | {"metrics": metrics}).tables
    groups = [rows_of(tables["daily_by_group"], age=age) for age in OLD["age"]]
    cases, ill = (sum(group[name] for group in groups) for name in ("cases", "I"))
    expected = [cases.sum(), ill.max(), cases[-1], ill[15] / 2.6e5, cases.sum() / 2.6e5]
    assert [tables["summary"][name][0] for name in metrics] == pytest.approx(expected, rel=1e-7)


def test_a_discount_is_yearly_and_may_be_swept():
    scenario = SIR | {
        "days": 800,
        "parameters": {"Rt": 1.1, "rate": 0.03},
        "metrics": {"now": {"total": "cases", "discount": "rate"}},
    }
    cases = epirun.simulate(scenario).tables["daily"]["cases"]
    expected = [cases @ (1 + rate) ** (-np.arange(800) / 365) for rate in (0, 0.03, 0.5)]
    assert summary(scenario)["now"] == pytest.approx(expected[1])
    assert epirun.sweep(scenario, vary={"rate": [0, 0.03, 0.5]}).tables["sweep"]["now"] == pytest.approx(
        expected, rel=1e-6
    )


def test_a_value_mixes_metrics_with_compartments_on_a_day():
    metrics = {"both": {"value": "2 * half - I * Rt", "at": "day_of"}, "half": {"value": "most / 2"}}
    found = summary(SIR | {"metrics": metrics | {"most": {"peak": "I"}, "day_of": {"peak_day": "I"}}})
    assert found["both"] == pytest.approx(-1.5 * found["most"]) and found["most"] == pytest.approx(
        sir_peak(2.5), rel=5e-3
    )


def test_a_parameter_keeps_its_meaning_beside_a_metric_of_its_name():
    result = epirun.simulate(SIR | {"metrics": {"T_inf": {"peak": "I"}, "twice": {"value": "2 * T_inf"}}})
    assert result.tables["summary"]["twice"] == [8] and "is the parameter, and not the metric" in result.warnings[0]


def test_simulate_compares_with_the_baseline_even_if_it_is_not_chosen():
    result = epirun.simulate(COMPARED)
    theirs, ours = (row_of(result.tables["summary"], variant=name) for name in ("baseline", "measure"))
    assert ours["price"] == pytest.approx(price(theirs["lost"], ours["lost"])) and np.isnan(theirs["price"])
    assert (theirs["length"], ours["length"]) == (0, pytest.approx(30)) and not any(
        "empty" in w for w in result.warnings
    )
    assert summary(COMPARED, variants=["measure"])["price"] == pytest.approx(ours["price"])


def test_a_record_of_the_baseline_alone_can_be_repeated(tmp_path):
    epirun.simulate(COMPARED, variants=["baseline"], out=tmp_path, plots=False)
    assert "identical" in epirun.rerun(tmp_path).findings[-1]


@pytest.mark.parametrize(
    "many",
    [{"draws": {"count": 30, "sample": {"Rt": {"min": 2.2, "max": 2.8}}}}, {"stochastic": {"runs": 8}, "days": 70}],
)
def test_runs_are_paired_with_the_baselines(many):
    runs = epirun.simulate(COMPARED | many).tables["runs"]
    theirs, ours = (rows_of(runs, variant=name) for name in ("baseline", "measure"))
    assert ours["price"] == pytest.approx(price(theirs["lost"], ours["lost"]), rel=1e-6)


def test_a_sweep_compares_at_the_same_values():
    axes = {"Rt": [2, 2.5, 3], "begins": [20, 30]}
    table = epirun.sweep(COMPARED, vary=axes).tables["sweep"]
    theirs, ours = (rows_of(table, variant=name) for name in ("baseline", "measure"))
    assert (
        ours["price"] == pytest.approx(price(theirs["lost"], ours["lost"]), rel=1e-4)
        and np.isnan(theirs["price"]).all()
    )
    assert epirun.sweep(COMPARED, vary=axes, variants=["measure"]).tables["sweep"]["price"] == pytest.approx(
        ours["price"]
    )


def test_a_swept_baseline_keeps_the_value_that_sets_it_apart():
    scenario = CUT | {"parameters": {"cut": 0.2}, "variants": {"baseline": {"parameters": {"cut": 0}}, "measure": {}}}
    scenario["metrics"] = {"all": {"total": "cases"}, "saved": {"value": "cases_averted"}}
    table = epirun.sweep(scenario, vary={"cut": [0, 0.3]}, variants=["measure"]).tables["sweep"]
    assert table["saved"] == pytest.approx([0, table["all"][0] - table["all"][1]]) and table["saved"][1] > 1e5


def test_a_ratio_that_a_few_draws_pull_away_is_warned_of():
    draws = {"draws": {"count": 200, "sample": {"Rt": {"min": 1.15, "max": 2.8}}}}
    assert any("'price' divides by what is averted" in text for text in epirun.simulate(COMPARED | draws).warnings)


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ({"a": {"value": "b + 1"}, "b": {"value": "a"}}, "a -> b -> a"),
        ({"most": {"peak": "I"}, "a": {"value": "mostt"}}, "Did you mean 'most'"),
        ({"a": {"value": "cases"}}, r"\{total: cases\}"),
        ({"a": {"value": "averted(cases)"}}, "the scenario has none"),
        ({"a": {"value": "averted(I)"}}, "'I' is neither"),
        ({"a": {"value": "averted(averted(cases))"}}, "nothing to compare"),
        ({"a": {"value": "days_under_lockdown"}}, "is not defined"),
        ({"a": {"peak": "I", "discount": 0.03}}, "`discount` belongs with `total`"),
        ({"a": {"total": "I", "discount": 3}}, "0.03 for 3%"),
        ({"a": {"total": "I", "where": {"age": ["old"]}}}, "not a dimension"),
        ({"most": {"peak": "I"}, "a": {"value": "most", "at": 3}}, "`at` has no effect"),
    ],
)
def test_a_faulty_metric_is_refused(metrics, message):
    with pytest.raises(epirun.InputError, match=message):
        epirun.simulate(SIR | {"metrics": metrics})


@pytest.mark.parametrize("metric", [{"peak": "R_eff"}, {"value": "2 * total_deaths"}])
def test_where_is_refused_if_it_would_change_nothing(metric):
    with pytest.raises(epirun.InputError, match="`where` has no effect"):
        epirun.simulate(FIVE_GROUPS | {"metrics": FIVE_GROUPS["metrics"] | {"a": metric | {"where": OLD}}})


def test_averted_is_refused_in_a_flow_and_stays_free_as_a_name():
    with pytest.raises(epirun.InputError, match="uses averted"):
        epirun.simulate(SIR | {"parameters": {"Rt": "averted(cases)"}})
    assert summary(SIR | {"parameters": {"averted": 3}, "metrics": {"a": {"value": "averted"}}})["a"] == 3


def test_a_variant_changes_a_priority_alone(write):
    order, whole = {"age": ["75+", "0-19"]}, FIVE_GROUPS["model"]
    flow = whole["flows"]["vaccination"]
    expected = summary(FIVE_GROUPS | {"model": whole | {"flows": {"vaccination": flow | {"priority": order}}}})
    file = write(
        f"extends: {whole['extends']}\nflows: {{vaccination: {flow}}}\noutputs: {whole['outputs']}", "model.yaml"
    )
    changed = {"variants": {"base": {"model": {"flows": {"vaccination": {"priority": order}}}}}}
    assert (
        summary(FIVE_GROUPS | changed)
        == summary(FIVE_GROUPS | {"model": file} | changed)
        == expected
        != summary(FIVE_GROUPS)
    )


@pytest.mark.parametrize(
    ("flow", "message"), [("vacination", "Did you mean 'vaccination'"), ("death", "shares out a `total`")]
)
def test_a_priority_alone_needs_an_inherited_total(flow, message):
    with pytest.raises(epirun.InputError, match=message):
        epirun.simulate(FIVE_GROUPS | {"variants": {"a": {"model": {"flows": {flow: {"priority": {"age": ["75+"]}}}}}}})
