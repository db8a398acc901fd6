import numpy as np
import pytest
from helpers import rows_of
from series_figures import band_range, entries, flat, line, note_of, panel_titles, title_of

from epirun.commands.score.findings import scored
from epirun.errors import Place
from epirun.hubverse import Forecast
from epirun.writers import omissions, style

SATURDAYS = int(np.datetime64("2021-01-09").astype(int)) + 7 * np.arange(12)
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


def outcome_for(methods=("ours", "baseline"), places="a", targets=("inc case",), weeks=4, growth=1.0, levels=LEVELS):
    """Forecasts from eight dates. Each method is further above the truth than the one before."""
    totals = dict(zip(SATURDAYS.tolist(), 100 * growth ** np.arange(12), strict=True))
    forecasts = [
        Forecast(method, place, target, day - 5, ahead + 1, end, levels, totals[end] * (np.array(levels) + 0.6 + rank))
        for rank, method in enumerate(methods)
        for place in places
        for target in targets
        for day in SATURDAYS[:8].tolist()
        for ahead, end in enumerate(range(day, day + 7 * weeks, 7))
    ]
    truth = {(place, target): totals for place in places for target in targets}
    return scored("test", forecasts, truth, "baseline" if "baseline" in methods else "", Place("test"), True)


def test_the_score_chart_is_in_words_and_draws_the_table():
    outcome = outcome_for()
    figure = outcome.figures["scores"]()
    assert panel_titles(figure) == ["Error (WIS), relative", "Inside the 50% interval", "Inside the 95% interval"]
    assert figure.axes[0].get_ylabel() == "Forecasts of cases" and figure.get_figwidth() < 10
    assert entries(figure.legends[0]) == ["ours", "baseline", "Share that should be inside"]
    assert "the weighted interval score" in note_of(figure) and "divided by that of baseline" in note_of(figure)
    expected = rows_of(outcome.tables["scores"], method="ours")["relative_wis"]
    assert line(figure.axes[0], "ours").get_ydata() == pytest.approx(expected)


def test_sentences_and_key_numbers_name_the_target_in_words():
    outcome = outcome_for()
    ratio = f"{outcome.summary['relative_wis'][0]:.2f}"
    assert outcome.findings[0] == f"For cases, the error (WIS) of ours is {ratio} of baseline's."
    (number,) = outcome.key_numbers
    assert number[:2] == ("Relative error of past forecasts of cases", ratio) and "100% of 32" in number.detail
    assert outcome.glossary.columns.keys() == outcome.summary.keys()
    assert outcome_for(["ours"]).key_numbers[0].value == "100% of 32"


def test_thinned_dates_and_a_log_axis_are_stated():
    figure = outcome_for(growth=1.5).figures["forecasts_a"]()
    (axes,) = figure.axes
    assert title_of(figure) == "Past forecasts of weekly cases, against what was reported"
    assert sum(drawn.get_label() == "Median forecast" for drawn in axes.lines) == 2
    assert "only 2 of the 8 forecast dates" in note_of(figure)
    assert axes.get_yscale() == "log" and flat(axes.get_ylabel()) == "Cases a week (log scale)"


def test_forecasts_of_one_week_are_all_drawn_with_a_width():
    figure = outcome_for(weeks=1).figures["forecasts_a"]()
    (axes,) = figure.axes
    assert "only" not in note_of(figure) and axes.get_ylabel() == "Cases a week"
    assert band_range(axes, "50% interval") == pytest.approx((85, 135))
    assert np.ptp(axes.collections[0].get_paths()[0].vertices[:, 0]) == 4


def test_an_interval_that_a_method_lacks_is_not_in_the_legend():
    (axes,) = outcome_for(levels=(0.25, 0.5, 0.75)).figures["forecasts_a"]().axes
    assert entries(axes.get_legend()) == ["50% interval", "Median forecast", "Reported later"]


def test_a_missing_median_is_drawn_between_the_innermost_quantiles():
    figure = outcome_for(weeks=1, levels=(0.1, 0.9)).figures["forecasts_a"]()
    assert line(figure.axes[0], "Median forecast").get_ydata() == pytest.approx([110])
    assert "has no median" in note_of(figure)


def test_the_limits_on_methods_and_targets_are_stated():
    outcome = outcome_for([f"m{index}" for index in range(11)], targets=list("vwxyz"), weeks=1)
    note = note_of(outcome.figures["scores"]())
    assert "first 4 of 5 targets" in note and "first 10 of 11 methods" in note
    assert "first 4 of 5 targets" in note_of(outcome.figures["forecasts_a"]())
    assert all(f"m{index} (" in outcome.findings[1] for index in range(11))
    assert outcome.findings[2] == "For v, the 95% intervals of 10 other methods each held 0% of the outcomes."
    assert outcome.key_numbers == []


def test_many_places_become_small_multiples():
    figure = outcome_for(places="abcdefg").figures["overview_cases"]()
    assert panel_titles(figure) == list("abcdefg") and figure.get_supylabel() == "Cases a week"
    assert entries(figure.legends[0]) == ["95% interval", "50% interval", "Median forecast", "Reported later"]


def test_several_places_get_an_overview_and_their_limits_are_stated(monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 2)
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 1)
    outcome = outcome_for(places="cab")
    assert list(outcome.figures) == ["scores", "overview_cases", "forecasts_c"] and "1 of 3" in outcome.undrawn[0]
    assert list(outcome.captions) == ["scores", "overview"]
    figure = outcome.figures["overview_cases"]()
    assert panel_titles(figure) == ["c", "a"] and "first 2 of 3 variants" in note_of(figure)
    assert "3 variants are pooled" in note_of(outcome.figures["scores"]())
