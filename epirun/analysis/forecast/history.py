"""From counts as they were reported to a history that a forecast can extend."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from epirun.errors import InputError
from epirun.observation.series import Series, Warn
from epirun.observation.weekdays import estimate_effects, weekday_of, weekdays_from
from epirun.results import Floats

LONGEST_HISTORY = 84
SHORTEST_HISTORY = 21
# After this many days without a report, a series is stale, or its zeros are real.
LONGEST_SILENCE = 14
# Older adjustments barely move a forecast, so they are made without a warning.
RECENT = 28

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class History:
    """The recent past of one series. Days count from 1970-01-01."""

    first_day: int
    # Daily counts from `first_day` as they were reported, with unknown days estimated.
    reported: Floats
    # The same without reporting faults. It ends with the last sound report, so it may be shorter.
    daily: Floats
    # The counts of days after this one are still to be reported.
    settled_day: int
    # By weekday, from Monday: whether reports come on it, and its day-of-week effect.
    reporting: Mask
    weekday_effects: Floats
    # Whether the counts came by the week, so that days within a week tell nothing.
    weekly: bool
    # Whether every count was a whole number, so that a forecast should be one too.
    whole: bool

    @property
    def last_day(self) -> int:
        return self.first_day + len(self.daily) - 1

    @property
    def known_day(self) -> int:
        return self.first_day + len(self.reported) - 1


def as_reported(series: Series, warn: Warn) -> Series:
    """Daily counts with negative ones left in: revising them would move counts between weeks."""
    return (series if series.negatives == "error" else replace(series, negatives="keep")).daily(warn)


def read_history(series: Series, reference_day: int, warn: Warn) -> History:
    """The history of a series as it stood on `reference_day`. Each adjustment is passed to `warn`."""
    series = series.between(None, reference_day)
    counts = as_reported(series, lambda _: None)
    known = counts.days[~np.isnan(counts.values)]
    _require_fresh(series, known, reference_day)
    counts = counts.between(known[known > known[-1] - LONGEST_HISTORY][0], known[-1])
    _require_enough(series, counts.values >= 0)
    days, values, first_day = counts.days, counts.values, int(counts.days[0])

    def note(which: Mask, finding: str, action: str) -> None:
        recent = days[: len(which)][which]
        if len(recent := recent[recent > days[-1] - RECENT]):
            warn(f"'{series.name}' {finding} {series.listing(recent)}. {action}")

    note(np.isnan(values), "has no value for", "The forecast estimates it from the days around.")
    if series.span == 1:
        bridged = ~np.isnan(values) & ~np.isin(days, series.days[~np.isnan(series.values)])
        note(bridged, "has no total for", "The forecast spreads the rise over each gap evenly.")
    note(values < 0, "has a negative count on", "The forecast takes it for a correction to older counts.")
    daily = np.where(values < 0, np.nan, values)
    silent = _silent_days(daily)
    if silent[-LONGEST_SILENCE:].all():
        silent[_run_start(silent) :] = False
        warn(
            f"'{series.name}' has been zero since {series.label(days[_run_start(daily == 0)])}. The forecast "
            "takes that for the end of the outbreak. If reporting has stopped, the series is stale."
        )
    note(silent, "has no report on", "The forecast takes those counts to be part of the next report.")
    settled = _run_start(silent)
    daily = _spread(daily[:settled], silent[:settled], series.span)
    weekly = series.span >= 7 or bool((np.diff(daily[-21:]) == 0).sum() >= 17 and daily[-21:].sum() > 0)
    incomplete = _incomplete_end(daily, weekly)
    note(incomplete, "looks incomplete on", "The forecast does not take that for a fall.")
    daily = daily[: _run_start(incomplete | np.isnan(daily))]
    _require_enough(series, ~np.isnan(daily))
    daily, dumps = _without_dumps(_filled(first_day, daily), weekly)
    note(dumps, "has a dump of older counts on", "The forecast does not take it for growth.")
    return History(
        first_day=first_day,
        reported=np.where(np.isnan(values), _filled(first_day, np.maximum(values, 0)), values),
        daily=daily,
        settled_day=first_day + settled - 1,
        reporting=_reporting_weekdays(first_day, silent[:settled]),
        weekday_effects=_weekday_effects(first_day, daily),
        weekly=weekly,
        whole=bool((np.nan_to_num(series.values) % 1 == 0).all()),
    )


def _require_fresh(series: Series, known: NDArray[np.int64], reference_day: int) -> None:
    if not len(known):
        raise InputError(
            f"'{series.name}' has no counts on or before {series.label(reference_day)}.",
            series.place,
            f"A forecast needs {SHORTEST_HISTORY} days of history.",
        )
    if (age := reference_day - known[-1]) > LONGEST_SILENCE:
        raise InputError(
            f"'{series.name}' is stale: its last count is for {series.label(known[-1])}, {age} days before "
            f"the forecast date, {series.label(reference_day)}.",
            series.place,
            f"Update it, or forecast from a date at most {LONGEST_SILENCE} days after its end.",
        )


def _require_enough(series: Series, usable: Mask) -> None:
    if (count := usable.sum()) < SHORTEST_HISTORY:
        raise InputError(
            f"'{series.name}' has too short a history: {count} usable days of counts in the "
            f"{LONGEST_HISTORY} through {series.label(series.days[-1])}, "
            f"and a forecast needs {SHORTEST_HISTORY}.",
            series.place,
            "Add earlier data, or set `missing: zero` if absent days had no counts.",
        )


def _run_start(mask: Mask) -> int:
    """Where the run of True at the end begins; the length if there is none."""
    others = np.flatnonzero(~mask)
    return int(others[-1]) + 1 if len(others) else 0


def _runs(mask: Mask) -> NDArray[np.intp]:
    """The start and stop of each run of True, a row for each."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _silent_days(counts: Floats) -> Mask:
    """Zeros that the counts before them make too unlikely to be real."""
    silent = np.zeros(len(counts), dtype=bool)
    totals = np.append(0, np.nancumsum(counts))
    for start, stop in _runs(counts == 0):
        first = max(start - 14, 0)
        rate = (totals[start] - totals[first]) / max(start - first, 1)
        # One dump among zeros says nothing about the usual rate.
        repeated = np.count_nonzero(counts[max(start - 21, 0) : start] > 0) >= 2
        silent[start:stop] = repeated and rate >= 2 and rate * (stop - start) >= 6
    return silent


