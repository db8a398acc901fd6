"""What a projection shows of the weeks to come, in sentences and in key numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.analysis.fit.posterior import LAPLACE
from epirun.commands.fit.findings import doubts
from epirun.commands.fit.labels import path_quantity
from epirun.commands.project.outbreak_end import over_numbers, over_sentences
from epirun.commands.project.projected import ProjectedSeries, ProjectedVariant, central
from epirun.commands.project.tables import Statistic
from epirun.data.messages import counted
from epirun.quantity import Quantity
from epirun.results import KeyNumber
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import amount_text, listing, merged_sentences, range_text, rounded_text

# The series of a variant that get sentences.
_MOST_SERIES = 2
# Forecasts seldom hold for longer.
_WEEKS_TRUSTED = 4


def findings(
    projections: Mapping[str, ProjectedVariant],
    statistics: Mapping[str, Mapping[str, Statistic]],
    baselines: Mapping[str, str],
    fits: Mapping[str, Fit],
) -> list[str]:
    """Any doubt about the fits, each variant's weeks to come, and what the intervals allow for.

    A variant that has one of the `baselines` is described by how it differs from that. `fits` are by variant.
    """
    names, omission = first_of(projections, MOST_DESCRIBED, "variants", "are described")
    sentences = merged_sentences({name: list(doubts(fits[name])) for name in names})
    for name in names:
        projection, baseline = projections[name], baselines.get(name, name)
        parts = [_level(series) for series in projection.series[:_MOST_SERIES]]
        parts.insert(1, _peak(projection.series[0], statistics[name]))
        parts.insert(0, over_sentences(projection))
        if baseline != name and (averted := list(_averted(projection, statistics[name]))):
            parts.append(f"Over the {_length(projection)}, against {baseline}: {'; '.join(averted)}.")
        if projection.count_warnings:
            parts.append("The model's counts go below 0 in these weeks, which distorts these figures. See the warning.")
        text = " ".join(filter(None, parts))
        sentences.append(f"{name}: {text}" if len(projections) > 1 else text)
    sentences += [f"{omission} The summary table has them all."] if omission else []
    return sentences + merged_sentences({name: list(_assumptions(fits[name], projections[name])) for name in names})


def _length(projection: ProjectedVariant) -> str:
    return counted((projection.end - projection.today) // 7, "week")


def _amount(series: ProjectedSeries, value: float) -> str:
    return amount_text(replace(series.quantity, per=""), value)


def _period(series: ProjectedSeries, day: float) -> str:
    observation, interval = series.calendar.observation, series.calendar.periods.interval
    is_single = observation.compare == "level" and observation.reported.span > 1
    return (
        f"on {observation.label(int(day))}" if is_single else f"in the {interval} ending {observation.label(int(day))}"
    )


def _level(series: ProjectedSeries) -> str:
    """The fourth week and the last, beside the last that was reported."""
    (days, past), ends = series.calendar.past(4), series.calendar.periods.last
    parts: list[str] = []
    for index in dict.fromkeys([min(_WEEKS_TRUSTED, len(ends)) - 1, len(ends) - 1]):
        median, lower, upper = central(series.drawn[:, index])
        interval = f"{'' if parts else '95% interval '}{range_text(Quantity(''), lower, upper)}"
        parts.append(f"{_amount(series, median)} {_period(series, ends[index])} ({interval})")
    against = "against a nowcast of" if series.calendar.is_nowcast(days[-1:]).any() else "against"
    before = f", {against} {_amount(series, past[-1])} {_period(series, days[-1])}" if len(past) else ""
    return f"{series.quantity.title}: expect about {' and '.join(parts)}{before}."


def _peak(series: ProjectedSeries, statistics: Mapping[str, Statistic]) -> str:
    """The first and the last period are no peak: the rise began before the one, or goes on after the other."""
    days, interval = series.calendar.periods.last, series.calendar.periods.interval
    highest = series.expected.argmax(axis=1)
    falling, rising = np.mean(highest == 0), np.mean(highest == len(days) - 1)
    week, height = (statistics.get(f"{series.name}_{key}") for key in ("peak_week", "peak"))
    if len(days) < 3 or week is None or height is None or not week.is_week or not height.values[0] > 0:
        return ""
    if falling > 0.5:
        return f"In {_share(falling)} of the draws, no later {interval} is higher than the first."
    if rising > 0.5:
        return f"In {_share(rising)} of the draws, the last {interval} is the highest, so the peak may come later."
    (day, *ends), (top, *bounds) = week.values, height.values
    amount = f"about {_amount(series, top)} ({range_text(Quantity(''), *bounds)})"
    if ends == [days[0], days[-1]]:
        return f"Any of these {interval}s could be the highest, at {amount}."
    spread = f" ({range_text(week.quantity, *ends)})" if ends[0] < ends[1] else ""
    return f"The highest value comes {_period(series, day)}{spread}, at {amount}."


def _share(share: float) -> str:
    """Draws cannot show that anything is certain."""
    return f"{share:.0%}" if share < 0.99 else "over 99%"


def _averted(projection: ProjectedVariant, statistics: Mapping[str, Statistic]) -> Iterator[str]:
    own = [(name, statistics.get(f"{name}_averted")) for name in projection.totals]
    for name, statistic in [(name, statistic) for name, statistic in own if statistic and statistic.is_shown][
        :_MOST_SERIES
    ]:
        (median, *ends), label = statistic.shown, statistic.quantity.label.removesuffix(" averted")
        when = "".join(f" from {own.days_text()}" for own in projection.out_of_step if own.name == name)
        # A smaller difference is the solver's error.
        if max(map(abs, ends)) <= 1e-6 * abs(np.median(projection.totals[name])):
            yield f"no change in {label}{when}"
            continue
        sign, word = (1, "fewer") if (median or sum(ends)) >= 0 else (-1, "more")
        spread = " to ".join(map(rounded_text, sorted(sign * end + 0.0 for end in ends)))
        yield f"{rounded_text(abs(median))} {word} {label}{when} ({spread})"


def _assumptions(fit: Fit, projection: ProjectedVariant) -> Iterator[str]:
    for series in projection.out_of_step:
        yield (
            f"The total of '{series.name}', and what is averted of it, are for its own reports, from "
            f"{series.days_text()}. The metrics cover {series.days_text(range(projection.today, projection.end))}."
        )
    drifting = [path_quantity(fit, walk.name).label for walk in fit.problem.walks if not walk.holds]
    method = "a Laplace approximation" if fit.posterior and fit.posterior.method == LAPLACE else "MCMC samples"
    if isinstance(fit, ParticleFit):
        allowed = [
            "chance",
            "infections that were not seen",
            *(["the error of the estimates"] if fit.posterior else []),
        ]
        yield (
            f"The {fit.draw_count:,} runs go on from the filtered states, and allow for {listing(allowed)}. They take "
            "the model to be right, and its rates to stay as it has them."
        )
    elif drifting:
        yield (
            f"The intervals let {listing(drifting)} go on changing, up or down. They come from {method} "
            "of the posterior, and do not allow for a wrong model."
        )
    else:
        yield (
            "Nothing drifts after the data, so this is what would happen if nothing else changed, and no forecast. "
            f"The intervals come from {method} of the posterior."
        )
    for series in (series for series in projection.series if series.calendar.observation.likelihood.needs_trials):
        periods = series.calendar.periods
        tests = rounded_text(periods.values(np.asarray(series.calendar.reports.trials))[0])
        yield f"'{series.name}' is projected as a part of {tests} a {periods.interval}, which is the recent mean."


def key_numbers(projection: ProjectedVariant, name: str) -> list[KeyNumber]:
    """Each of the first series in its fourth week. `name` is that of the variant, if there are others."""
    numbers = over_numbers(projection, name)
    for series in projection.series[:_MOST_SERIES]:
        index = min(_WEEKS_TRUSTED, len(series.calendar.periods.last)) - 1
        median, lower, upper = central(series.drawn[:, index])
        label = f"{series.quantity.title} {_period(series, series.calendar.periods.last[index])}, by the model"
        detail = f"95% interval {range_text(replace(series.quantity, per=''), lower, upper)}"
        numbers.append(KeyNumber(label, _amount(series, median), f"{detail}, under {name}" if name else detail))
    return numbers
