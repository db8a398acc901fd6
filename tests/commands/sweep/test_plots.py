import datetime

import numpy as np
import pytest
from figures import computed, foot_note, labelled_lines, legend_colours, tick_texts, titled_panels, unwrapped
from helpers import SIR, rows_of
from matplotlib.colors import to_hex

from epirun.commands.sweep.command import compute
from epirun.writers import omissions

LOCKDOWN = SIR | {
    "start": "2026-01-01",
    "parameters": {"begin": {"value": 20, "label": "Start of the lockdown"}},
    "interventions": {"lockdown": {"from": "begin", "multiply": {"Rt": 0.3}}},
    "metrics": {"most": {"peak": "I", "label": "Most ill", "unit": "people"}, "when": {"peak_day": "cases"}},
}
BEGIN = {"begin": {"values": [10, 15, 20]}}


def swept(scenario, variants=None, **sweep):
    return computed(compute, scenario | {"sweep": sweep, "variants": variants}, returns_tables=True)


def test_a_response_has_labels_and_dates():
    outcome = swept(LOCKDOWN, {"slow": {}, "fast": {"parameters": {"Rt": 3}}}, vary=BEGIN)
    assert list(outcome.figures) == ["response", "curves_cases"]
    figure = outcome.figures["response"]()
    most, when = (titled_panels(figure)[title] for title in ("Most ill (people)", "When"))
    line = labelled_lines(most)["fast"]
    assert np.array_equal(line.get_ydata(), rows_of(outcome.tables["sweep"], variant="fast")["most"])
    assert legend_colours(figure.legends[0])["fast"] == to_hex(line.get_color())
    assert most.get_xlabel() == "Start of the lockdown" and most.get_ylabel() == "Log scale"
    bar = outcome.figures["curves_cases"]().axes[-1]
    for axis in (most.xaxis, when.yaxis, bar.yaxis):
        assert axis.get_major_formatter()(10) == "11 Jan\n2026"
    assert outcome.findings[-1] == "Start of the lockdown was varied from 2026-01-11 to 2026-01-21."


def test_a_heat_map_has_dates_and_factors():
    outcome = swept(LOCKDOWN, vary=BEGIN, scale={"Rt": {"values": [0.9, 1.1]}})
    axes, table = titled_panels(outcome.figures["heat_map"]())["When"], outcome.tables["sweep"]
    assert unwrapped(axes.get_xlabel()) == "Factor on reproduction number Rt"
    assert tick_texts(axes.yaxis) == ["11 Jan 2026", "16 Jan", "21 Jan"]
    assert axes.images[0].get_array()[2, 0] == rows_of(table, begin=20, Rt_scale=0.9)["when"].item()
    assert axes.images[0].colorbar.ax.yaxis.get_major_formatter()(14) == "15 Jan\n2026"


def test_many_variants_get_a_response_figure_for_each_metric(monkeypatch):
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 10)
    outcome = swept(LOCKDOWN, {f"v{index}": {"parameters": {"Rt": 2 + index / 10}} for index in range(11)}, vary=BEGIN)
    assert list(outcome.figures) == ["response", "response_when", "curves_cases"]
    panels = titled_panels(outcome.figures["response"]())
    assert list(panels) == [f"v{index}" for index in range(10)]
    assert np.array_equal(panels["v9"].lines[0].get_ydata(), rows_of(outcome.tables["sweep"], variant="v9")["most"])
    assert "first 10 of 11 variants" in outcome.undrawn[0] and "first 8 of 11 variants" in outcome.findings[-1]


def test_a_colour_bar_serves_one_input_only():
    variants = {name: {"sweep": {"vary": {name: {"values": [2, 3]}}}} for name in ("Rt", "T_inf")}
    panels = titled_panels(computed(compute, SIR | {"variants": variants}).figures["curves_cases"]())
    assert len(panels["Rt"].lines) == 2 and list(labelled_lines(panels["T_inf"])) == ["Median"]


