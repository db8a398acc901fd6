"""A column of written dates to days, by the one reading that suits all of it."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from epirun.data.date_forms import (
    ORDERS,
    TIME,
    WEEK_SYSTEMS,
    bare_week,
    calendar_day,
    day_of,
    is_date,
    marked_week,
    tidy,
    week_day,
)
from epirun.data.numbers import parse_numbers
from epirun.data.wording import setting, skeleton
from epirun.errors import InputError, Place, suggest
from epirun.results import Floats

FORMS = {
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "iso-week": "ISO weeks, each dated by its Sunday",
    "mmwr-week": "MMWR weeks, each dated by its Saturday",
    "day": "day numbers",
    "excel": "spreadsheet serial numbers",
    "unix": "Unix times, in UTC",
}
WEEK_NAME = re.compile(r"week|woche|semaine|semana|settimana|vecka|^(kw|wk|se|uge|uke)$")
SYSTEM_NAMES = {
    "mmwr-week": re.compile("mmwr|cdc|epi|^se$"),
    "iso-week": re.compile("iso|woche|kw|semaine|settimana|vecka|^u[gk]e$"),
}
EXCEL_EPOCH = day_of(datetime.date(1899, 12, 30))
# The years 1954 to 2064: no outbreak has day numbers so high.
SERIAL_RANGE = (20_000, 60_000)


@dataclass(frozen=True, eq=False)
class Dates:
    """The day of each text, NaN where it has none, and how they were read."""

    days: Floats
    form: str
    weekly: bool = False
    # What was assumed, where the texts alone did not settle it.
    warning: str = ""

    @property
    def dated(self) -> bool:
        return self.form != "day"

    @property
    def description(self) -> str:
        return FORMS.get(self.form, f"the pattern {self.form}")


def parse_dates(texts: pl.Series, form: str | None, name: str, place: Place) -> Dates:
    """Read stripped texts in the given form, or else in the one that they show. `name` is their heading."""
    distinct = texts.unique(maintain_order=True)
    if form and "%" in form:
        found = Dates(_each(distinct.to_list(), partial(_by_pattern, pattern=form)), form)
    elif form and form not in (*FORMS, "week"):
        raise InputError(f"'{form}' is not a date format or a % pattern.", place, suggest(form, FORMS))
    else:
        texts = texts.str.replace(TIME, "") if distinct.str.contains(":").any() else texts
        distinct = texts.unique(maintain_order=True)
        found = _read_distinct(distinct, form or _family(distinct, name, place), name, place)
    days = texts.replace_strict(distinct, pl.Series(found.days), return_dtype=pl.Float64).to_numpy()
    return replace(found, days=days)


def _family(distinct: pl.Series, name: str, place: Place) -> str:
    """A form, or "week" or "calendar" where the system or the order remains to be found."""
    sample = [tidy(text) for text in distinct.gather_every(len(distinct) // 500 + 1) if re.search(r"\d", text)]
    half = len(sample) / 2
    if sum(bool(marked_week(text)) for text in sample) > half:
        return "week"
    if len(bare := [match for text in sample if (match := bare_week(text))]) > half:
        if WEEK_NAME.search(skeleton(name)) or any(int(match["week"]) > 12 for match in bare):
            return "week"
        raise InputError(
            f"'{bare[0][0]}' in '{name}' may be a month or a week.",
            place,
            f"For weeks, set {setting('date_format', 'iso-week')} or mmwr-week. Date a month by its last day.",
        )
    numbers = parse_numbers(pl.Series(sample, dtype=pl.String), "point")
    if np.isfinite(numbers).sum() <= half or sum(map(is_date, sample)) > half:
        return "calendar"
    typical = np.nanmedian(numbers)
    if typical < SERIAL_RANGE[0] and WEEK_NAME.search(skeleton(name)):
        raise InputError(
            f"'{name}' holds week numbers without a year.",
            place,
            "Name both columns, as in `date: [year, week]` (--date year --date week).",
        )
    if SERIAL_RANGE[0] <= typical <= SERIAL_RANGE[1]:
        return "excel"
    return "day" if typical < SERIAL_RANGE[0] else "unix" if typical > 1e8 else "calendar"


def _read_distinct(distinct: pl.Series, form: str, name: str, place: Place) -> Dates:
    if form in ("day", "excel", "unix"):
        return Dates(_from_numbers(parse_numbers(distinct, "point"), form), form)
    texts = [tidy(text) for text in distinct]
    if form == "week" or form in WEEK_SYSTEMS:
        return _read_weeks(texts, form, name)
    if form in ORDERS:
        return Dates(_each(texts, partial(calendar_day, order=form)), form)
    return _read_calendar(texts, name, place)


def _from_numbers(numbers: Floats, form: str) -> Floats:
    if form == "day":
        return np.where((numbers % 1 == 0) & (abs(numbers) < 1e8), numbers, np.nan)
    if form == "excel":
        days = np.floor(numbers) + EXCEL_EPOCH
    else:
        days = np.floor(numbers / np.where(numbers > 1e11, 86_400_000, 86_400))
    return np.where((numbers > 60) & (days < 50_000), days, np.nan)


def _read_weeks(texts: list[str], form: str, name: str) -> Dates:
    weekly = not any(re.search(r"\d-[1-7]$", text) and marked_week(text) for text in texts)
    readings = {system: _each(texts, partial(week_day, system=system)) for system in WEEK_SYSTEMS}
    named = [system for system, pattern in SYSTEM_NAMES.items() if pattern.search(skeleton(name))]
    # Only some years have a week 53, and they differ between the systems.
    possible = _fullest(readings)
    warning = ""
    if form == "week":
        if any(re.match(r"\d{4}-?w\d", text) for text in texts) and "mmwr" not in skeleton(name):
            named = ["iso-week"]
        if len(possible) == 1 or len(named) == 1:
            form = possible[0] if len(possible) == 1 else named[0]
        else:
            # Europe writes 2020-07; the United States write 202007, or use two columns.
            european = any(re.search(r"\d[-/]\d|kw|s", text) for text in texts)
            form, other = list(WEEK_SYSTEMS)[:: 1 if european else -1]
            warning = (
                f"The file does not say how its weeks are numbered. They are read as {FORMS[form]}. "
                f"Set {setting('date_format', form)} to confirm it, or else {other}."
            )
    return Dates(readings[form], form, weekly, warning)


def _read_calendar(texts: list[str], name: str, place: Place) -> Dates:
    readings = {order: _each(texts, partial(calendar_day, order=order)) for order in ORDERS}
    orders = _fullest(readings)
    first = readings[orders[0]]
    if all(np.array_equal(first, readings[order], equal_nan=True) for order in orders):
        return Dates(first, orders[0] if len(orders) < 3 else _evident_order(texts, first))
    regularity = {order: _regularity(readings[order]) for order in orders}
    best, second = sorted(orders, key=lambda order: -regularity[order])[:2]
    rivals = [order for order in orders if order != "ymd"]
    if regularity[best] >= 0.5 and regularity[best] > 1.02 * regularity[second]:
        settled = f"The dates in '{name}' fit more than one order. By their spacing they are {FORMS[best]}."
        remedy = f"Set {setting('date_format', best)} to confirm it."
        doubtful = best == "ymd" or not np.array_equal(first, readings[rivals[-1]], equal_nan=True)
        return Dates(readings[best], best, warning=f"{settled} {remedy}" if doubtful else "")
    # Hardly anyone puts a two-digit year first, so that order needs the spacing to speak for it.
    if np.array_equal(first, readings[rivals[-1]], equal_nan=True):
        return Dates(first, orders[0])
    example = texts[np.flatnonzero(np.nan_to_num(first) != np.nan_to_num(readings[rivals[-1]]))[0]]
    raise InputError(
        f"Dates such as '{example}' in '{name}' may have the day or the month first.",
        place,
        f"Say which with {setting('date_format', 'dmy')} or mdy.",
    )


def _evident_order(texts: list[str], days: Floats) -> str:
    example = texts[int(np.isfinite(days).argmax())]
    return "ymd" if re.match(r"x?\d{4}", example) else "dmy" if example[:1].isdigit() else "mdy"


def _fullest(readings: dict[str, Floats]) -> list[str]:
    """The readings under which the most texts are dates."""
    known = {form: np.isfinite(days).sum() for form, days in readings.items()}
    return [form for form, count in known.items() if count == max(known.values())]


def _regularity(days: Floats) -> float:
    """The share of the steps between dates that are a day, or that are a week."""
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return float(max((steps == 1).mean(), (steps == 7).mean())) if len(steps) else 0.0


def _by_pattern(text: str, pattern: str) -> int | None:
    try:
        date = datetime.datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None
    # Without a year in the pattern, Python assumes 1900.
    return day_of(date) if re.search("%[YyGcx]", pattern) else None


def _each(texts: Sequence[str], read: Callable[[str], int | None]) -> Floats:
    return np.array([read(text) for text in texts], dtype=float)
