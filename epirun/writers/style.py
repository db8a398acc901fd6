"""The look that all figures share."""

import datetime
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import NDArray
from rich.cells import cell_len

from epirun.quantity import Quantity
from epirun.writers.ticks import CalendarFormatter, CalendarLocator, NumberFormatter

# Okabe and Ito's palette, which colour-blind readers can tell apart. Yellow is too pale for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
# More lines than this in one panel cannot be followed, and become small multiples, of which this many fill a page.
MOST_OVERLAID, MOST_PANELS = 6, 60
# In letters. A legend wraps a name, where other labels must shorten it.
LONGEST_IN_A_LEGEND = 96
# Matplotlib plots a date as the days since its epoch.
DATES = Quantity("date", is_day=True, start=np.datetime64(dates.get_epoch()).astype("datetime64[D]").item())
# In inches.
_TITLE_LINE = 0.2
# They change how Indic and Arabic letters join.
_JOINERS = "\u200c\u200d"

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
    # Journals ask for text that stays text, and refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "epirun",
}


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels in reading order. `options` go to `Figure.subplots`."""
    size = size or (7.5 if columns == 1 else 3.7 * columns + 1.2, 4.2 if rows == 1 else 2.7 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def column_count(panels: Sequence[Axes]) -> int:
    """The columns of the grid that the panels make up."""
    return len({spec.colspan for axes in panels if (spec := axes.get_subplotspec())})


def panel_title(axes: Axes, text: str, width: int = 24) -> None:
    """Name a panel of a grid."""
    axes.set_title(wrapped(text, width, 2), fontsize=10)


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes of the nth line, so that lines also differ in print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def time_axis(axes: Axes, times: NDArray[Any], most: int = 8) -> None:
    """Label the x axis with dates or day numbers, whichever `times` holds."""
    day_axis(axes, DATES.start if np.asarray(times).dtype.kind == "M" else None, most)


def day_axis(axes: Axes, start: datetime.date | None, most: int = 8) -> None:
    """Label an x axis of days, which are read as dates if they are counted from a `start`."""
    value_axis(axes, "x", Quantity("date" if start else "day", is_day=True, start=start), False, most)
    axes.margins(x=0.01)


def count_axis(axes: Axes, label: str, *, log: bool = False) -> None:
    """Label the y axis of a number of people. Call it after plotting: it starts the axis at zero."""
    axes.set_ylabel(wrapped(label, 28))
    if log:
        log_axis(axes, "y")
        return
    axes.yaxis.set_major_formatter(NumberFormatter())
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.04 * axes.dataLim.y1) if np.isfinite(axes.dataLim.y1) else None)


def value_axis(axes: Axes, which: str, quantity: Quantity, logarithmic: bool, most: int = 5) -> None:
    """Label the "x" or "y" axis of a parameter or a metric. Days are plotted as numbers, and read as dates."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(wrapped(quantity.heading, 28))
    if logarithmic and not quantity.is_day:
        log_axis(axes, which, most)
    else:
        value_ticks(axis, quantity, most)


def value_ticks(axis: Axis, quantity: Quantity, most: int = 5) -> None:
    """Give a linear axis, or that of a colour bar, its numbers or dates."""
    if quantity.is_day and quantity.start:
        axis.set_major_locator(CalendarLocator(quantity.start, most))
        axis.set_major_formatter(CalendarFormatter(quantity.start))
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=quantity.is_day))
        axis.set_major_formatter(NumberFormatter())


def log_axis(axes: Axes, which: str, most: int = 8) -> None:
    """Make the "x" or "y" axis logarithmic, with ticks in plain digits."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < 3 * low:
        axis.set_major_locator(ticker.MaxNLocator(min(most, 5)))
    elif high < 10 ** (most / 3) * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    elif high < 100 * low:
        # Powers of ten alone might leave one tick, from which no scale can be read.
        axis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=most + 1))
    axis.set_major_formatter(NumberFormatter())
    axis.set_minor_formatter(ticker.NullFormatter())


def threshold_line(axes: Axes) -> None:
    """Draw the epidemic threshold, R = 1."""
    axes.axhline(1, color=GREY, linewidth=0.9, zorder=1.5)


def title(figure: Figure, text: str, *notes: str) -> None:
    """Put a title at the top left of a figure, and the notes that are not empty in grey at its foot."""
    width = figure.get_figwidth()
    figure.suptitle(wrapped(text, int(9.5 * width)), x=0.01, ha="left", fontsize=12)
    for legend in figure.legends:
        legend.set_bbox_to_anchor(under_title(figure))
    if note := " ".join(filter(None, notes)):
        figure.supxlabel(wrapped(note, int(14 * width), 12), x=0.01, ha="left", fontsize=9, color=GREY)


def under_title(figure: Figure) -> tuple[float, float]:
    """The corner of a legend that the whole figure shares, in shares of the figure."""
    return 0.005, 1 - (0.05 + _TITLE_LINE * len(figure.get_suptitle().splitlines())) / figure.get_figheight()


def shown(name: str, most: int = 36) -> str:
    """A user's name as a label: printable, short, and not hidden by a leading underscore."""
    text = "".join(letter if letter.isprintable() or letter in _JOINERS else " " for letter in name)
    # Names that differ mostly do so at one end or the other.
    text = text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[len(text) - most // 3 :]}"
    return " " + text if text.startswith("_") else text


def wrapped(text: str, width: int, most_lines: int = 3) -> str:
    """A label that may take several lines, each as wide as `width` Latin letters."""
    text = shown(text, width * most_lines)
    return "\n".join(textwrap.wrap(text, max(width * len(text) // max(cell_len(text), 1), 1), break_on_hyphens=False))
