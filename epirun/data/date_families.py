"""Whether a column holds days, weeks, months, quarters or numbers, from its texts and its heading."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

import numpy as np
import polars as pl

from epirun.data import headings
from epirun.data.date_forms import bare_week, is_date, marked_week, tidy
from epirun.data.messages import setting
from epirun.data.months import any_month, bare_month, marked_month, marked_quarter, named_parts
from epirun.data.numbers import is_number, parse_numbers
from epirun.data.yearless import yearless_day
from epirun.errors import InputError, Place

# The years 1954 to 2064: no outbreak has day numbers so high.
SERIAL_RANGE = (20_000, 60_000)


@lru_cache(maxsize=1 << 14)
def is_partial_date(text: str) -> bool:
    """Whether it is a month, a quarter or a date without a year. Ages such as 5-9 are not."""
    if not 2 < len(text) < 36 or is_number(text):
        return False
    plain = tidy(text)
    if marked_month(plain) or marked_quarter(plain) or (bare_month(plain) and any_month(plain)):
        return True
    if re.fullmatch(r"\d+[- ]\d+", plain):
        return False
    return any(yearless_day(plain, order) for order in ("dmy", "mdy")) or any_month(plain) is not None


def find_family(distinct: pl.Series, name: str, place: Place) -> tuple[str, str]:
    """How a column writes its dates, and a warning if that is in doubt.

    The first is a key of `dates.FORMS`, or else "week", "calendar" or "yearless", whose system of weeks or order of
    parts remains to be found.
    """
    sample = [tidy(text) for text in distinct.gather_every(len(distinct) // 500 + 1) if re.search(r"\d", text)]

    def mostly(found: Iterable[object]) -> bool:
        return sum(map(bool, found)) > len(sample) / 2

    for family, read in (("week", marked_week), ("month", marked_month), ("quarter", marked_quarter)):
        if mostly([read(text) for text in sample]):
            return family, ""
    if mostly([is_date(text) for text in sample]):
        return "calendar", ""
    bare = [text for text in sample if bare_week(text) or bare_month(text)]
    if mostly(bare):
        return _weeks_or_months(bare, name, place)
    if mostly([named_parts(text) for text in sample]):
        if not _months_with_short_years(sample, name):
            return "yearless", ""
        is_open = sample[0][:1].isdigit() and len({text[:2] for text in sample}) == 1
        doubt = f"Dates such as '{sample[0]}' are read as a year and a month. If they are a day and a month, set "
        return "month", f"{doubt}{setting('date_format', 'dmy')}." if is_open else ""
    if headings.MONTH.is_in(name) and not headings.DAY.is_in(name) and mostly([any_month(text) for text in sample]):
        return "month", ""
    numbers = parse_numbers(pl.Series(sample, dtype=pl.String), "point")
    # 30.01 is no day number.
    yearless = [yearless_day(text, "dmy") or yearless_day(text, "mdy") for text in sample]
    if mostly(yearless) and (numbers % 1 != 0).any() and not headings.YEAR.is_in(name):
        return "yearless", ""
    if not mostly(np.isfinite(numbers).tolist()):
        return "calendar", ""
    return _of_numbers(float(np.nanmedian(numbers)), name, place)


def _weeks_or_months(texts: list[str], name: str, place: Place) -> tuple[str, str]:
    """The family of texts such as 2022-01, which may also be a column of years joined to one of small numbers."""
    for family, term in (("week", headings.WEEK), ("month", headings.MONTH), ("quarter", headings.QUARTER)):
        if term.is_in(name):
            return family, ""
    is_joined = " " in texts[0]
    if is_joined and headings.DAY.is_in(name):
        remedy = f"Name the column of months too. For days of the year, set {setting('date_format', '%Y %j')}."
        raise InputError(f"'{name}' make no date.", place, remedy)
    parts = [match.groupdict() for text in texts if (match := bare_month(text) or bare_week(text))]
    pairs = {(int(part["year"]), int(part.get("month") or part["week"])) for part in parts}
    beyond = sum(number > 12 for _, number in pairs)
    turns_after_12 = any((year + 1, 1) in pairs for year, number in pairs if number == 12)
    if turns_after_12 and beyond <= 1:
        return "month", ""
    if beyond:
        return "week", ""
    choice = f"Set {setting('date_format', 'month')}"
    if is_joined:
        message = f"'{texts[0]}' in '{name}' may be a month or a week."
        raise InputError(message, place, f"{choice}, or iso-week or mmwr-week.")
    return "month", (
        f"Dates such as '{texts[0]}' are read as months, but might be weeks. "
        f"{choice} to confirm it, or else iso-week or mmwr-week."
    )


def _months_with_short_years(texts: list[str], name: str) -> bool:
    """Jan-22 is a month if Feb-22 follows it, and a day if Jan-23 does."""
    parts = [found for text in texts if (found := named_parts(text))]
    numbers = [int(number) for _, number in parts]
    if max(numbers) > 31:
        return True
    new_months, new_numbers = (sum(one[at] != other[at] for one, other in pairwise(parts)) for at in (0, 1))
    # Year and month are hardly ever written 01-Jan, but the first day of each month is.
    is_day_first = texts[0][:1].isdigit() and set(numbers) == {1}
    if is_day_first or any(len(number) < 2 for _, number in parts):
        return False
    return new_months > new_numbers or (new_months == new_numbers and headings.MONTH.is_in(name))


def _of_numbers(typical: float, name: str, place: Place) -> tuple[str, str]:
    """The family of a column of plain numbers, from its median and its heading."""
    if typical >= SERIAL_RANGE[0]:
        return "excel" if typical <= SERIAL_RANGE[1] else "unix" if typical > 1e8 else "calendar", ""
    as_days = f"Set {setting('date_format', 'day')} to confirm it."
    if headings.WEEK.is_in(name):
        remedy = "Name both columns, as in `date: [year, week]` (--date year --date week)."
        remedy += f" If they count from the start of the run, set {setting('date_format', 'outbreak-week')}."
        raise InputError(f"'{name}' holds week numbers without a year.", place, remedy)
    if headings.MONTH.is_in(name) and not headings.DAY.is_in(name):
        remedy = "Name both columns, as in `date: [year, month]` (--date year --date month)."
        remedy += f" To count each as one day, set {setting('date_format', 'day')}."
        raise InputError(f"'{name}' holds month numbers without a year.", place, remedy)
    if headings.YEAR.is_in(name) and not headings.DAY.is_in(name):
        return "day", f"The years in '{name}' are read as day numbers, so that a year counts as one day. {as_days}"
    return "day", ""
