"""Reads a column of written dates as days since 1970-01-01, by the one reading that suits all of it."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from epirun.data import date_forms, headings
from epirun.data.date_families import SERIAL_RANGE, find_family
from epirun.data.date_forms import ORDERS, calendar_day, day_of, is_date, marked_week, week_day
from epirun.data.messages import setting
from epirun.data.months import any_month, any_quarter
from epirun.data.numbers import parse_numbers
from epirun.data.spelling import skeleton
from epirun.data.strays import last_day
from epirun.data.yearless import STAND_IN, yearless_day
from epirun.errors import InputError, Place, suggest
from epirun.observation.series import Days, day_label, month_ends, month_starts
from epirun.results import Floats

FORMS = {
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "iso-week": "ISO weeks, each dated by its Sunday",
    "mmwr-week": "MMWR weeks, each dated by its Saturday",
    "month": "calendar months, each dated by its last day",
    "quarter": "calendar quarters, each dated by its last day",
    "day": "day numbers",
    "outbreak-week": "weeks counted from 1, of which the first is days 0 to 6",
    "excel": "spreadsheet serial numbers",
    "unix": "Unix times, in UTC",
}
SYSTEM_NAMES = {
    "mmwr-week": re.compile("mmwr|cdc|epi|^se$"),
    "iso-week": re.compile("iso|woche|kw|semaine|settimana|vecka|^u[gk]e$"),
}
EXCEL_EPOCH = day_of(datetime.date(1899, 12, 30))


@dataclass(frozen=True, eq=False)
class Dates:
    """The day of each text, NaN where it has none, and how they were read."""

    days: Floats
    form: str
    weekly: bool = False
    # What was assumed, where the texts alone did not settle it.
    warning: str = ""
    # The calendar months that each text names, if it names no day.
    months: int = 0
    # Whether the days are those of a stand-in year.
    yearless: bool = False

    @property
    def dated(self) -> bool:
        """Whether the days are calendar dates, and not the file's own day numbers."""
        return self.form not in ("day", "outbreak-week")

    @cached_property
    def first(self) -> int:
        """The first day, leaving aside those that are unknown or stray."""
        return -last_day(-self.days)

    @cached_property
    def last(self) -> int:
        """The last day, leaving aside those that are unknown or stray."""
        return last_day(self.days)

    def label(self, day: int) -> str:
        """A day as the user knows it."""
        return day_label(day, self.dated)

    @property
    def description(self) -> str:
        """The form in words, for notes and errors."""
        words = FORMS.get(self.form, f"the pattern {self.form}")
        return words.replace(", year", "").replace("year, ", "") if self.yearless else words


def parse_dates(texts: pl.Series, form: str | None, name: str, place: Place) -> Dates:
    """Read stripped texts in the given form, or else in the one that they show. `name` is their heading."""
    distinct = texts.unique(maintain_order=True)
    if form and "%" in form:
        found = _read_pattern(distinct.to_list(), form)
    elif form and form not in (*FORMS, "week"):
        raise InputError(f"'{form}' is not a date format or a % pattern.", place, suggest(form, FORMS))
    else:
        texts = texts.str.replace(date_forms.TIME, "") if distinct.str.contains(":").any() else texts
        distinct = texts.unique(maintain_order=True)
        form, doubt = (form, "") if form else find_family(distinct, name, place)
        found = _read_distinct(distinct, form, name, place)
        found = replace(found, warning=found.warning or doubt)
    days = texts.replace_strict(distinct, pl.Series(found.days), return_dtype=pl.Float64).to_numpy()
    return replace(found, days=days)


