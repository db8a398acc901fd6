"""How much a file may hold. Each limit is tested before the memory is taken."""

import datetime

from epirun.data.date_forms import day_of
from epirun.errors import InputError, Place

MEGABYTE = 1_000_000
MOST_BYTES = 2000 * MEGABYTE
# Real tables pack to a twentieth or so. Only a file that is both large and far beyond that is refused.
ALWAYS_UNPACKED, MOST_EXPANSION = 400 * MEGABYTE, 100
LONGEST_LINE = 16 * MEGABYTE
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 50_000_000, 100_000, 400_000_000
MOST_SHEET_CELLS = 50_000_000
# A table is held as a full rectangle, so one far cell can cost more than all the others.
MOST_CELLS_A_VALUE = 50
ALWAYS_HELD_IN_A_SHEET, ALWAYS_HELD_IN_TEXT = 2_000_000, 10_000_000
# From a series' first date to its last.
MOST_SERIES_DAYS = 200_000
FIRST_YEAR, LAST_YEAR = 1000, 2999
EARLIEST, LATEST = day_of(datetime.date(FIRST_YEAR, 1, 1)), day_of(datetime.date(LAST_YEAR, 12, 31))

# The remedy for a file that is too large.
SMALLER = "Keep only the rows and columns that you need."


def check_expansion(unpacked: float, packed: int, place: Place) -> None:
    """Refuse a file of `packed` bytes that expands too far, as a decompression bomb would."""
    if unpacked > (limit := min(MOST_BYTES, max(ALWAYS_UNPACKED, MOST_EXPANSION * packed))):
        message = f"This file expands to more than {limit / MEGABYTE:,.0f} MB, the limit for one of its size."
        remedy = SMALLER if limit == MOST_BYTES else f"If it is meant to, give it as plain CSV. {SMALLER}"
        raise InputError(message, place, remedy)


def check_shape(rows: int, columns: int, place: Place) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = (("rows", rows, MOST_ROWS), ("columns", columns, MOST_COLUMNS), ("cells", rows * columns, MOST_CELLS))
    for what, count, limit in sizes:
        if count > limit:
            raise InputError(f"This table has more than the limit of {limit:,} {what}.", place, SMALLER)


def is_mostly_empty(cells: int, filled: int, always_held: int) -> bool:
    """Whether a rectangle is too large for the few values in it."""
    return cells > max(always_held, MOST_CELLS_A_VALUE * filled)
