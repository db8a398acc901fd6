"""Whether the end of a series of counts looks incomplete (right truncation: reports are still to come).

The rule and its error rates are in docs/methods/incomplete.md.
"""

from dataclasses import dataclass

import numpy as np

from epirun.results import Floats, Mask

# In days. No more than this is called incomplete, and a longer run of zeros at the end is real.
LONGEST_INCOMPLETE = 14
# In days: the end that is fitted, the stretch that gives the day-of-week effects and the noise, and the least to judge.
_FITTED, _REFERENCE, _FEWEST = 21, 28, 14
# Counts that are usually below this are not judged.
_FEWEST_A_DAY, _FEWEST_A_WEEK = 12, 20
# The log likelihood ratio at which truncation is preferred to a real change.
_EVIDENCE = 6.0
# The most that a real turn is held to be unlikely, so that a clean exponential fall is not taken for truncation.
_MOST_SURPRISE = 9.0
# The variance of a small count, over its mean.
_DISPERSION = 2

_AGES = np.arange(_FITTED - 1.0, -1, -1)
_POWERS = np.vander(_AGES, 3, increasing=True)
# A real turn: the growth rate changes by so much a day, so many days before the end.
_CHANGES, _TURNED = (
    grid.ravel()
    for grid in np.meshgrid(
        [-0.45, -0.37, -0.3, -0.25, -0.2, -0.15, -0.1, -0.05, 0, 0.07, 0.15], [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17]
    )
)
_TURNS = _CHANGES[:, None] * np.maximum(_TURNED[:, None] - _AGES, 0)
# Truncation, as the log of the share that is reported on each day: reports that thin out, or that stop.
_TRUNCATIONS = np.array(
    [
        -depth * np.exp(-((_AGES / days) ** shape))
        for depth in (0.65, 0.9, 1.3, 2, 3.3)
        for days, shape in ((0.7, 1), (1.3, 1), (2, 1), (3, 1), (2, 2), (3.5, 2))
    ]
    + [-depth * (days > _AGES) for depth, most in ((1.2, 3), (2, 14), (4, 14)) for days in range(1, most + 1)]
)


@dataclass(frozen=True)
class _End:
    """The last `_FITTED` days through the last one that should have had a report."""

    # Log counts less their day-of-week effects, and their variances.
    logs: Floats
    variances: Floats
    # False on unknown days and on weekdays without reports, as on the `days_after` that follow the end.
    used: Mask
    days_after: int
    # The highest growth rate of the 7-day mean over a week, in these days and the week before.
    fastest_growth: float


