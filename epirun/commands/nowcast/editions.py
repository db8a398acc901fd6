"""A variant's nowcasts, one from each day of a replay, as quantiles of sums over its window."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epirun.commands.nowcast.inputs import NowcastProblem
from epirun.errors import InputError
from epirun.hubverse import LEVELS
from epirun.observation.completion import Completion
from epirun.observation.series import Days, Series
from epirun.results import Floats
from epirun.scenario.variant import Variant
from epirun.writers.wording import listing

# More dates than this would crowd the last ones, which matter most.
MOST_DRAWN = 42


@dataclass(frozen=True)
class Edition:
    """The nowcast from the day `as_of`. `quantiles` has a row for each of `days`, and a column for each level."""

    as_of: int
    days: Days
    observed: Floats
    quantiles: Floats

    def at(self, level: float) -> Floats:
        """The values at one of the levels."""
        return self.quantiles[:, np.isclose(LEVELS, level).argmax()]


@dataclass(frozen=True)
class VariantNowcast:
    """The editions, oldest first, and what is shown of the last."""

    editions: list[Edition]
    # The days in each sum.
    window: int
    # The sums as they stood at the last edition, and as the file has them now.
    known: Series
    latest: Series
    # The last edition on the dates that are drawn, and its sum over its last seven days, whatever the section asks.
    drawn: Edition
    last_week: Edition
    # The share reported by each delay, from the first edition and the last.
    delay_cdfs: tuple[Floats, Floats]

    @property
    def last(self) -> Edition:
        """The newest edition."""
        return self.editions[-1]

    @property
    def max_delay(self) -> int:
        """In days."""
        return (len(self.delay_cdfs[-1]) - 1) * self.known.span

    @property
    def is_complete(self) -> bool:
        """Whether every date had passed `max_delay` by the last edition."""
        return self.last.as_of - int(self.known.days[-1]) >= self.max_delay

    def delay_of(self, share: float) -> int:
        """The days by which a share of the reports is in."""
        return int(np.argmax(self.delay_cdfs[-1] >= share)) * self.known.span


def nowcast_variant(variant: Variant, problem: NowcastProblem, progress: Callable[[float], None]) -> VariantNowcast:
    """Nowcast from each day that the data allow. Only the last day's warnings are given."""
    editions, skipped = [], {}
    first = last = None
    for index, day in enumerate(problem.days):
        progress(index / len(problem.days))
        try:
            last = problem.source.complete(day, variant.warn if day == problem.days[-1] else lambda _: None)
        except InputError as error:
            skipped[problem.source.vintages.latest.label(day)] = error
            continue
        first = first or last
        editions.append(_edition(last, problem.window, problem.dates or len(last.delay_cdf) - 1))
    if first is None or last is None:
        raise next(reversed(skipped.values()))
    if skipped:
        reason = next(iter(skipped.values())).problems[0].message
        variant.warn(f"There is no nowcast from {listing(skipped, 4)}. On the first: {reason}")
    step = last.reported.span
    if not len(editions[-1].days):
        message = f"'{last.reported.name}' has no {problem.window * step} days in a row with known counts."
        raise InputError(message, variant.place("nowcast", "window"), "Shorten `window`.")
    known, latest = (series.window_sums(problem.window) for series in (last.reported, problem.source.vintages.latest))
    week = _edition(last, min(7 // step, len(known.days)), 1)
    drawn = _edition(last, problem.window, min(len(last.delay_cdf) - 1, MOST_DRAWN))
    cdfs = first.delay_cdf, last.delay_cdf
    return VariantNowcast(editions, problem.window * step, known, latest, drawn, week, cdfs)


def _edition(completion: Completion, window: int, dates: int) -> Edition:
    """The last `dates` sums of `window` values. A sum that lacks a value is left out."""
    sums = completion.reported.window_sums(window)
    days, observed = sums.days[-dates:], sums.values[-dates:]
    days, observed = days[~np.isnan(observed)], observed[~np.isnan(observed)]
    behind = days - completion.open_days[:, None]
    is_in_sum = (behind >= 0) & (behind < window * sums.span - sums.span // 2)
    draws = np.sort(observed + completion.to_come @ is_in_sum, axis=0)
    # Order statistics, so that whole counts stay whole.
    return Edition(completion.as_of, days, observed, draws[(LEVELS * len(draws)).round().astype(int)].T)