def _read_distinct(distinct: pl.Series, form: str, name: str, place: Place) -> Dates:
    if form in ("day", "excel", "unix"):
        return Dates(_from_numbers(parse_numbers(distinct, "point"), form), form)
    if form == "outbreak-week":
        return Dates(7 * _from_numbers(parse_numbers(distinct, "point"), "day") - 1, form, weekly=True)
    texts = [date_forms.tidy(text) for text in distinct]
    if form == "week" or form in date_forms.WEEK_SYSTEMS:
        return _read_weeks(texts, form, name)
    if form == "month":
        return _read_months(texts, name, place)
    if form == "quarter":
        return Dates(_days_by(texts, any_quarter), form, months=3)
    if form == "yearless":
        return _read_yearless(texts, name, place)
    if form in ORDERS:
        days, yearless = (_days_by(texts, partial(read, order=form)) for read in (calendar_day, yearless_day))
        is_yearless = bool(np.isfinite(yearless).sum() > np.isfinite(days).sum())
        return Dates(yearless if is_yearless else days, form, yearless=is_yearless)
    return _read_calendar(texts, name, place)


def _read_months(texts: list[str], name: str, place: Place) -> Dates:
    """Texts that name months. A full date stands for its month, since spreadsheets turn Jan 2022 into one."""
    days = _days_by(texts, any_month)
    if np.isfinite(days).any() and not any(map(is_date, texts)):
        return Dates(days, "month", months=1)
    if any(map(is_date, texts)):
        full = _read_calendar(texts, name, place, is_monthly=True).days
    else:
        serials = parse_numbers(pl.Series(texts, dtype=pl.String), "point")
        full = _from_numbers(np.where(serials >= SERIAL_RANGE[0], serials, np.nan), "excel")
    known = np.isfinite(full)
    days[known] = month_ends(full[known].astype(np.int64))
    joined = len(np.unique(days[known])) < len(np.unique(full[known]))
    warning = "Each date stands for its whole month, although the first and last month may be covered only in part."
    return Dates(days, "month", warning=warning if joined else "", months=1)


def _read_yearless(texts: list[str], name: str, place: Place) -> Dates:
    readings = {order: _days_by(texts, partial(yearless_day, order=order)) for order in ("dmy", "mdy")}
    orders = sorted(_fullest(readings), key=lambda order: -_regularity(readings[order]))
    best, other = readings[orders[0]], readings[orders[-1]]
    if np.array_equal(best, other, equal_nan=True):
        return Dates(best, orders[0] if len(orders) == 1 else _evident_order(texts, best), yearless=True)
    raise _open_order(texts, best, other, name, place)


def _from_numbers(numbers: Floats, form: str) -> Floats:
    if form == "day":
        return np.where((numbers % 1 == 0) & (abs(numbers) < 1e8), numbers, np.nan)
    if form == "excel":
        days = np.floor(numbers) + EXCEL_EPOCH
    else:
        days = np.floor(numbers / np.where(numbers > 1e11, 86_400_000, 86_400))
    return np.where((numbers > 60) & (days < 50_000), days, np.nan)


def _read_weeks(texts: list[str], form: str, name: str) -> Dates:
    """ISO 8601 weeks, or MMWR (epidemiological) weeks. With the form `week`, the texts and heading decide."""
    weekly = not any(re.search(r"\d-[1-7]$", text) and marked_week(text) for text in texts)
    readings = {system: _days_by(texts, partial(week_day, system=system)) for system in date_forms.WEEK_SYSTEMS}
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
            form, other = ("iso-week", "mmwr-week") if european else ("mmwr-week", "iso-week")
            warning = (
                f"The file does not say how its weeks are numbered. They are read as {FORMS[form]}. "
                f"Set {setting('date_format', form)} to confirm it, or else {other}."
            )
    return Dates(readings[form], form, weekly, warning)