def test_a_selection_of_lines_spans_the_values_and_is_stated():
    figure = swept(SIR, vary={"Rt": {"values": [2, 5, *np.linspace(2.1, 3, 17).tolist(), 1.5]}}).figures[
        "curves_cases"
    ]()
    peaks = [line.get_ydata().max() for line in figure.axes[0].lines]
    assert len(peaks) == 15 and peaks == sorted(peaks) and "15 of the 20 runs" in foot_note(figure)


def test_what_a_sampled_design_leaves_out_is_said():
    names = [f"p{index}" for index in range(13)]
    metrics = {f"m{name}": {"value": f"{name} + {'' if name == 'p5' else '0.01 * '}p12"} for name in names}
    scenario = SIR | {"days": 10, "parameters": dict.fromkeys(names, 1), "metrics": metrics}
    figures = swept(scenario, design="lhs", samples=1600, vary={name: {"min": 0, "max": 1} for name in names}).figures
    for name, notes in {
        "scatter": ["1,500 of the 1,600 runs", "first 6 of 13 metrics", "4 of 13 inputs"],
        "sensitivity": ["first 12 of 13 metrics", "12 of 13 inputs"],
    }.items():
        found = foot_note(figures[name]())
        assert [note for note in notes if note not in found] == []


def test_failed_runs_are_counted_in_the_sentence_and_the_plots():
    outcome = swept(LOCKDOWN, vary={"Rt": {"values": [-1, 2, 3]}})
    assert "over 2 of 3 runs" in outcome.findings[0] and "2 of 3 runs" in outcome.key_numbers[0].detail
    assert "1 failed" in foot_note(outcome.figures["curves_cases"]())
    assert "where runs failed" in foot_note(outcome.figures["response"]())


@pytest.mark.parametrize(("weight", "is_clear"), [(3, True), (1, False)])
def test_an_input_is_a_key_number_only_if_it_clearly_leads(weight, is_clear):
    parameters = {"a": 1, "b": {"value": 1, "label": "Second input"}}
    scenario = SIR | {"days": 5, "parameters": parameters, "metrics": {"m": {"value": f"a + {weight} * b"}}}
    outcome = swept(scenario, design="sobol", samples=256, vary={name: {"min": 0, "max": 1} for name in "ab"})
    assert [number.value for number in outcome.key_numbers[1:]] == (["Second input"] if is_clear else [])
    assert ("more samples" in outcome.findings[0]) != is_clear
    axes = outcome.figures["sensitivity"]().axes[0]
    totals = sorted(outcome.tables["sensitivity"]["total"], reverse=True)
    assert [bar.get_width() for bar in axes.patches[:2]] == totals


def test_the_summary_gives_the_dates_of_its_metrics():
    outcome = swept(LOCKDOWN | {"metrics": {"when": {"peak_day": "cases"}}}, vary=BEGIN)
    first, last = (
        datetime.date(2026, 1, 1) + datetime.timedelta(outcome.summary[end][0]) for end in ("lowest", "highest")
    )
    assert outcome.glossary.cells["metric"]["when"].date(outcome.summary["lowest"][0]) == first
    assert outcome.findings[0] == f"When ranged from {first} to {last} over 3 runs."


def test_only_a_default_final_size_near_zero_is_passed_over():
    vary, long = {"Rt": {"values": [2, 3]}}, SIR | {"days": 300}
    assert swept(long, vary=vary).findings[0].startswith("Susceptible at the end ranged")
    share = {"final_share": {"value": "S / 1e6"}}
    assert swept(long | {"metrics": share}, vary=vary).findings[0].startswith("Final share ranged")


def test_a_swept_day_is_a_date_in_a_variant_that_does_not_use_it_as_one():
    later = {"from": "begin + 7", "multiply": {"Rt": 0.3}}
    outcome = swept(LOCKDOWN | {"variants": {"later": {"interventions": {"lockdown": later}}, "now": {}}}, vary=BEGIN)
    assert outcome.findings[-1] == "Start of the lockdown was varied from 2026-01-11 to 2026-01-21."
