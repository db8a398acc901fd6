"""What one place had of a target on one day, as weekly values with their faults mended."""

from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.forecast.history import History
from epirun.analysis.forecast.weekly_faults import silences, spikes
from epirun.commands.forecast.inputs import ForecastTarget
from epirun.commands.forecast.series import (
    LONGEST_WAIT,
    as_reported,
    read_history,
    require_weeks,
    rolling_totals,
    values_on,
)
from epirun.data.messages import setting
from epirun.errors import InputError
from epirun.observation.completion import Completion
from epirun.observation.series import Series
from epirun.results import Floats
from epirun.workflows.recent_counts import RecentCounts

# The features look no further back.
_MOST_WEEKS = 320
# A last week below this share of the one before has not been reported yet.
_NEXT_TO_NOTHING = 0.1


@dataclass(frozen=True)
class Vintage:
    """`weeks` are the values of the weeks through `last_day`, oldest first, and NaN where unknown or faulty."""

    counts: RecentCounts
    # The series of `counts`, such that a sum over seven days is a week's value.
    incidence: Series
    weeks: Floats
    last_day: int
    unit: float
    # Daily data have one, in cases of the size `unit`.
    history: History | None
    warnings: list[str]
    # The standard deviation of the log of the last week, if that is a nowcast or is in doubt.
    doubt: float

    def totals(self, end_days: np.ndarray) -> Floats:
        """The values of the weeks through these days, which are NaN where unknown or faulty."""
        back = np.round((self.last_day - end_days) / 7).astype(int)
        is_sound = np.append(~np.isnan(self.weeks[::-1]), True)[back.clip(0, len(self.weeks))]
        return np.where(is_sound & (back >= 0), values_on(rolling_totals(self.incidence), end_days), np.nan)


def read_vintage(
    target: ForecastTarget, counts: RecentCounts, day: int, warnings: list[str], is_trusted: bool
) -> Vintage:
    """It is an InputError if the counts are too few or too old. `is_trusted` says that their end is as it should be."""
    series, unit = target.incidence(counts.series), target.unit(target.incidence(counts.reported))
    if target.is_weekly:
        require_weeks(series, day)
        daily, history = as_reported(series), None
        daily = daily.between(None, int(daily.known().days[-1]))
    else:
        history = read_history(series, day, warnings.append, len(counts.left_out), unit)
        daily = as_reported(series).between(None, history.last_day)
        daily.values[-len(history.daily) :] = history.daily * unit
    weeks, last_day = daily.values[len(daily.days) % 7 :].reshape(-1, 7).sum(axis=1)[-_MOST_WEEKS:], int(daily.days[-1])
    # A negative week corrects older ones.
    weeks[:-1][weeks[:-1] < 0] = np.nan
    doubt = _nowcast_doubt(counts.completion, weeks[-1], last_day, unit) if counts.completion else 0
    vintage = Vintage(counts, series, weeks.clip(0), last_day, unit, history, warnings, doubt)
    return _mended(vintage, day, judges_end=target.is_weekly and not is_trusted and not counts.completion)


def with_low_week(cut: Vintage, whole: Series) -> Vintage:
    """A vintage with the last week of `whole`, which looked incomplete. Such a week is as often real."""
    before, reported = cut.weeks[-1], whole.reported_counts()[2][-1]
    if whole.days[-1] != cut.last_day + 7 or not _NEXT_TO_NOTHING * before < reported < before:
        return cut
    longer = replace(cut, weeks=np.append(cut.weeks, reported), last_day=cut.last_day + 7, warnings=cut.warnings[1:])
    return _hedged(replace(longer, counts=RecentCounts(whole, cut.counts.reported), incidence=whole), "low")


def _mended(vintage: Vintage, day: int, judges_end: bool) -> Vintage:
    series, weeks = vintage.incidence, vintage.weeks.copy()
    end_days = vintage.last_day - 7 * np.arange(len(weeks))[::-1]
    is_spike = spikes(weeks / vintage.unit)
    is_high, is_spike[-1] = is_spike[-1] and judges_end, False
    weeks[is_spike] = np.nan
    is_silent = silences(weeks / vintage.unit)
    sound = len(weeks) - int(np.argmin(is_silent[::-1]))
    if not judges_end:
        is_silent[sound:], sound = False, len(weeks)
    weeks[is_silent] = np.nan
    for found, fault in (is_spike, "far above its neighbours"), (is_silent, "zero, as if it had no report,"):
        if len(recent := end_days[found & (end_days > day - 365)]):
            vintage.warnings.append(
                f"'{series.name}' is {fault} in the week ending {series.listing(recent)}. The forecast leaves that out."
            )
    last_day = int(end_days[sound - 1])
    if sound < len(weeks) and day - last_day > LONGEST_WAIT:
        message = f"'{series.name}' has been zero since {series.label(last_day + 7)}, as if its reports had stopped."
        raise InputError(
            message, series.place, f"Update it, or set {setting('incomplete', '0')} if the zeros are real."
        )
    counts = (
        replace(vintage.counts, series=vintage.counts.series.between(None, last_day)) if sound < len(weeks) else None
    )
    vintage = replace(vintage, counts=counts or vintage.counts, weeks=weeks[:sound], last_day=last_day)
    return _hedged(vintage, "high") if is_high else vintage


def _hedged(vintage: Vintage, look: str) -> Vintage:
    """The last week is put halfway to the one before, with a doubt that reaches both."""
    series, logs = vintage.incidence, np.log(vintage.weeks[-2:] + vintage.unit)
    warning = (
        f"The last week of '{series.name}', {series.label(vintage.last_day)}, is so {look} that it may be "
        f"{'incomplete' if look == 'low' else 'a backlog or an error'}. The forecast allows for either. Set "
        f"{setting('incomplete', '0')} if it is real, or 7 if it is not."
    )
    weeks = np.append(vintage.weeks[:-1], np.exp(logs.mean()) - vintage.unit)
    return replace(vintage, weeks=weeks, warnings=[*vintage.warnings, warning], doubt=float(np.ptp(logs) / 2))


def _nowcast_doubt(completion: Completion, last_week: float, last_day: int, unit: float) -> float:
    errors = (completion.to_come - completion.expected)[:, completion.open_days > last_day - 7].sum(axis=1)
    return float(np.ptp(np.log((last_week + np.quantile(errors, [0.16, 0.84])).clip(0) + unit)) / 2)