def _read_calendar(texts: list[str], name: str, place: Place, is_monthly: bool = False) -> Dates:
    """Full dates. Where several orders of day, month and year fit, the most evenly spaced reading wins."""
    readings = {order: _days_by(texts, partial(calendar_day, order=order)) for order in ORDERS}
    orders = _fullest(readings)
    first = readings[orders[0]]
    if all(np.array_equal(first, readings[order], equal_nan=True) for order in orders):
        return Dates(first, orders[0] if len(orders) < 3 else _evident_order(texts, first))
    regularity = {order: _regularity(readings[order]) for order in orders}
    best, second = sorted(orders, key=lambda order: -regularity[order])[:2]
    rivals = [order for order in orders if order != "ymd"] or orders
    settled = f"The dates in '{name}' fit more than one order. By their spacing they are {FORMS[best]}."
    remedy = f"Set {setting('date_format', best)} to confirm it."
    if monthly := [order for order in rivals if _are_months(readings[order])]:
        days = _distinct_days(readings[monthly[0]])
        # Read the other way round, they are the first days of January. Only within one year is that likely.
        years = np.unique(days.astype("datetime64[D]").astype("datetime64[Y]"))
        if is_monthly or headings.MONTH.is_in(name) or (len(days) > 2 and (len(years) > 1 or regularity[best] < 0.5)):
            return Dates(readings[monthly[0]], monthly[0])
        if len(days) == 12:
            raise _open_order(texts, readings[best], readings[monthly[0]], name, place)
        remedy += f" If they are the first days of {len(days)} months, set {monthly[0]}."
    rivals_agree = np.array_equal(first, readings[rivals[-1]], equal_nan=True)
    if regularity[best] >= 0.5 and regularity[best] > 1.02 * regularity[second]:
        doubtful = best == "ymd" or not rivals_agree
        return Dates(readings[best], best, warning=f"{settled} {remedy}" if doubtful else "")
    # Hardly anyone puts a two-digit year first, so that order needs the spacing to speak for it.
    if rivals_agree:
        return Dates(first, orders[0])
    raise _open_order(texts, first, readings[rivals[-1]], name, place)


def _open_order(texts: list[str], one: Floats, other: Floats, name: str, place: Place) -> InputError:
    """The error for dates whose order of day and month cannot be told."""
    example = texts[np.flatnonzero(np.nan_to_num(one) != np.nan_to_num(other))[0]]
    message = f"Dates such as '{example}' in '{name}' may have the day or the month first."
    return InputError(message, place, f"Say which with {setting('date_format', 'dmy')} or mdy.")


def _distinct_days(days: Floats) -> Days:
    return np.unique(days[np.isfinite(days)]).astype(np.int64)


def _are_months(days: Floats) -> bool:
    """Whether they are all the first days of months, and not all of January."""
    known = _distinct_days(days)
    return len(known) > 1 and bool((known == month_starts(known)).all() and np.diff(known).min() < 360)


def _evident_order(texts: list[str], days: Floats) -> str:
    example = texts[int(np.isfinite(days).argmax())]
    return "ymd" if re.match(r"x?\d{4}", example) else "dmy" if example[:1].isdigit() else "mdy"


def _fullest(readings: dict[str, Floats]) -> list[str]:
    """The readings under which the most texts are dates."""
    known = {form: np.isfinite(days).sum() for form, days in readings.items()}
    return [form for form, count in known.items() if count == max(known.values())]


def _regularity(days: Floats) -> float:
    """The share of the steps between dates that are a day, or that are a week."""
    steps = np.diff(_distinct_days(days))
    return float(max((steps == 1).mean(), (steps == 7).mean())) if len(steps) else 0.0


def _read_pattern(texts: list[str], pattern: str) -> Dates:
    has_year = bool(re.search("%[YyGcx]", pattern))
    is_monthly = has_year and bool(re.search("%[mbB]", pattern)) and not re.search("%[djcx]", pattern)

    def read(text: str) -> int | None:
        try:
            # Without a year Python assumes 1900, which has no 29 February.
            dated = (text, pattern) if has_year else (f"{text} {STAND_IN}", f"{pattern} %Y")
            return day_of(datetime.datetime.strptime(*dated))
        except (ValueError, re.error):
            return None

    days = _days_by(texts, read)
    if is_monthly:
        days[np.isfinite(days)] = month_ends(days[np.isfinite(days)].astype(np.int64))
    return Dates(days, pattern, months=int(is_monthly), yearless=not has_year)


def _days_by(texts: Sequence[str], read: Callable[[str], int | None]) -> Floats:
    """The day that `read` gives for each text, or NaN where it gives none."""
    return np.array([read(text) for text in texts], dtype=float)
