import numpy as np
import pytest
from matplotlib import dates

from epirun.writers.grids import label_grid, time_grid

YEAR = np.datetime64("2021-01-01") + np.arange(365)


@pytest.mark.parametrize(("other", "is_shared"), [(YEAR[100:], True), (YEAR[300:], False), (np.arange(365), False)])
def test_a_time_axis_is_shared_only_where_no_panel_is_squeezed(other, is_shared):
    _, (first, second) = time_grid({"a": YEAR, "b": other})
    assert first.get_shared_x_axes().joined(first, second) == is_shared


def test_an_empty_panel_covers_its_days():
    _, (axes,) = time_grid({"a": YEAR})
    assert axes.get_xlim() == pytest.approx(dates.date2num(YEAR[[0, -1]]), abs=15)


def test_the_legend_has_what_only_some_panels_show():
    figure, panels = time_grid({"a": YEAR, "b": YEAR})
    for axes in panels:
        axes.plot(YEAR, np.ones(365), label="both")
    panels[1].axhline(2, label="one")
    label_grid(figure, panels, "Cases")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["both", "one"]
