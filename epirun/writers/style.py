"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import NDArray

# Okabe and Ito's palette, which colour-blind readers can tell apart. Yellow is too pale for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
# For ticks that are years, months, days and less apart. A day names its month.
_DATE_FORMATS: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%Y", "%Y", "%Y"],
}

SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.prop_cycle": cycler(color=COLOURS),
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    # A `$` in a user's name is a dollar sign, not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
}


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels in reading order. `options` go to `Figure.subplots`."""
    size = size or (7.5 if columns == 1 else 3.7 * columns + 1.2, 4.2 if rows == 1 else 2.7 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, three to a row at the most."""
    columns = 2 if count == 4 else min(count, 3)
    figure, panels = new_figure(-(-count // columns), columns, **options)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes of the nth line, so that lines also differ in print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def time_axis(axes: Axes, times: NDArray[Any], most: int = 8) -> None:
    """Label the x axis with dates or day numbers, whichever `times` holds."""
    dated = np.asarray(times).dtype.kind == "M"
    if dated:
        locator = dates.AutoDateLocator(minticks=3 if most > 5 else 2, maxticks=most)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, **_DATE_FORMATS))
    axes.set_xlabel("Date" if dated else "Day")
    axes.margins(x=0.01)


def count_axis(axes: Axes, label: str, *, log: bool = False) -> None:
    """Label the y axis of a number of people. Call it after plotting: it starts the axis at zero."""
    axes.set_ylabel(label)
    if log:
        log_axis(axes, "y")
        return
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(tick_text))
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.04 * axes.dataLim.y1) if np.isfinite(axes.dataLim.y1) else None)


def value_axis(axes: Axes, which: str, name: str, logarithmic: bool, most: int = 5) -> None:
    """Label the "x" or "y" axis of a parameter or a metric."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(shown(name, 28))
    axis.set_major_formatter(ticker.FuncFormatter(tick_text))
    if logarithmic:
        log_axis(axes, which, most)
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))


def log_axis(axes: Axes, which: str, most: int = 8) -> None:
    """Make the "x" or "y" axis logarithmic, with ticks in plain digits."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < 3 * low:
        axis.set_major_locator(ticker.MaxNLocator(min(most, 5)))
    elif high < 10 ** (most / 3) * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=most + 1))
    axis.set_major_formatter(ticker.FuncFormatter(tick_text))
    axis.set_minor_formatter(ticker.NullFormatter())


def tick_text(value: float, _position: Any = None) -> str:
    """A tick's label, with commas in the thousands, and an exponent only for a large and round number."""
    if abs(value) < 1e10:
        return f"{value:,.10g}"
    # Close ticks on a large number need all of their digits.
    return short if abs(float(short := f"{value:.3g}") - value) <= 1e-15 * abs(value) else f"{value:,.15g}"


def threshold_line(axes: Axes) -> None:
    """Draw the epidemic threshold, R = 1."""
    axes.axhline(1, color=GREY, linewidth=0.9, zorder=1.5)


def legend(figure: Figure, panels: Sequence[Axes]) -> None:
    """One legend for all panels, beside them, where it hides no data."""
    entries: dict[str, Any] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(list(entries.values()), list(entries), loc="outside right upper")


def title(figure: Figure, text: str, note: str = "") -> None:
    """Put a title at the top left of a figure, and any note in grey at its foot."""
    figure.suptitle(shown(text, 60), x=0.01, ha="left", fontsize=12)
    if note:
        figure.supxlabel(note, x=0.01, ha="left", fontsize=9, color=GREY)


def output_label(column: str) -> str:
    """The label of the axis on which a daily column is drawn."""
    return {"cases": "New cases a day", "deaths": "Deaths a day"}.get(column, shown(column))


def shown(name: str, most: int = 36) -> str:
    """A user's name as a label: printable, short, and not hidden by a leading underscore."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    text = text if len(text) <= most else text[: most - 1] + "…"
    return " " + text if text.startswith("_") else text
