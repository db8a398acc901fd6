"""Tells incidence (`new`) from its running total (`cumulative`), by the course of the values and their heading."""

from typing import Literal

import numpy as np

from epirun.data import headings
from epirun.data.messages import setting
from epirun.data.request import Guess
from epirun.observation.series import Series
from epirun.results import Floats

# Among more values than this, new counts fall now and then even in a wave.
_LONGEST_RISE = 60
# Counts by the week are smooth enough to rise for so many days without a fall.
_LONGEST_SMOOTH_RISE = 140


def guess_kind(values: Floats, heading: str) -> Guess:
    """The likelier kind. The values decide, and the heading can confirm what they leave open or cast doubt on it."""
    values = values[~np.isnan(values)]
    says_new, says_cumulative = headings.NEW.is_in(heading), headings.CUMULATIVE.is_in(heading)
    steps = np.diff(values)
    rises, never_falls = (steps > 0).sum(), not (steps < 0).any()
    kind: Literal["new", "cumulative"] = "cumulative" if _looks_cumulative(values) else "new"
    if "%" in heading or (headings.LEVEL.is_in(heading) and not says_new and not says_cumulative):
        return Guess(kind, f"'{heading}' may be a level, such as beds in use or a share")
    if says_cumulative and (kind == "cumulative" or never_falls):
        return Guess("cumulative")
    if says_cumulative:
        return Guess(kind, f"'{heading}' is named like a running total, but its values fall")
    if kind == "new":
        returns_to_zero = ((values[:-1] > 0) & (values[1:] == 0)).sum()
        is_clear = says_new or _often_falls(values) or returns_to_zero > max(1, rises / 4)
        return Guess(kind, "" if is_clear else "the values fall too seldom to tell new counts from a running total")
    if says_new:
        is_clear = _grows_exponentially(values)
        return Guess("new") if is_clear else Guess(kind, f"'{heading}' is named like new counts, but hardly ever falls")
    if headings.TOTAL.is_in(heading):
        return Guess(kind)
    if _grows_exponentially(values):
        return Guess(kind, "the values grow exponentially, as both new counts and their running total can")
    if _may_be_one_rise(values):
        return Guess(kind, "the values rise ever faster, as both new counts and their running total can")
    return Guess(kind, "" if rises >= 7 else "there are too few values to tell")


def kind_warnings(series: Series, heading: str) -> list[str]:
    """Signs that the series is not what it was declared to be."""
    values = series.known().values
    steps = np.diff(values)
    if series.kind == "new" and (steps > 0).sum() >= 7 and _looks_cumulative(values):
        guess = guess_kind(values, heading)
        days = series.known().days
        is_smooth = np.median(np.diff(days)) >= 7 and np.ptp(days) <= _LONGEST_SMOOTH_RISE
        is_growth = _grows_exponentially(values) or (_may_be_one_rise(values) and (is_smooth or (steps < 0).any()))
        if not is_growth or guess == Guess("cumulative"):
            return [
                "The series is declared new, but it hardly ever falls, like a running total. "
                f"If it is one, set {setting('kind', 'cumulative')}."
            ]
    if series.kind == "cumulative" and _often_falls(values):
        return [
            f"The series is declared cumulative, but it falls on {(steps < 0).sum():,} of {len(steps):,} dates. "
            f"If these are new counts, set {setting('kind', 'new')}."
        ]
    return []


def _looks_cumulative(values: Floats) -> bool:
    """Whether the values rise often and hardly ever fall, beyond a small revision."""
    steps = np.diff(values)
    rises, falls = steps[steps > 0], -steps[steps < 0]
    return bool(len(rises) >= 3 and len(falls) <= len(steps) / 20 and falls.sum() <= rises.sum() / 5)


def _may_be_one_rise(values: Floats) -> bool:
    """Whether these could be the new counts of a wave that has yet to peak. A total in time slows or keeps its pace."""
    if not 4 <= len(values) <= _LONGEST_RISE:
        return False
    early, middle, late = (part.mean() for part in np.array_split(np.diff(values), 3))
    return bool(max(middle, late) > 1.5 * early and late > middle / 2)


def _often_falls(values: Floats) -> bool:
    steps = np.diff(values)
    rises, falls = steps[steps > 0], -steps[steps < 0]
    return bool(len(falls) >= 3 and (len(falls) > len(steps) / 5 or falls.sum() > rises.sum() / 2))


def _grows_exponentially(values: Floats) -> bool:
    """Whether the steps grow about as fast as the values do, and evenly. Those of a running total mostly lag."""
    values = values[values > 0]
    if (third := len(values) // 3) < 2 or values[-1] <= values[0]:
        return False
    logs, times, steps = np.log(values), np.arange(len(values)), np.diff(values)
    fitted = np.polyval(np.polyfit(times, logs, 1, w=np.sqrt(values)), times)
    if abs(values - np.exp(fitted)).max() < 0.75:
        # No further off than rounding makes it.
        return bool(np.ptp(steps) > 0)
    early, late = steps[:third].sum(), steps[-third:].sum()
    keeps_pace = late > 0 and late >= early * np.exp(0.7 * (logs[-third:].mean() - logs[:third].mean()))
    rates = [np.polyfit(times[: len(part)], part, 1)[0] for part in np.array_split(logs, 3)]
    # A model's output may begin with a lull, but its steps never shrink by more than rounding.
    is_even = min(rates) >= 0.6 * max(rates) or (np.diff(steps).min() >= -1 and late > 10 * third)
    return bool(keeps_pace and is_even)
