"""Dates without a year, such as 30-Jan, which take theirs from the period that is asked for."""

import datetime
import re

import numpy as np

from epirun.data.date_forms import day_of
from epirun.data.messages import setting
from epirun.data.months import named_parts
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError, Place
from epirun.observation.series import Days
from epirun.results import Floats

# Until their year is known, the dates are held in this one, which has a 29 February.
STAND_IN = 2000
NEW_YEAR = day_of(datetime.date(STAND_IN, 1, 1))
NUMERIC = re.compile(r"(\d\d?)[-/. ](\d\d?)\.?")
EAST_ASIAN = re.compile(r"(\d\d?)\s?[月월]\s?(\d\d?)\s?[日일]")
# A longer step from one row to the next may be a return to the start, for another place.
LONGEST_STEP = 35


def yearless_day(text: str, order: str) -> int | None:
    """The day of a tidy text in the stand-in year. `order` matters only where both parts are numbers."""
    if match := EAST_ASIAN.fullmatch(text):
        month, day = map(int, match.groups())
    elif match := NUMERIC.fullmatch(text):
        month, day = map(int, match.group(2, 1) if order == "dmy" else match.groups())
    elif (parts := named_parts(text)) and len(parts[1]) <= 2:
        month, day = parts[0], int(parts[1])
    else:
        return None
    try:
        return day_of(datetime.date(STAND_IN, month, day))
    except ValueError:
        return None


def with_years(days: Floats, is_one_run: bool, request: SeriesRequest, place: Place, log: Log) -> Floats:
    """Days of the stand-in year moved to their true years, which the request's `from` or `through` settles.

    Only rows that are one series in order, `is_one_run`, can cover more than a year.
    """
    ends = (("from", request.first), ("through", request.last))
    key, anchor = next(((key, end) for key, end in ends if isinstance(end, datetime.date)), ("", None))
    if not isinstance(anchor, datetime.date):
        raise InputError(
            "These dates have no year.",
            place,
            f"Give the first date in full, as in {setting('from', '2020-01-30')}. "
            f"If they are months with their years, set {setting('date_format', 'month')}.",
        )
    ordinals = days.astype(np.int64) - NEW_YEAR
    years = _years_passed(ordinals, is_one_run, place)
    dated = _in_years(ordinals, years + _first_year(ordinals + 366 * years, anchor, key == "from"))
    if np.isnan(dated).any():
        message = f"By `{key}`, the 29 February among these dates falls in a year that has none."
        raise InputError(message, request.place(key), "Correct its year.")
    first, last = (np.datetime64(int(day), "D") for day in (dated.min(), dated.max()))
    log.warnings.append(f"The dates have no year. By `{key}`, they are taken to run from {first} through {last}.")
    return dated


def _years_passed(ordinals: Days, is_one_run: bool, place: Place) -> Days:
    """For each date, the New Years between the earliest and it."""
    steps = (np.diff(ordinals) + 183) % 366 - 183
    if (steps >= 0).all() or (steps <= 0).all():
        unrolled = ordinals[0] + np.append(0, np.cumsum(steps))
        if np.ptp(unrolled) < 366 or (is_one_run and abs(steps).max() <= LONGEST_STEP):
            return unrolled // 366 - unrolled.min() // 366
    # In any other order, the dates begin after the longest gap in the circle of the year.
    distinct = np.unique(ordinals)
    gaps = np.diff(distinct, prepend=distinct[-1] - 366)
    if len(gaps) > 1 and gaps.max() < 3 * np.sort(gaps)[-2]:
        message = "These dates have no year, and neither their order nor a gap shows where they begin."
        raise InputError(message, place, "Add the years to the file.")
    return (ordinals < distinct[gaps.argmax()]).astype(np.int64)


def _first_year(unrolled: Days, anchor: datetime.date, is_start: bool) -> int:
    """The year of the earliest date, such that the period's end lies among the dates, or else beside them."""
    own = day_of(anchor.replace(year=STAND_IN)) - NEW_YEAR
    first, last = int(unrolled.min()), int(unrolled.max())
    if last - first >= 366:
        return anchor.year - round(((first if is_start else last) - own) / 366)
    return anchor.year - ((last - own) // 366 if is_start else -((own - first) // 366))


def _in_years(ordinals: Days, years: Days) -> Floats:
    dates = (ordinals + NEW_YEAR).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    moved = months + (12 * (years - STAND_IN)).astype("timedelta64[M]")
    days = moved.astype("datetime64[D]") + (dates - months.astype("datetime64[D]"))
    return np.where(days.astype("datetime64[M]") == moved, days.astype(np.int64), np.nan)