def _spread(counts: Floats, silent: Mask, span: int) -> Floats:
    """Each report that ends a silence, shared evenly with the silent days."""
    spread = counts.copy()
    for start, stop in _runs(silent):
        spread[start : stop + span] = counts[start : stop + span].mean()
    return spread


def _incomplete_end(daily: Floats, weekly: bool) -> Mask:
    """The last days, where they are far below what the same weekdays before them lead one to expect."""
    incomplete = np.zeros(len(daily), dtype=bool)
    if len(daily) >= SHORTEST_HISTORY + 7:
        before, last, now = daily[-21:].reshape(3, 7)
        trend = min((np.nansum(last) + 1) / (np.nansum(before) + 1), 1)
        expected = np.minimum(before, last) * trend
        low = now + 2 * np.sqrt(expected / (7 if weekly else 1)) < (0.55 if weekly else 0.3) * expected
        incomplete[len(daily) - 7 + _run_start(low) :] = True
    return incomplete


def _weekday_effects(first_day: int, daily: Floats) -> Floats:
    """The day-of-week effects of the last six weeks, from each day's ratio to its centred 7-day mean."""
    means = np.convolve(daily, np.full(7, 1 / 7), "same")
    used = ~np.isnan(means)
    used[: max(len(daily) - 42, 3)] = used[-3:] = False
    # The added counts pull the ratios of a sparse series towards 1.
    ratios = np.where(used, daily + 3, 0) / np.where(used, means + 3, 1)
    return estimate_effects(first_day, ratios, used.astype(float), prior=0.5)


def _filled(first_day: int, daily: Floats) -> Floats:
    """Unknown days interpolated, allowing for their weekday."""
    known = ~np.isnan(daily)
    if known.all():
        return daily
    factors = _weekday_effects(first_day, daily)[weekdays_from(first_day, len(daily))]
    return np.interp(np.arange(len(daily)), np.flatnonzero(known), (daily / factors)[known]) * factors


def _without_dumps(daily: Floats, weekly: bool) -> tuple[Floats, Mask]:
    """Days far above both their neighbours and the same weekday next to them, lowered to the usual level."""
    around = sliding_window_view(np.pad(daily, 7), 15)
    # Equal days are one report that was spread. Of the others take the second, as dumps can come in pairs.
    high = np.sort(np.where(around == daily[:, None], 0, around), axis=1)[:, -2]
    usual = np.maximum(high, np.maximum(around[:, 0], around[:, -1]))
    if weekly:
        # Nothing follows the last week to show whether it is a dump, so it may grow faster than before.
        before, last, _ = daily[-21:].reshape(3, 7).sum(axis=1)
        usual[-7:] *= 1.5 * np.clip((last + 1) / (before + 1), 1, 3)
    dumps = daily > 2.5 * usual + 4 * np.sqrt(usual) + 5
    return np.where(dumps, usual if weekly else high, daily), dumps


def _reporting_weekdays(first_day: int, silent: Mask) -> Mask:
    """A weekday has no reports if it was silent on at least two of its last three dates."""
    reporting = np.bincount(weekdays_from(first_day, len(silent))[-21:], silent[-21:], 7) < 2
    return reporting if reporting.any() else ~reporting


@dataclass(frozen=True)
class Window:
    """What a week's reported total is made of."""

    # The part that has been reported already.
    known: float
    # The counts still to come, in weeks' worth.
    share: float
    # Days from the end of the history to the last day that those counts cover.
    lead: int


def window(history: History, end_day: int) -> Window:
    """The week that ends with `end_day`. Its reports may cover earlier days, as after a silent weekend."""

    def last_report(day: int) -> int:
        return next(past for past in range(day, day - 7, -1) if history.reporting[weekday_of(past)])

    opens, closes = last_report(end_day - 7), last_report(end_day)
    if opens <= history.known_day:
        opens = history.settled_day
    shares = history.weekday_effects[weekdays_from(opens + 1, closes - opens)] / 7
    share = shares.sum() if closes > history.known_day else 0
    known = history.reported[end_day - 6 - history.first_day :].sum()
    # A report can always come on an unusual day.
    return Window(float(known), max(float(share), 0.02), max(closes - history.last_day, 1))
