"""The history that a forecast extends: recent daily incidence, adjusted for faults in its reporting."""

from dataclasses import dataclass

import numpy as np

from epirun.analysis.forecast.faults import Screening, without_dumps
from epirun.observation.weekdays import estimate_effects, weekday_of, weekdays_from
from epirun.results import Floats, Mask

# In days. The signals of growth need three whole weeks.
LONGEST_HISTORY, SHORTEST_HISTORY = 84, 21


class History:
    """The recent past of one series, from its screened counts. Days count from 1970-01-01.

    `whole` says that every count was a whole number, so that a forecast should be one too.
    """

    def __init__(self, first_day: int, reported: Floats, screening: Screening, whole: bool):
        self.first_day, self.weekly, self.whole = first_day, screening.weekly, whole
        # Daily counts from `first_day` through `known_day` as they were reported, with unknown days estimated.
        self.reported = np.where(np.isnan(reported), _filled(first_day, np.maximum(reported, 0)), reported)
        self.known_day = first_day + len(reported) - 1
        # The same without reporting faults, through the last sound report on `last_day`.
        self.daily, self.dumps = without_dumps(_filled(first_day, screening.daily), self.weekly)
        self.last_day = first_day + len(self.daily) - 1
        # The counts of days after this one are still to be reported.
        self.settled_day = first_day + screening.settled_days - 1
        # By weekday, from Monday: whether reports come on it, and its day-of-week effect.
        self.reporting = _reporting_weekdays(first_day, screening.silent[: screening.settled_days])
        self.weekday_effects = _weekday_effects(first_day, self.daily)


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


def _reporting_weekdays(first_day: int, silent: Mask) -> Mask:
    """A weekday has no reports if it was silent on at least two of its last three dates."""
    reporting = np.bincount(weekdays_from(first_day, len(silent))[-21:], silent[-21:], 7) < 2
    return reporting if reporting.any() else ~reporting


@dataclass(frozen=True)
class TargetWeek:
    """A week to be forecast: the part of its total that is known, and the part that is to come."""

    # The part that has been reported already.
    known: float
    # The share of a usual week's reports that is still to come; above 1 with a backlog.
    share: float
    # Days from the end of the history to the last day that those counts cover.
    lead: int


def target_week(history: History, end_day: int) -> TargetWeek:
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
    return TargetWeek(float(known), max(float(share), 0.02), max(closes - history.last_day, 1))
