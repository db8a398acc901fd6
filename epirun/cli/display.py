"""What the terminal shows. Users' text is never read as markup or as a control code."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epirun.results import Table

MOST_ERRORS = 50
MOST_ROWS = 40
FIRST_LOGGED_SECONDS, _MOST_SECONDS_SILENT = 5.0, 60.0


def printable(text: str) -> str:
    """The text with each control character, but for line breaks, as a space."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def show_text(text: str) -> None:
    """Print a line to standard output."""
    print(printable(text))


def show_error(messages: list[str]) -> None:
    """Print the first MOST_ERRORS messages to standard error."""
    more = [f"There are {len(messages) - MOST_ERRORS} more."] if len(messages) > MOST_ERRORS else []
    _to_standard_error("error", "31", messages[:MOST_ERRORS] + more)


def show_warnings(warnings: Iterable[str]) -> None:
    """Print warnings to standard error."""
    _to_standard_error("warning", "33", warnings)


def _to_standard_error(label: str, colour: str, messages: Iterable[str]) -> None:
    sys.stdout.flush()
    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.name == "posix"
    for message in messages:
        print(f"\x1b[1;{colour}m{label}:\x1b[0m" if coloured else f"{label}:", printable(message), file=sys.stderr)


def show_table(table: "Table", title: str = "") -> None:
    """Print a table. One too wide is transposed if that helps, and split if not. No cell is cut short."""
    from rich.cells import cell_len
    from rich.console import Console

    from epirun.results import row_count
    from epirun.writers.wording import cell_text

    console = Console(highlight=False)
    columns = [[name, *map(cell_text, column[:MOST_ROWS].tolist())] for name, column in table.items()]
    columns = [[printable(cell) for cell in column] for column in columns]

    def width(chosen: list[list[str]]) -> int:
        return sum(max(map(cell_len, column)) + 3 for column in chosen)

    turned = [list(row) for row in zip(*columns, strict=True)]
    if width(columns) > console.width and width(turned) < width(columns) and len(set(columns[0])) == len(columns[0]):
        columns = turned
    # Each part repeats the first columns, as many as tell the rows apart.
    is_key = [len(set(zip(*columns[:count], strict=True))) == len(columns[0]) for count in (1, 2, 3)]
    keys = columns[: is_key.index(True) + 1 if any(is_key) else 1]
    parts = [columns[: len(keys) + 1]]
    for column in columns[len(keys) + 1 :]:
        parts += [list(keys)] if width([*parts[-1], column]) > console.width else []
        parts[-1].append(column)
    if title:
        show_text(title)
    for part in parts:
        console.print(_rich_table(part))
    if row_count(table) > MOST_ROWS:
        show_text(f"and {row_count(table) - MOST_ROWS:,} more rows")


def _rich_table(columns: list[list[str]]) -> Any:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, (name, *cells) in enumerate(columns):
        numeric = index > 0 and all(not cell or cell[-1].isdigit() for cell in cells)
        shown.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in list(zip(*columns, strict=True))[1:]:
        shown.add_row(*map(Text, row))
    return shown


@contextmanager
def logged_progress() -> Iterator[Callable[[str, float, float], None]]:
    """Lines on standard error, ever further apart. A thread writes them, so they come within a long step too."""
    began, is_over, latest = time.monotonic(), threading.Event(), list[str]()

    def write() -> None:
        pause = FIRST_LOGGED_SECONDS
        while not is_over.wait(pause):
            for line in latest[:]:
                print(f"progress: {line} after {time.monotonic() - began:,.0f} s", file=sys.stderr, flush=True)
            pause = min(1.5 * pause, _MOST_SECONDS_SILENT)

    def update(what: str, done: float, total: float) -> None:
        # Images are drawn in forked processes, which must not inherit a lock that this thread holds.
        latest[:] = [] if what == "Drawing" else [f"{printable(what)}, {done / (total or 1):.0%} done"]

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield update
    finally:
        is_over.set()
        writer.join()


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[str, float, float], None]]:
    """On a terminal, a bar with the time left that goes when the work is done. In a log, a line now and then."""
    if quiet:
        yield lambda _what, _done, _total: None
        return
    if not sys.stderr.isatty():
        with logged_progress() as log:
            yield log
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task, current = bar.add_task("Working", total=None), ("", math.nan)

        def update(what: str, done: float, total: float) -> None:
            nonlocal current
            if current != (what, total):
                current = (what, total)
                bar.reset(task, description=printable(what), total=total, completed=int(done))
            bar.update(task, completed=done)

        yield update
