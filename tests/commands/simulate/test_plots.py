import numpy as np
import pytest
from figures import computed, foot_note, labelled_lines, legend_colours, tick_texts, titled_panels
from helpers import SCENARIOS, SIR, rows_of
from matplotlib.colors import to_hex

from epirun.commands.simulate.command import compute
from epirun.writers import omissions, style

BEDS = {"extends": "sir", "outputs": {"beds": {"level": "0.01 * I", "label": "Occupied beds", "unit": "beds"}}}
TWO = {"baseline": {}, "milder": {"parameters": {"Rt": 1.5}}}


def lockdown(first, name="lockdown"):
    return {"interventions": {name: {"from": first, "until": first + 20, "multiply": {"Rt": 0.5}}}}


def lockdowns(count):
    return {"baseline": {}} | {f"day {10 + index}": lockdown(10 + index) for index in range(count - 1)}


def towns(count, **keys):
    people = {f"town {index}": 1e4 + 500 * index for index in range(count)}
    groups = {"strata": {"town": list(people)}, "mixing": {"town": "proportional"}}
    return SIR | groups | {"population": {"by": "town", "values": people}, **keys}


def shaded(axes):
    return [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in axes.patches]


@pytest.mark.parametrize(
    ("keys", "first"),
    [
        ({"model": BEDS, "metrics": {"most": {"peak": "beds"}}}, ["beds", "summary", "cases"]),
        ({"model": BEDS, "metrics": {"most": {"peak": "I"}}}, ["cases", "summary", "beds"]),
        ({"model": {"extends": "sir", "outputs": {"cases": None}}}, ["compartments", "summary", "rt"]),
    ],
)
def test_the_first_figure_shows_what_the_first_metric_measures(keys, first):
    outcome = computed(compute, SIR | keys | {"variants": TWO})
    assert list(outcome.figures)[:3] == first
    assert set(outcome.captions) == {name for name in outcome.figures if not name.startswith("variants/")}


def test_outputs_with_the_names_of_other_figures_keep_their_files():
    model = {"extends": "sir", "outputs": {"summary": {"level": "I"}, "rt": {"level": "R"}}}
    figures = computed(compute, SIR | {"model": model, "variants": TWO}).figures
    assert [figures[name]().get_suptitle() for name in ("summary", "summary_", "rt", "rt_")] == [
        "Summary, by variant",
        "Results by variant",
        "Reproduction numbers, by variant",
        "Rt, by variant",
    ]


def test_each_panel_of_a_variant_names_its_own_lines():
    outcome = computed(compute, SCENARIOS / "second-wave-1.yaml", ["standard"])
    panels, daily = titled_panels(outcome.figures["variants/standard"]()), outcome.tables["daily"]
    assert list(panels) == ["Cases a day", "Deaths a day", "Reproduction numbers", "Compartments"]
    (cases,) = panels["Cases a day"].lines
    assert np.array_equal(cases.get_ydata(), daily["cases"]) and not panels["Cases a day"].get_legend()
    for title, label, column in (
        ("Compartments", "Susceptible (S)", "S"),
        ("Compartments", "Isolated (I2)", "I2"),
        ("Reproduction numbers", "Effective reproduction number, with immunity", "R_eff"),
        ("Reproduction numbers", "Reproduction number Rt, were everyone susceptible", "Rt"),
    ):
        line = labelled_lines(panels[title])[label]
        assert np.array_equal(line.get_ydata(), daily[column])
        assert legend_colours(panels[title].get_legend())[label] == to_hex(line.get_color())
    assert to_hex(cases.get_color()) not in legend_colours(panels["Compartments"].get_legend()).values()
    assert "log scale" in panels["Compartments"].get_ylabel()


def test_the_timeline_has_a_named_row_in_each_variants_colour():
    figures = computed(compute, SIR | lockdown(5, "masks") | {"variants": lockdowns(3)}).figures
    curves, timeline = figures["cases"]().axes
    assert tick_texts(timeline.yaxis) == ["All variants: masks", "day 10: lockdown", "day 11: lockdown"]
    bars, colour = timeline.collections[2], legend_colours(curves.get_legend())["day 11"]
    assert list(bars.get_paths()[0].get_extents().intervalx) == [11, 31]
    assert to_hex(bars.get_facecolor()[0]) == colour
    assert to_hex(figures["summary"]().axes[0].patches[2].get_facecolor()) == colour


@pytest.mark.slow
def test_many_variants_get_a_panel_each_with_the_baseline_and_their_own_interventions():
    outcome = computed(compute, SIR | {"variants": lockdowns(16)})
    figure, daily = outcome.figures["cases"](), outcome.tables["daily"]
    panels = titled_panels(figure)
    assert list(panels) == list(lockdowns(16)) and len({axes.get_ylim() for axes in figure.axes}) == 1
    own, baseline = panels["day 24"].lines
    assert np.array_equal(own.get_ydata(), rows_of(daily, variant="day 24")["cases"])
    assert np.array_equal(baseline.get_ydata(), rows_of(daily, variant="baseline")["cases"])
    assert (shaded(panels["day 24"]), shaded(panels["baseline"])) == ([(24, 44)], [])
    assert list(legend_colours(figure.legends[0])) == ["The panel's variant", "baseline, for comparison", "lockdown"]
    for name in ("rt", "compartments"):
        assert list(titled_panels(outcome.figures[name]())) == list(panels)


