import datetime

import numpy as np
import pytest

from epirun.quantity import Quantity
from epirun.writers import style
from epirun.writers.legends import panel_legends
from epirun.writers.ticks import NumberFormatter
from epirun.writers.wording import amount_text, estimate_text, range_text, value_text

DAY = Quantity("begins", is_day=True, start=datetime.date(2025, 12, 1))


def legend_of(holder):
    return [text.get_text() for text in holder.get_texts()]


@pytest.mark.parametrize("shape", [(2, 1), (1, 2)])
def test_panels_that_use_one_colour_for_two_things_each_get_a_legend(shape):
    figure, panels = style.new_figure(*shape)
    for axes, label in zip(panels, ("cases", "S"), strict=True):
        axes.plot([0, 1], label=label)
    panel_legends(figure, panels)
    assert not figure.legends
    assert [legend_of(axes.get_legend()) for axes in panels] == [["cases"], ["S"]]


@pytest.mark.parametrize(("second", "is_shared"), [(0, True), (1, False)])
def test_a_grid_shares_a_legend_only_if_it_is_true_of_every_panel(second, is_shared):
    figure, panels = style.new_figure(1, 2)
    for axes, index in zip(panels, (0, second), strict=True):
        axes.plot([0, 1], label="baseline", **style.line_style(index))
    panel_legends(figure, panels)
    assert bool(figure.legends) == is_shared
    assert [axes.get_legend() is None for axes in panels] == [is_shared] * 2


@pytest.mark.parametrize("last", [2, 9, 40, 130, 400, 1500, 20_000])
def test_a_day_axis_reads_the_dates_of_its_ticks(last):
    figure, (axes,) = style.new_figure()
    axes.plot([0.5, last], [0, 1])
    style.value_axis(axes, "x", DAY, False)
    figure.draw_without_rendering()
    low, high = axes.get_xlim()
    shown = [tick for tick in axes.get_xticklabels() if low <= tick.get_position()[0] <= high]
    assert 2 <= len(shown) <= 6
    year = None
    for tick in shown:
        date = DAY.start + datetime.timedelta(tick.get_position()[0])
        assert tick.get_text() == f"{date.day} {date:%b}" + ("" if date.year == year else f"\n{date.year}")
        year = date.year


def test_an_axis_does_not_mix_exponents_and_digits():
    assert NumberFormatter().format_ticks([0, 5e9, 1e10, 1.5e10]) == ["0", "5e9", "1e10", "1.5e10"]
    assert NumberFormatter().format_ticks([1e11, 1e11 + 5]) == ["100,000,000,000", "100,000,000,005"]
    assert NumberFormatter().format_ticks([0, 2500, 5e9]) == ["0", "2,500", "5,000,000,000"]


def test_long_names_that_differ_at_the_end_stay_apart():
    first, second = (style.shown(f"vaccinate the oldest first, with {doses} doses") for doses in (100, 200))
    assert first != second and len(first) == 36


def test_values_read_with_their_units_and_dates():
    doses, share = Quantity("vaccinations", "doses", "day"), Quantity("share", "%")
    assert amount_text(doses, 123_456) == "123,000 doses a day"
    assert range_text(share, 2, 35.55) in ("2 to 35.5%", "2 to 35.6%")
    assert amount_text(DAY, 30.8) == "2026-01-01"
    assert amount_text(Quantity("peak", is_day=True), 1234) == "day 1,234"
    assert estimate_text(Quantity("R"), 1.2012, 1.1996, 1.2031) == "1.201 (1.2 to 1.203)"
    assert [Quantity("daily doses", per="day").heading, Quantity("Most beds", "beds").heading] == [
        *("Daily doses", "Most beds")
    ]


def test_an_interval_whose_ends_read_alike_is_not_written_twice():
    assert estimate_text(Quantity("R"), 1.2, 1.2 - 1e-9, 1.2 + 1e-9) == "1.2 (to the digits shown)"
    assert estimate_text(DAY, 31, 30.8, 31.3) == "2026-01-01 (to the nearest day)"


def test_a_weekly_sum_is_not_called_daily():
    assert Quantity("Daily admissions", per="day").summed("week").heading == "Admissions a week"
    assert Quantity("uptake", "doses a day", "day").summed("week").heading == "Uptake (doses a week)"


def test_the_last_of_a_month_does_not_crowd_the_first_of_the_next():
    _, (axes,) = style.new_figure()
    times = np.datetime64("1978-01-22") + np.arange(14)
    axes.plot(times, range(14))
    style.time_axis(axes, times)
    assert len(axes.get_xticks()) > 4 and np.diff(axes.get_xticks()).min() >= 2


def test_a_legend_keeps_lines_whose_labels_read_the_same():
    figure, (axes,) = style.new_figure()
    for index in (0, 1, 1):
        axes.plot([0, 1], label="same", **style.line_style(index))
    panel_legends(figure, [axes])
    assert legend_of(axes.get_legend()) == ["same", "same"]


def test_a_day_that_stands_for_never_is_drawn_as_a_number():
    figure, (axes,) = style.new_figure()
    axes.plot([5, 1e30], [0, 1])
    style.value_axis(axes, "x", DAY, False)
    figure.draw_without_rendering()
    assert "day 1e+30" in [tick.get_text() for tick in axes.get_xticklabels()]


def test_a_late_day_keeps_its_last_digit():
    assert value_text(Quantity("peak", is_day=True), 1033) == "1,033"
