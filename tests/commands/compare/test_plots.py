import numpy as np
import pytest
from helpers import row_of
from outbreaks import true_cases, write_series

from epirun.commands.compare import plots
from epirun.commands.compare.command import compute
from epirun.scenario.load import Changes
from epirun.workflows.runner import Options, load
from epirun.writers import style

pytestmark = pytest.mark.usefixtures("kernel")

WAVE = 20 + true_cases().cumsum()
TOTALS = {"over": WAVE, "early": WAVE[:22], "tail": np.append(WAVE, WAVE[-1] + 300 * np.arange(1, 60))}


def outcome_of(folder, names, methods):
    variants = {
        name: {"data": {"c": {"file": write_series(folder, TOTALS[name], name=name), "kind": "cumulative"}}}
        for name in names
    }
    scenario = {"compare": {"cases": "c", "methods": methods}, "variants": variants}
    return compute(load(scenario, Changes()), Options(jobs=1))


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    return outcome_of(tmp_path_factory.mktemp("compare"), TOTALS, ["logistic", "sir"])


@pytest.mark.slow
def test_a_panel_says_which_method_is_flagged_and_why(outcome):
    figure = outcome.figures["by_variant"]()
    cautions = {
        axes.get_title("left"): " ".join(" ".join(t.get_text() for t in axes.texts).split()) for axes in figure.axes
    }
    assert cautions["over"] == "Logistic curve: below the cases already reported"
    assert cautions["early"].startswith("All methods: not clearly past the peak")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["Reported", "Logistic curve", "SIR model"]


def test_the_marks_are_the_sizes_and_hollow_if_flagged(outcome):
    (axes,) = outcome.figures["by_method"]().axes
    names = [tick.get_text() for tick in axes.get_yticklabels()]
    marks = [line for line in axes.lines if len(line.get_xdata()) == 1]
    assert len(marks) == 6 and "log scale" in axes.get_xlabel()
    for mark in marks:
        method = {"o": "logistic", "s": "sir"}[mark.get_marker()]
        row = row_of(outcome.tables["projections"], variant=names[round(mark.get_ydata()[0])], method=method)
        assert mark.get_xdata()[0] == row["final_cases"]
        assert (mark.get_markerfacecolor() == "white") == bool(row["flag"])


def test_flagged_sizes_are_no_key_numbers_and_codes_have_words(outcome):
    over, early, tail = outcome.key_numbers
    assert early.value == tail.value == "Not determined" and "below the cases already reported" in tail.detail
    assert over.label == "Projected final cases (over)"
    summary = outcome.summary
    for name in ("method", "flag"):
        assert set(filter(None, summary[name])) <= outcome.glossary.cells[name].keys()
    assert outcome.glossary.intervals == {"final_cases": ("lower", "upper")}


def test_one_method_gives_its_size_and_interval(tmp_path):
    (number,) = outcome_of(tmp_path, ["over"], ["sir"]).key_numbers
    assert number.value.startswith("76,7")
    assert number.detail.startswith("95% interval 76,")


def test_limits_are_stated(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 2)
    monkeypatch.setattr(plots, "_MOST_ROWS", 2)
    for draw in outcome_of(tmp_path, TOTALS, ["logistic"]).figures.values():
        assert "Only the first 2 of 3 variants are shown" in " ".join(draw().get_supxlabel().split())