def test_interventions_too_many_to_colour_are_shaded_as_one():
    several = {f"step {first}": lockdown(first)["interventions"]["lockdown"] for first in (0, 10, 20, 50, 55)}
    figure = computed(compute, SIR | {"variants": lockdowns(6) | {"steps": {"interventions": several}}}).figures[
        "cases"
    ]()
    assert shaded(titled_panels(figure)["steps"]) == [(0, 40), (50, 75)]
    assert "Any intervention" in legend_colours(figure.legends[0])


def test_variants_with_different_starts_share_a_calendar():
    variants = {"late": {"start": "2026-03-01"} | lockdown(10), "early": {"start": "2026-01-01"}}
    outcome = computed(compute, SIR | {"variants": variants, "metrics": {"when": {"peak_day": "cases"}}})
    curves, timeline = outcome.figures["cases"]().axes
    assert [line.get_xdata()[0] for line in curves.lines] == [59, 0]
    assert timeline.collections[0].get_paths()[0].get_extents().x0 == 69
    assert timeline.xaxis.get_major_formatter()(59) == "1 Mar\n2026"
    late = rows_of(outcome.tables["daily"], variant="late")
    assert outcome.figures["summary"]().axes[0].texts[0].get_text() == str(late["date"][late["cases"].argmax()])


def test_a_variant_without_a_start_turns_the_axis_to_days():
    figures = computed(compute, SIR | {"variants": {"dated": {"start": "2026-03-01"}, "undated": {}}}).figures
    figure = figures["cases"]()
    assert figure.axes[0].get_xlabel() == "Day" and "Not every variant has a start" in foot_note(figure)
    assert figures["variants/dated"]().axes[-1].get_xlabel() == "Date"


def test_an_ensemble_shows_its_ranges_and_says_that_a_trigger_is_not_marked():
    outcome = computed(compute, {"extends": SCENARIOS / "small-outbreak.yaml", "stochastic": {"runs": 20}})
    assert "days of isolation differ from run to run" in foot_note(outcome.figures["cases"]())
    axes, summary = titled_panels(outcome.figures["summary"]())["Total cases"], outcome.summary
    assert [bar.get_width() for bar in axes.patches] == list(summary["total_cases"])
    assert list(axes.lines[1].get_xdata()) == [summary["total_cases_lower"][1], summary["total_cases_upper"][1]]


def test_groups_are_lines_then_panels_then_rows_of_a_heat_map():
    def drawn(count):
        outcome = computed(compute, towns(count, model=BEDS))
        assert "cases_by_town" in outcome.figures
        return outcome.figures["beds_by_town"](), rows_of(outcome.tables["daily_by_group"], town="town 2")["beds"]

    figure, expected = drawn(3)
    assert np.array_equal(labelled_lines(figure.axes[0])["town 2"].get_ydata(), expected)
    figure, expected = drawn(8)
    assert np.array_equal(titled_panels(figure)["town 2"].lines[0].get_ydata(), expected)
    figure, expected = drawn(70)
    assert np.array_equal(figure.axes[0].images[0].get_array()[2], expected)
    assert "All 70 rows are drawn, and 60 are named" in foot_note(figure)


def test_what_is_left_out_is_said(monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 8)
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 2)
    outputs = {f"share{index}": {"level": f"I / {index + 1}"} for index in range(8)}
    model = {"extends": "sir", "compartments": [f"X{index}" for index in range(11)], "outputs": outputs}
    outcome = computed(compute, SIR | {"model": model, "variants": lockdowns(10)})
    for name, notes in {
        "cases": ["first 8 of 10 variants"],
        "compartments": ["first 8 of 10 variants", "first 12 of 14 compartments"],
        "summary": ["first 8 of 10 variants", "first 12 of 18 metrics"],
        "variants/baseline": ["first 6 of 9 outputs", "first 12 of 14 compartments"],
    }.items():
        found = foot_note(outcome.figures[name]())
        assert [note for note in notes if note not in found] == []
    assert "first 2 of 10 variants" in outcome.undrawn[0] and "first 8 of 10 variants" in outcome.findings[-1]


def test_a_variant_that_lacks_an_output_is_named():
    figure = computed(compute, SIR | {"variants": {"plain": {}, "hospital": {"model": BEDS}}}).figures["beds"]()
    assert figure.get_suptitle() == "Occupied beds, by variant" and "results of plain" in foot_note(figure)
    assert legend_colours(figure.axes[0].get_legend()) == {"hospital": to_hex(style.COLOURS[1])}


def test_an_intervention_in_some_groups_says_which():
    local = {"interventions": {"curfew": {"from": 10, "where": {"town": ["town 1"]}, "multiply": {"Rt": 0.5}}}}
    outcome = computed(compute, towns(3, variants={"baseline": {}, "curfew": local}))
    for name in ("cases", "cases_by_town"):
        assert "In force in only some groups: curfew (town town 1)." in foot_note(outcome.figures[name]())
    assert [tick.get_text() for tick in outcome.figures["cases"]().axes[-1].get_yticklabels()] == ["curfew"]
