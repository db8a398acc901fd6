"""The outcome of the chosen values over time, against its limit, above what was chosen for each period."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.commands.fit.labels import as_reported
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.courses import watched_columns
from epirun.commands.optimise.decision import OK, Decision
from epirun.commands.optimise.labels import MetricLimit, limits_of
from epirun.commands.optimise.phrases import chosen_text, draws_noun, share_text
from epirun.commands.project.projected import partly_reported
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of
from epirun.writers.wording import number_text

BLUE, RED, GREEN = style.COLOURS[:3]
_MOST_PANELS = 3
_BANDS = ((0.025, "95% of the {}", 0.18), (0.25, "50% of the {}", 0.35))
# A panel with an upper limit ends at this many times that, unless the band itself goes higher.
_HEADROOM = 1.6
# What comes after the last day is cut off at this many times the limit, which it would flatten.
_MOST_LIMITS = 10
_OF_BANDS = (
    "Bands are taken day by day, so more runs cross a limit than they suggest. The top bar has all higher runs too."
)


@dataclass(frozen=True)
class _Panel:
    """A daily column, as a running total from the day `summed_from` if its limit is on that."""

    column: str
    quantity: Quantity
    metric: str | None = None
    limit: MetricLimit | None = None
    summed_from: int | None = None

    def shown(self, rows: Floats) -> Floats:
        if self.summed_from is None:
            return rows
        return np.where(np.arange(rows.shape[1]) >= self.summed_from, rows, 0).cumsum(axis=1)


def outcome_figure(decision: Decision, baseline: Decision | None, source: str) -> Figure:
    """A row for each column that a goal measures, with the spread of its metric beside it, and one for a schedule."""
    panels, omission = first_of(_panels(decision), _MOST_PANELS, "outcomes")
    schedules = [choice for choice in decision.choices if choice.periods][:_MOST_PANELS]
    has_bars = decision.answer.own.count > 1 and any(panel.limit for panel in panels)
    heights = [2.9] * len(panels) + [1.6] * len(schedules)
    figure = Figure(figsize=(8.5, 1.5 + sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), 1 + has_bars, height_ratios=heights, width_ratios=[5, 1][: 1 + has_bars])
    rows = [figure.add_subplot(grid[0, 0])]
    rows += [figure.add_subplot(grid[index, 0], sharex=rows[0]) for index in range(1, len(heights))]
    days, is_cut = _shown_days(decision), False
    for index, (axes, panel) in enumerate(zip(rows, panels, strict=False)):
        _draw_course(axes, decision, baseline, panel, days)
        is_cut |= _cut_overrun(axes, decision, panel)
        if has_bars and panel.limit:
            _draw_spread(figure.add_subplot(grid[index, 1], sharey=axes), decision, panel.limit)
    for axes, choice in zip(rows[len(panels) :], schedules, strict=True):
        _draw_schedule(axes, choice, decision.chosen()[choice])
    for axes in rows:
        _mark_days(axes, decision, days)
        style.day_axis(axes, decision.model.start)
        axes.set_xlim(days.start, days.stop)
        axes.set_xlabel(axes.get_xlabel() if axes is rows[-1] else "")
    singles = [(own.quantity, values[0]) for own, values in decision.chosen().items() if own.is_single]
    style.title(
        figure,
        "The outcome of the " + ("chosen values" if decision.status == OK else "nearest choice that was found"),
        *(f"{quantity.title}: {chosen_text(quantity, value)}." for quantity, value in singles[:6]),
        _OF_BANDS if has_bars else "",
        "What comes after the last day goes beyond the top of the plot." if is_cut else "",
        omission,
        source,
    )
    shared_legend(figure, rows)
    return figure


def _panels(decision: Decision) -> list[_Panel]:
    model, panels = decision.model, []
    limits = {own.metric: own for constraint in decision.goals.constraints for own in limits_of(decision, constraint)}
    for column in watched_columns(model, decision.goals):
        names = [name for name in decision.goals.metrics if model.all_metrics[name].column == column]
        name = next((own for own in names if own in limits), names[0] if names else None)
        metric = model.all_metrics[name] if name else None
        quantity = Quantities([model]).column(metric.measured if metric else column)
        if name and metric and column.startswith("metric "):
            owner = decision.quantity(metric.owner or name)
            quantity = replace(quantity, label=f"{quantity.label}, for {owner.label}") if metric.part_of else owner
        if (metric.measured if metric else column) in partly_reported(decision.runner.course):
            quantity = as_reported(quantity)
        limit = limits.get(name or "") if metric and metric.kind in ("peak", "total", "at") else None
        if limit and metric and metric.kind == "total":
            total = replace(quantity.summed(), label=f"{quantity.summed().label} so far")
            first = int(model.constant(metric.first))
            is_plain = not model.constant(metric.discount)
            panels.append(_Panel(column, total, name, limit, first) if is_plain else _Panel(column, quantity))
        else:
            panels.append(_Panel(column, quantity, name, limit))
    return panels


def _shown_days(decision: Decision) -> range:
    """The open days, with some of the past before them, and any wave that was pushed beyond them."""
    days, end = decision.days, decision.days.stop
    if overrun := decision.overrun:
        rows = next(iter(overrun.trials.columns.values()))[overrun.trials.ok, days.stop : overrun.days]
        highest = np.quantile(rows, 0.975, axis=0)
        end += int(np.flatnonzero(highest >= highest.max() / 10)[-1]) + 1
    return range(max(days.start - len(days) // 2, 0), end)


def _draw_course(axes: Axes, decision: Decision, baseline: Decision | None, panel: _Panel, days: range) -> None:
    trials = decision.overrun.trials if decision.overrun else decision.rows
    rows = panel.shown(trials.columns[panel.column][trials.ok])[:, days]
    axes.plot(days, np.median(rows, axis=0), color=BLUE, label="Median" if len(rows) > 1 else "With the choice")
    for level, label, alpha in _BANDS if len(rows) > 1 else ():
        band = np.quantile(rows, [level, 1 - level], axis=0)
        axes.fill_between(days, *band, color=BLUE, alpha=alpha, linewidth=0, label=label.format(draws_noun(decision)))
    top = np.nanmax(np.quantile(rows, 0.975, axis=0))
    if baseline and panel.column in baseline.rows.columns:
        theirs = np.median(panel.shown(baseline.rows.columns[panel.column]), axis=0)[
            days.start : min(days.stop, baseline.days.stop)
        ]
        label = f"{'Median of ' * (len(rows) > 1)}{style.shown(baseline.variant.local_name)}"
        axes.plot(np.arange(len(theirs)) + days.start, theirs, "--", color="black", linewidth=1, label=label)
    if limit := panel.limit:
        first, end = _limited_days(decision, limit, days)
        marker, label = "" if end > first else "o", f"Limit, {number_text(limit.value, 6)}"
        axes.plot([first, end], [limit.value] * 2, marker=marker, color=RED, linewidth=1.3, label=label)
    style.count_axis(axes, panel.quantity.heading)
    if limit and limit.is_upper and limit.value > 0:
        axes.set_ylim(top=min(axes.get_ylim()[1], max(_HEADROOM * limit.value, 1.1 * top)) if baseline else None)
        spread = decision.answer.own.metrics[limit.metric]
        axes.set_ylim(
            top=max(
                axes.get_ylim()[1], 1.08 * limit.value, min(np.nanquantile(spread, 0.975), 3 * max(top, limit.value))
            )
        )


def _cut_overrun(axes: Axes, decision: Decision, panel: _Panel) -> bool:
    """Lower the top where only the days after the last reach far above the limit. Returns whether it did."""
    if not (decision.overrun and (limit := panel.limit) and limit.is_upper and limit.value > 0):
        return False
    rows = panel.shown(decision.rows.columns[panel.column][decision.rows.ok])[:, decision.days]
    top = max(_MOST_LIMITS * limit.value, 1.1 * np.nanmax(np.quantile(rows, 0.975, axis=0)))
    if axes.get_ylim()[1] <= 1.2 * top:
        return False
    axes.set_ylim(top=top)
    return True


def _limited_days(decision: Decision, limit: MetricLimit, days: range) -> tuple[float, float]:
    """The days on which a limit applies. Where a wave was pushed, it is drawn across that too."""
    metric, chosen = (
        decision.model.all_metrics[limit.metric],
        dict(zip(decision.runner.inputs, decision.answer.values, strict=True)),
    )
    if metric.kind == "at" and not isinstance(metric.argument, str):
        return (min(float(decision.model.constant(metric.argument, chosen)), days.stop - 1),) * 2
    first, end = (float(decision.model.constant(edge, chosen)) for edge in (metric.first, metric.end))
    return max(first, days.start), days.stop if end >= decision.days.stop else end


def _draw_spread(axes: Axes, decision: Decision, limit: MetricLimit) -> None:
    """The metric in the draws that check the choice. Those beyond the panel are in its last bar."""
    values = decision.answer.check.metrics[limit.metric]
    values, (bottom, top) = values[np.isfinite(values)], axes.get_ylim()
    width = (top - bottom) / 36
    # One edge lies on the limit, so that no bar straddles it.
    edges = limit.value + width * np.arange(np.floor((bottom - limit.value) / width), (top - limit.value) / width + 1)
    counts, _ = np.histogram(np.clip(values - (1e-9 if limit.is_upper else 0) * width, bottom, top - width / 2), edges)
    middles = edges[:-1] + width / 2
    is_beyond = (middles > limit.value) == limit.is_upper
    axes.barh(middles, counts, width * 0.9, color=np.where(is_beyond, RED, BLUE).tolist(), alpha=0.7)
    axes.axhline(limit.value, color=RED, linewidth=1.3)
    beyond = float(np.sum(values > limit.value if limit.is_upper else values < limit.value) / max(len(values), 1))
    kind = {"peak": "Peak", "total": "Total"}.get(decision.model.all_metrics[limit.metric].kind, "Value")
    axes.set_title(f"{kind} of each run:\n{share_text(beyond)} {'above' if limit.is_upper else 'below'}", fontsize=9)
    axes.set_ylim(bottom, top)
    axes.set_xticks([])
    axes.tick_params(labelleft=False)


def _draw_schedule(axes: Axes, choice: Choice, values: Floats) -> None:
    edges = [*(first for first, _ in choice.periods), choice.periods[-1][1]]
    axes.stairs(values, edges, baseline=None, color=GREEN, linewidth=1.8, label="Chosen for each period", clip_on=False)
    style.value_axis(axes, "y", choice.quantity, False, 4)
    axes.set_ylabel(style.wrapped(choice.quantity.heading, 18))


def _mark_days(axes: Axes, decision: Decision, days: range) -> None:
    dates = [(own, values[0]) for own, values in decision.chosen().items() if own.is_single and own.quantity.is_day]
    for index, (choice, day) in enumerate(dates[:3], 1):
        axes.axvline(
            day, color=GREEN, linestyle=style.DASHES[index], linewidth=1.3, label=style.shown(choice.quantity.title)
        )
    if decision.days.start:
        axes.axvline(decision.days.start, color=style.GREY, linewidth=0.9, linestyle=":", label="End of the data")
    if days.stop > decision.days.stop:
        axes.axvspan(
            decision.days.stop, days.stop, color=style.GREY, alpha=0.1, linewidth=0, label="After the last day"
        )
