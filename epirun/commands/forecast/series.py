"""From a series as reported to a forecast's history or to weekly totals, with the checks and warnings."""

from dataclasses import replace

import numpy as np

from epirun.analysis.forecast.faults import LONGEST_SILENCE, Screening
from epirun.analysis.forecast.history import LONGEST_HISTORY, SHORTEST_HISTORY, History
from epirun.errors import InputError
from epirun.observation.series import Days, Series, Warn
from epirun.results import Mask

# Adjustments more than this many days old barely move a forecast, so they are made without a warning.
RECENT = 28


def as_reported(series: Series) -> Series:
    """Daily counts with negative ones left in: revising them would move counts between weeks."""
    return (series if series.negatives == "error" else replace(series, negatives="keep")).daily(lambda _: None)


def weekly_totals(series: Series) -> dict[int, float]:
    """The reported total of the seven days through each day, where all seven are known."""
    series.refuse_months("a score of weekly forecasts")
    daily = as_reported(series)
    if len(daily.days) < 7:
        return {}
    # Rounding undoes the spreading of a weekly count over its days.
    totals = np.convolve(daily.values, np.ones(7), "valid").round(6)
    known = ~np.isnan(totals)
    return dict(zip(daily.days[6:][known].tolist(), totals[known].tolist(), strict=True))


def read_history(series: Series, reference_day: int, warn: Warn, left_out: int = 0) -> History:
    """The history of a series as it stood on `reference_day`. Each adjustment is passed to `warn`.

    `left_out` is the days that were cut off its end as incomplete. They are still to come, and do not make it stale.
    """
    series = series.between(None, reference_day)
    counts = as_reported(series)
    known = counts.known().days
    _require_fresh(series, known, reference_day, left_out)
    counts = counts.between(known[known > known[-1] - LONGEST_HISTORY][0], known[-1])
    days, values = counts.days, counts.values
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
    whole = bool((np.nan_to_num(series.values) % 1 == 0).all())
    history = History(int(days[0]), values, screening, whole)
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
            f"'{series.name}' has too short a history: {count} usable days of counts in the "
            f"{LONGEST_HISTORY} through {series.label(series.days[-1])}, "
            f"and a forecast needs {SHORTEST_HISTORY}.",
            series.place,
            "Add earlier data, or set `incomplete: 0` if the days that were left out after it are complete."
            if left_out
            else "Add earlier data, or set `missing: zero` if absent days had no counts.",
        )
