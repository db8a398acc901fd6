"""From a series as reported to a forecast's history or to weekly totals, with the checks and warnings."""

from dataclasses import replace

import numpy as np

from epirun.analysis.forecast.faults import LONGEST_SILENCE, Screening
from epirun.analysis.forecast.history import LONGEST_HISTORY, SHORTEST_HISTORY, History
from epirun.data.messages import counted
from epirun.errors import InputError
from epirun.hubverse import SATURDAY
from epirun.observation.series import Days, Series, Warn
from epirun.results import Floats, Mask

# Adjustments more than this many days old barely move a forecast, so they are made without a warning.
RECENT = 28
# In days. Weekly data come a week or two late as a rule.
LONGEST_WAIT = 28


def as_reported(series: Series) -> Series:
    """Daily counts with negative ones left in: revising them would move counts between weeks."""
    return (series if series.negatives == "error" else replace(series, negatives="keep")).daily(lambda _: None)


def as_incidence(series: Series, is_mean: bool = False) -> Series:
    """A series whose sum over a week is that week's value. For a level, or if `is_mean`, it is its days' mean."""
    if series.kind != "level" and not (is_mean and series.kind == "new"):
        return series
    known = series.known()
    if series.span >= 7 or not len(known.days):
        return replace(series, kind="new")
    days = np.arange(known.days[0], known.days[-1] + 1)
    gaps = np.diff(known.days, prepend=known.days[0])[np.searchsorted(known.days, days)]
    values = np.where((gaps <= 7) | np.isin(days, known.days), np.interp(days, known.days, known.values), np.nan)
    return replace(series, kind="new", days=days, values=values / 7, span=1)


def rolling_totals(series: Series) -> Series:
    """For each day, the total of the seven days through it. Weekly values are taken to be even over their days."""
    daily = as_reported(series)
    totals = np.convolve(daily.values, np.ones(7), "valid") if len(daily.days) >= 7 else np.zeros(0)
    return replace(daily, days=daily.days[6:], values=totals)


def weekly_totals(series: Series) -> dict[int, float]:
    """The reported value of the week through each day. Weekly data have one only for the weeks that they publish."""
    series.refuse_months("a score of weekly forecasts")
    series = as_incidence(series)
    if series.span == 7:
        first, days, values = series.reported_counts()
        # A report may slip by some days. After a longer gap, a running total's rise is that of several weeks.
        is_one_week = days - first < 10
        days, values = days[is_one_week], values[is_one_week]
    else:
        totals = rolling_totals(series).known()
        days, values = totals.days, totals.values
    # Rounding undoes the spreading of a count over some days.
    digits = 12 - int(np.log10(np.abs(values).max(initial=0) or 1))
    return dict(zip(days.tolist(), values.round(digits).tolist(), strict=True))


def values_on(daily: Series, days: np.ndarray) -> Floats:
    """The values of a series on consecutive days, with NaN for the days that it lacks."""
    padded = np.append(daily.values, np.nan)
    rows = days - (daily.days[0] if len(daily.days) else 0)
    return padded[np.where((rows >= 0) & (rows < len(daily.days)), rows, -1)]


def require_weeks(series: Series, day: int) -> None:
    """Raise an InputError if a weekly series is too short or too old for a forecast on that day."""
    known, fewest = series.reported_counts()[1], SHORTEST_HISTORY // 7
    if len(known) < fewest:
        message = f"'{series.name}' has too short a history: {counted(len(known), 'week')} by {series.label(day)}."
        raise InputError(message, series.place, f"A forecast needs {fewest}. Add earlier data.")
    if day - known[-1] > LONGEST_WAIT:
        raise InputError(
            f"'{series.name}' is stale: its last week ends on {series.label(known[-1])}, {day - known[-1]} days "
            f"before the forecast date, {series.label(day)}.",
            series.place,
            f"Update it, or forecast from a date at most {LONGEST_WAIT} days after its end.",
        )


def week_ending(series: Series) -> int:
    """A day on which a series' last weeks end, modulo 7. For daily data it is a Saturday."""
    return int(np.bincount(series.days[-5:] % 7).argmax()) if series.span == 7 else SATURDAY


def is_whole(series: Series) -> bool:
    """Whether every value is a whole number, so that a forecast should be one too."""
    return bool((np.nan_to_num(series.values) % 1 == 0).all())


def read_history(series: Series, reference_day: int, warn: Warn, left_out: int = 0, unit: float = 1) -> History:
    """The history of a series as it stood on `reference_day`. Each adjustment is passed to `warn`.

    `left_out` is the days that were cut off its end as incomplete. They are still to come, and do not make it stale.
    The history counts in cases of the size `unit`.
    """
    series = series.between(None, reference_day)
    counts = as_reported(series)
    known = counts.known().days
    _require_fresh(series, known, reference_day, left_out)
    counts = counts.between(known[known > known[-1] - LONGEST_HISTORY][0], known[-1])
    # Rounding keeps equal rates equal, whatever their unit.
    days, values = counts.days, counts.values if unit == 1 else (counts.values / unit).round(6)
    _require_enough(series, values >= 0, left_out)

    def note(which: Mask, finding: str, action: str) -> None:
        recent = days[: len(which)][which]
        if len(recent := recent[recent > days[-1] - RECENT]):
            warn(f"'{series.name}' {finding} {series.listing(recent)}. {action}")

    note(np.isnan(values), "has no value for", "The forecast estimates it from the days around.")
    if series.span == 1:
        bridged = ~np.isnan(values) & ~np.isin(days, series.known().days)
        note(bridged, "has no total for", "The forecast spreads the rise over each gap evenly.")
    note(values < 0, "has a negative count on", "The forecast takes it for a correction to older counts.")
    screening = Screening(values, series.span)
    if screening.zero_since is not None:
        warn(
            f"'{series.name}' has been zero since {series.label(days[screening.zero_since])}. The forecast "
            "takes that for the end of the outbreak. If reporting has stopped, the series is stale."
        )
    note(screening.silent, "has no report on", "The forecast takes those counts to be part of the next report.")
    _require_enough(series, ~np.isnan(screening.daily), left_out)
    history = History(int(days[0]), values, screening, is_whole(series) and unit == 1)
    note(history.dumps, "has a dump of older counts on", "The forecast does not take it for growth.")
    return history


def _require_fresh(series: Series, known: Days, reference_day: int, left_out: int) -> None:
    if not len(known):
        message = f"'{series.name}' has no counts on or before {series.label(reference_day)}."
        raise InputError(message, series.place, f"A forecast needs {SHORTEST_HISTORY} days of history.")
    last_day = known[-1] + left_out
    if (age := reference_day - last_day) > LONGEST_SILENCE:
        raise InputError(
            f"'{series.name}' is stale: its last count is for {series.label(last_day)}, {age} days before "
            f"the forecast date, {series.label(reference_day)}.",
            series.place,
            f"Update it, or forecast from a date at most {LONGEST_SILENCE} days after its end.",
        )


def _require_enough(series: Series, usable: Mask, left_out: int) -> None:
    if (count := usable.sum()) < SHORTEST_HISTORY:
        raise InputError(
            f"'{series.name}' has too short a history: {counted(int(count), 'usable day')} of counts in the "
            f"{LONGEST_HISTORY} through {series.label(series.days[-1])}, "
            f"and a forecast needs {SHORTEST_HISTORY}.",
            series.place,
            "Add earlier data, or set `incomplete: 0` if the days that were left out after it are complete."
            if left_out
            else "Add earlier data, or set `missing: zero` if absent days had no counts.",
        )