def incomplete_end(counts: Floats, span: int) -> int:
    """How many of the last values look incomplete: 0 if none do, and at most 14 days' worth.

    `counts` are new counts or rates, oldest first, on consecutive days (`span` 1) or weeks (`span` 7). Other spans are
    not judged. NaN is unknown, and so is a negative count, which is a correction to older ones.
    """
    if span not in (1, 7):
        return 0
    recent = np.asarray(counts, dtype=float)[-84 // span :]
    recent = np.where(np.isfinite(recent) & (recent >= 0), recent, np.nan)
    positive = np.flatnonzero(recent > 0)
    most = LONGEST_INCOMPLETE // span
    if len(positive) < 3 or len(recent) - 1 - positive[-1] > most:
        return 0
    recent = recent / _unit(recent[positive])
    found = _incomplete_days(recent) if span == 1 else _incomplete_weeks(recent)
    # Zeros can hide the days before them, whose reports had begun to thin out.
    if span == 1 and found and (zeros := int(len(recent) - 1 - positive[-1])):
        found = max(found, zeros + _incomplete_days(recent[:-zeros]))
    return min(found, most)


def _unit(positive: Floats) -> float:
    """The size of one case: 1 for counts, and for rates the finest step that their values show."""
    # A few counts may be fractions, where a report was spread over a gap.
    if np.mean(positive % 1 == 0) > 0.5:
        return 1.0
    steps = np.diff(np.unique(positive), prepend=0)
    # Equal rates differ by rounding where they are the rises of a running total.
    steps = steps[steps > 1e-9 * positive.max()]
    # A few distinct values say nothing of how fine a step can be.
    coarsest = 1 if len(steps) > 5 else 0.02
    return float(min(steps.min(), coarsest * positive.max()))


def _incomplete_days(counts: Floats) -> int:
    """Fit the end as truncation and as a real change. If truncation is far likelier, the days that it affects."""
    if len(counts) < _FEWEST or (end := _end_of(counts)) is None:
        return 0
    # Real delays follow no curve closely, least of all where few reports are in.
    truncated, _, levels = _fit(end, _TRUNCATIONS, end.variances + (0.25 * _TRUNCATIONS) ** 2)
    best = truncated.argmax()
    # Every day that lacks 5% or more.
    days = int((_TRUNCATIONS[best] < -0.05).sum())
    if 2 * days >= len(counts) or not _could_be_truncated(end, days, levels[best]):
        return 0
    real, growth, _ = _fit(end, _TURNS, end.variances)
    # An epidemic may fall as fast as it rose. A sharp turn, and a fall faster than that, are less likely.
    surprise = np.abs(_CHANGES) / 0.05 + np.maximum(-np.abs(growth) - (growth + _CHANGES), 0) / 0.02
    evidence = truncated[best] - (real - surprise.clip(max=_MOST_SURPRISE)).max()
    return days + end.days_after if evidence >= _EVIDENCE else 0


def _could_be_truncated(end: _End, days: int, complete: float) -> bool:
    """Rule out ends whose last `days` fit truncation only by accident. `complete` is the last day's fitted log."""
    before = end.logs[:-days][end.used[:-days]][-14:]
    # A few cases a day come in clusters, and really do stop.
    if not len(before) or np.median(before) < np.log(_FEWEST_A_DAY):
        return False
    # Unless the last day is itself well down, the reports have caught up.
    if end.logs[-1] > complete - 0.55:
        return False
    # The round peak of a fast epidemic fits no sharp turn. But on no day does it fall faster than it rose.
    return bool(-np.diff(end.logs[end.used])[-days:].min() > end.fastest_growth)


def _end_of(counts: Floats) -> _End | None:
    """The end of daily counts, ready to be fitted. None if it has too few reports."""
    zeros = len(counts) - 1 - np.flatnonzero(counts > 0)[-1]
    counts = np.append(np.full(_REFERENCE + LONGEST_INCOMPLETE, np.nan), counts)
    known, filled = ~np.isnan(counts), np.fmax(counts, 0)
    around = np.convolve(known, np.ones(7), "same")
    means = np.convolve(filled, np.ones(7), "same") / np.maximum(around, 1)
    # Added before taking logs, so that nothing and next to nothing look alike.
    floor = max(0.5, 0.01 * means[-_FITTED:].mean())
    # The weeks that say what is usual end before the days in doubt.
    stop = len(counts) - max(7, zeros)
    weeks = np.arange(stop - _REFERENCE, stop).reshape(-1, 7)
    weekday = (np.arange(len(counts)) - stop) % 7
    empty = (counts[weeks] <= 0.02 * means[weeks]) & (means[weeks] >= 3)
    reporting = ~empty[-1] & (empty.sum(axis=0) < 2)
    ratios = np.where(around >= 5, np.log((counts + floor) / (means + floor)), np.nan)[weeks]
    log_effects, noise = _weekday_pattern(np.where(reporting, ratios, np.nan))

    used = known & reporting[weekday]
    last = np.flatnonzero(used).max(initial=_FITTED)
    days = np.arange(last + 1 - _FITTED, last + 1)
    used, days_after = used[days], len(counts) - 1 - int(last)
    # A report on an unusual weekday may be the one that was missing.
    if used.sum() < 7 or days_after >= LONGEST_INCOMPLETE or filled[last + 1 :].sum() > 0.2 * means[last - 3]:
        return None
    log_effects, noise = log_effects[weekday[days]], noise[weekday[days]]
    logs = np.log(filled[days] + floor)
    # Effects that make the counts rougher are not real: a sharp peak leaves its shape in them.
    if _roughness((logs - log_effects)[used]) > _roughness(logs[used]):
        log_effects = np.zeros(_FITTED)
    logs, effects = logs - log_effects, np.exp(log_effects)
    # The variance of a small count's log lies between that at its own value and that at the last week's mean.
    counting = _DISPERSION / np.sqrt((filled[days] + 0.5) * (means[days - 3] * effects + 0.5))
    variances = np.maximum(noise, counting) + 0.04**2
    variances[used] += _spikes(logs[used]) ** 2
    smooth = np.log(np.where(around > 0, means, np.nan) + floor)
    growth = np.fmax.reduce(smooth[days - 3] - smooth[days - 10], initial=0) / 7
    return _End(logs, variances, used, days_after, float(growth))


def _weekday_pattern(ratios: Floats) -> tuple[Floats, Floats]:
    """Each weekday's median log ratio to the 7-day mean, and the variance about it. A row of `ratios` is a week."""
    seen, ordered, weekdays = (~np.isnan(ratios)).sum(axis=0), np.sort(ratios, axis=0), np.arange(7)
    medians = (ordered[(seen - 1) // 2, weekdays] + ordered[seen // 2, weekdays]) / 2
    # A short series is taken to be fairly noisy, and a weekday that it has not shown yet could be anything.
    variance = (np.nansum((ratios - medians) ** 2) + 2 * 0.2**2) / (np.maximum(seen - 1, 0).sum() + 2)
    centred = medians - np.nansum(medians) / max(np.count_nonzero(seen), 1)
    return np.where(seen > 0, centred, 0), np.where(seen > 0, variance, 0.5**2)


def _roughness(logs: Floats) -> float:
    """The total change in the growth rate from day to day."""
    return float(np.abs(np.diff(logs, 2)).sum())


def _spikes(logs: Floats) -> Floats:
    """How far each value is from a running median of three, as after a holiday or a dump. The last has no such test."""
    medians = np.sort([logs[:-2], logs[1:-1], logs[2:]], axis=0)[1]
    return logs - np.concatenate([medians[:1], medians, logs[-1:]])


def _fit(end: _End, shapes: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit a line plus each row of `shapes` to the logs, by weighted least squares.

    Gives each row's log likelihood, and its line's growth rate and last value.
    """
    weights, rest = end.used / variances, end.logs - shapes
    weighted = weights * rest
    (total, ages, squared_ages), (sums, products, _) = (weights @ _POWERS).T, (weighted @ _POWERS).T
    mean_age, mean = ages / total, sums / total
    spread = squared_ages - ages * mean_age
    growth = (sums * mean_age - products) / spread
    squares = (weighted * rest).sum(axis=1) - sums * mean - growth**2 * spread
    # Student's t with 10 degrees of freedom, as the noise is only estimated. The line is integrated out.
    misfit = (10 + end.used.sum() - 2) * np.log1p(squares / 10)
    return -(misfit + np.log(variances) @ end.used + np.log(total * spread)) / 2, growth, mean + growth * mean_age


def _incomplete_weeks(counts: Floats) -> int:
    """1 or 2 if the last week is far below what the weeks before it lead one to expect."""
    last_unknown = bool(np.isnan(counts[-1]))
    counts = counts[: len(counts) - last_unknown]
    # Weeks before a gap may be of another season.
    counts = counts[np.flatnonzero(np.isnan(counts)).max(initial=-1) + 1 :]
    (earlier_share, earlier_is_short), (_, is_short) = _weekly_shortfall(counts[:-1]), _weekly_shortfall(counts)
    # Where reports have stopped, the second empty week is no fall from the first.
    if earlier_is_short and earlier_share < 0.1 and counts[-1] <= counts[-2]:
        return 2
    if not is_short:
        return 0
    return 2 if last_unknown or earlier_share < 0.8 else 1


def _weekly_shortfall(counts: Floats) -> tuple[float, bool]:
    """The last week's share of what was expected, and whether it is too low to be real."""
    if len(counts) < 4:
        return 1, False
    logs = np.log(counts + 0.5)
    growth = np.diff(logs[:-1])
    # A fall is carried on and a rise is not. A week that rose faster than the one before may hold a dump.
    expected = min(logs[-2] + min(growth[-1], 0), logs[-3] + max(growth[-2], 0))
    if expected < np.log(_FEWEST_A_WEEK):
        return 1, False
    changes = np.diff(growth)[-8:]
    # With independent errors, a change in growth has three times the variance of the growth from one week to the next.
    noise = max((changes @ changes / 3 + 0.1**2) / (len(changes) + 1), 2 * _DISPERSION * np.exp(-expected))
    shortfall = expected - logs[-1]
    return float(np.exp(-shortfall)), bool(shortfall > max(-np.log(0.6), 3 * np.sqrt(noise)))
