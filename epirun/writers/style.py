"""The look that all figures share."""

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
from epirun.writers.ticks import CalendarFormatter, CalendarLocator, NumberFormatter, SpacedDateLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart. Yellow is too pale for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"
# More lines than this in one panel cannot be followed, and become small multiples, of which this many fill a page.
MOST_OVERLAID, MOST_PANELS = 6, 60
# They change how Indic and Arabic letters join.
_JOINERS = "\u200c\u200d"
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


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, three to a row at the most."""
    columns = 2 if count == 4 else min(count, 3)
    figure, panels = new_figure(-(-count // columns), columns, **options)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def small_multiples(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` small panels that show the same thing, each under its `panel_title`."""
    columns = min(count, 3 if count <= 9 else 4 if count <= 24 else 5)
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, size=(max(1 + 2.25 * columns, 7.5), 1.1 + 1.75 * rows), **options)
    for spare in panels[count:]:
        spare.remove()
    # Shared axes label only the bottom row, which may be short.
    for axes in panels[:count][-columns:]:
        axes.tick_params(labelbottom=True)
    for axes in panels[:count]:
        axes.tick_params(labelsize=8.5)
    return figure, panels[:count]


def panel_title(axes: Axes, text: str, width: int = 24) -> None:
    """Name a panel of a grid."""
    axes.set_title(wrapped(text, width, 2), fontsize=10)


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes of the nth line, so that lines also differ in print."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def time_axis(axes: Axes, times: NDArray[Any], most: int = 8) -> None:
    """Label the x axis with dates or day numbers, whichever `times` holds."""
    dated = np.asarray(times).dtype.kind == "M"
    if dated:
        locator = SpacedDateLocator(minticks=3 if most > 5 else 2, maxticks=most)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, **_DATE_FORMATS))
    axes.set_xlabel("Date" if dated else "Day")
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


def value_axis(axes: Axes, which: str, quantity: Quantity | str, logarithmic: bool, most: int = 5) -> None:
    """Label the "x" or "y" axis of a parameter or a metric. Days are plotted as numbers, and read as dates."""
    quantity = Quantity(quantity, is_symbol=True) if isinstance(quantity, str) else quantity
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
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=most + 1))
    axis.set_major_formatter(NumberFormatter())
    axis.set_minor_formatter(ticker.NullFormatter())


def threshold_line(axes: Axes) -> None:
    """Draw the epidemic threshold, R = 1."""
    axes.axhline(1, color=GREY, linewidth=0.9, zorder=1.5)


def legend(figure: Figure, panels: Sequence[Axes], *, in_one_column: bool = False) -> None:
    """Give each panel the legend of what it shows. Only a grid whose panels are all drawn alike shares one."""
    entries = {axes: _entries(axes) for axes in panels}
    is_grid = len({spec.colspan for axes in panels if (spec := axes.get_subplotspec())}) > 1
    keys = [{label: _look(handle) for label, handle in own.items()} for own in entries.values()]
    if is_grid and keys[0] and all(own == keys[0] for own in keys):
        shared_legend(figure, panels)
        return
    for axes, own in entries.items():
        # Beside a panel it hides no data, but a grid has no room there.
        beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
        place: dict[str, Any] = {"loc": "best", "fontsize": 8} if is_grid else beside
        if own:
            rows = max(int(figure.get_figheight() / len(panels) / 0.26), 4) if not is_grid else 8
            axes.legend(list(own.values()), list(own), ncols=1 if in_one_column else -(-len(own) // rows), **place)


def shared_legend(figure: Figure, panels: Sequence[Axes]) -> None:
    """Give a grid one legend of all that its panels show. A label must look the same wherever it is drawn."""
    if shared := {label: handle for axes in panels for label, handle in _entries(axes).items()}:
        figure.legend(list(shared.values()), list(shared), loc="outside right center")


def _entries(axes: Axes) -> dict[str, Any]:
    """By label, the first thing that was drawn with it."""
    entries: dict[str, Any] = {}
    for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    return entries


def _look(handle: Any) -> str:
    getters = ("get_color", "get_facecolor", "get_linestyle", "get_marker")
    return repr([getattr(handle, getter)() for getter in getters if hasattr(handle, getter)])


def title(figure: Figure, text: str, *notes: str) -> None:
    """Put a title at the top left of a figure, and the notes that are not empty in grey at its foot."""
    width = figure.get_figwidth()
    figure.suptitle(wrapped(text, int(9.5 * width)), x=0.01, ha="left", fontsize=12)
    if note := " ".join(filter(None, notes)):
        figure.supxlabel(wrapped(note, int(14 * width), 12), x=0.01, ha="left", fontsize=9, color=GREY)


def output_label(column: str) -> str:
    """The label of the axis on which a daily column is drawn."""
    return {"cases": "New cases a day", "deaths": "Deaths a day"}.get(column, shown(column))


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
