import numpy as np
from forecast_series import DATES, STEADY, changed
from outbreaks import write_series
from series_figures import band_range, entries, flat, note_of, outcome_of, panel_titles, places, title_of

from epirun.writers import omissions, style


def entry(folder, values, kind, dates=DATES):
    return {"file": write_series(folder, values, dates, kind), "kind": kind}


def test_the_axes_name_the_series_and_every_mark_is_explained(tmp_path):
    totals = 90_000 + changed(50, -300).cumsum()
    outcome = outcome_of("data", {"data": {"lab_cases": entry(tmp_path, totals, "cumulative")}})
    figure = outcome.figures["series"]()
    assert title_of(figure) == f"The series 'lab_cases', {DATES[0]} to {DATES[-1]}"
    assert [flat(axes.get_ylabel()) for axes in figure.axes] == ["Lab cases, running total", "Lab cases, new per day"]
    assert entries(figure.axes[1].get_legend()) == ["New counts", "Negative", "7-day mean"]
    assert band_range(figure.axes[1], "New counts") == (0, np.diff(totals).max())
    assert "A first total too large" in note_of(figure) and "spread" not in note_of(figure)


def test_one_variants_series_stand_side_by_side_each_with_its_measure(tmp_path):
    data = {"weekly": entry(tmp_path, STEADY[:15], "new", DATES[::7]), "beds": entry(tmp_path, STEADY, "level", None)}
    figures = outcome_of("data", {"data": data}).figures
    assert list(figures) == ["overview", "series_weekly", "series_beds"]
    figure = figures["overview"]()
    assert panel_titles(figure) == ["weekly", "beds"]
    assert [axes.get_ylabel() for axes in figure.axes] == ["New per week", "Level"]
    assert figures["series_beds"]().axes[0].get_ylabel() == "Beds"


def test_variants_get_an_overview_and_its_limits_are_stated(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 2)
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 1)
    outcome = outcome_of("data", {"variants": places(tmp_path, {"a": STEADY, "b": 2 * STEADY, "c": STEADY}, DATES)})
    assert list(outcome.figures) == ["overview_s", "series_a s"] and "first 1 of 3 series" in outcome.undrawn[0]
    figure = outcome.figures["overview_s"]()
    assert panel_titles(figure) == ["a", "b"] and "first 2 of 3 variants" in note_of(figure)
    assert band_range(figure.axes[1], "New counts") == (0, 2 * STEADY.max())
