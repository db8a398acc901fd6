"""The figures of the choices themselves: the trade-off, an order, and the cost of being off."""

from dataclasses import replace

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.decision.appraisal import Performance, known_mean
from epirun.commands.optimise.choices import Choice
from epirun.commands.optimise.decision import Decision
from epirun.commands.optimise.labels import aim_quantity, chosen_aim, limits_of
from epirun.commands.optimise.phrases import draws_noun
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers import style
from epirun.writers.legends import shared_legend
from epirun.writers.omissions import first_of

BLUE, RED = style.COLOURS[:2]
_MOST_CHOICES, _MOST_ROWS = 3, 3


def front_figure(decision: Decision, source: str) -> Figure:
    """The second objective against the first, and beneath it each other chosen value along the front."""
    aims, front = decision.goals.aims, decision.front
    free = [
        own for own in decision.choices if own.is_single and all(own is not chosen_aim(decision, aim) for aim in aims)
    ]
    free, omission = first_of(free, _MOST_CHOICES, "chosen values")
    heights = [3.6] + [1.5] * len(free)
    figure, panels = style.new_figure(len(heights), size=(8.2, 1.3 + sum(heights)), sharex=True, height_ratios=heights)
    draws, knee = np.array([point.own.aims for point in front]), front.index(decision.answer)
    across, up = draws.mean(axis=2).T
    series = [(aim_quantity(decision, aims[1]), up)]
    series += [(own.quantity, np.array([decision.chosen(point.values)[own][0] for point in front])) for own in free]
    for axes, (quantity, values) in zip(panels, series, strict=True):
        axes.plot(
            across, values, "o-" if axes is panels[0] else "o", color=BLUE, markersize=4, linewidth=1, label="Choices"
        )
        axes.plot(across[knee], values[knee], "D", color=RED, markersize=7, label="The middle way")
        style.value_axis(axes, "y", quantity, False, 6 if axes is panels[0] else 3)
        axes.set_ylabel(style.wrapped(quantity.heading, 34 if axes is panels[0] else 16, 4))
    if np.ptp(draws[:, 1], axis=1).any():
        band = np.quantile(draws[:, 1], [0.025, 0.975], axis=1)
        panels[0].fill_between(
            across, *band, color=BLUE, alpha=0.15, linewidth=0, label=f"95% of the {draws_noun(decision)}"
        )
    style.value_axis(panels[-1], "x", aim_quantity(decision, aims[0]), False, 7)
    panels[-1].set_xlabel(style.wrapped(aim_quantity(decision, aims[0]).heading, 70))
    means = "Objectives are means." if np.ptp(draws, axis=2).any() else ""
    among = f", in the {draws_noun(decision)} of the search" if len(decision.draws.own) > 1 else ""
    meeting = f"Every choice meets the conditions{among}." if decision.goals.constraints else ""
    style.title(figure, "The trade-off between the two objectives", meeting, means, omission, source)
    shared_legend(figure, panels[:1])
    return figure


def order_figure(decision: Decision, source: str) -> Figure:
    """For each order, every group's turn."""
    orders, omission = first_of((own for own in decision.choices if own.labels), _MOST_CHOICES, "orders")
    height = 1.6 + 0.24 * max(len(choice.labels) for choice in orders)
    figure, panels = style.new_figure(1, len(orders), size=(8.2, max(height, 3)))
    for axes, choice in zip(panels, orders, strict=True):
        turns, rows = decision.chosen()[choice] + 1, np.arange(len(choice.labels))
        is_idle = turns > len(turns) - decision.idle.get(choice, 0)
        axes.plot(np.array(choice.written) + 1, rows, "x", color=style.GREY, label="As listed")
        axes.plot(turns[~is_idle], rows[~is_idle], "o", color=BLUE, label="Chosen")
        if is_idle.any():
            edges = turns[is_idle].min(), len(turns)
            axes.hlines(rows[is_idle], *edges, color=BLUE, alpha=0.25, linewidth=5, label="Any of these turns")
        axes.set_yticks(rows, map(style.shown, choice.labels))
        axes.set(
            ylim=(len(rows) - 0.5, -0.5),
            xlabel=f"Turn for {style.shown(choice.name)}",
            ylabel=style.shown(choice.dimension),
        )
        axes.xaxis.set_major_locator(ticker.MaxNLocator(20 // len(orders), integer=True))
        axes.set_xlim(0.5, len(rows) + 0.5)
    style.title(figure, "The order in which groups are served", omission, source)
    shared_legend(figure, panels)
    return figure


def sensitivity_figure(decision: Decision, source: str) -> Figure:
    """A column for each choice, and a row for each thing that its error changes."""
    changed = dict.fromkeys(own.choice for own in decision.deviations if not own.choice.labels)
    choices, omission = first_of(changed, _MOST_CHOICES, "choices")
    count = len(_measures(decision, decision.answer.check)[:_MOST_ROWS])
    size = (8.2, 1.6 + 2.2 * count)
    figure, panels = style.new_figure(count, len(choices), size=size, sharex="col", sharey="row")
    for column, choice in enumerate(choices):
        _draw_errors(panels[column :: len(choices)], decision, choice, column == 0)
    check = decision.answer.check
    note = f"Each point is measured on the same {check.count:,} {draws_noun(decision)}." if check.count > 1 else ""
    style.title(figure, "If one choice is off", note, omission, source)
    shared_legend(figure, panels)
    return figure


def _measures(decision: Decision, found: Performance) -> list[tuple[Quantity, float, float | None]]:
    """Each with its value and its limit: the probabilities, the objectives, and the metrics that have limits."""
    constraints, measures = decision.goals.constraints, list[tuple[Quantity, float, float | None]]()

    def add_mean(quantity: Quantity, values: Floats, limit: float | None = None) -> None:
        if found.count == 1:
            measures.append((quantity, values[0], limit))
        else:
            # A mean under a limit would not say that the limit is kept.
            measures.append((replace(quantity, label=f"{quantity.label}, mean"), known_mean(values), None))

    for constraint, share in zip(constraints, found.probabilities, strict=True) if found.count > 1 else ():
        measures.append((Quantity(f"'{constraint.name}' holds", "%"), 100 * share, 100 * constraint.probability))
    limits = {limit.metric: limit.value for constraint in constraints for limit in limits_of(decision, constraint)}
    outcomes = [aim for aim in decision.goals.aims if not chosen_aim(decision, aim) and aim.text not in limits]
    for aim, values in zip(decision.goals.aims, found.aims, strict=True):
        if aim in outcomes or not (measures or limits or outcomes):
            add_mean(aim_quantity(decision, aim), values)
    for name, limit in limits.items():
        add_mean(decision.quantity(name), found.metrics[name], limit)
    return measures


def _draw_errors(panels: list[Axes], decision: Decision, choice: Choice, is_first: bool) -> None:
    value = decision.chosen()[choice][0] if choice.is_single else 0
    points = [(value + own.offset, own.performance) for own in decision.deviations if own.choice is choice]
    points = sorted([*points, (value, decision.answer.check)], key=lambda point: point[0])
    across, rows = [point[0] for point in points], [_measures(decision, point[1]) for point in points]
    for index, (axes, (quantity, own, limit)) in enumerate(
        zip(panels, _measures(decision, decision.answer.check), strict=False)
    ):
        axes.plot(across, [row[index][1] for row in rows], "o-", color=BLUE, markersize=3, linewidth=1.2)
        axes.plot(value, own, "D", color="black", markersize=6, label="The choice")
        if limit is not None:
            axes.axhline(limit, color=RED, linewidth=1.1, label="What is asked for")
        style.value_axis(axes, "y", quantity, False)
        axes.set_ylabel(style.wrapped(quantity.heading, 22, 4) if is_first else "")
    steps = "levels" if choice.variables[0].levels else choice.quantity.unit
    quantity = (
        choice.quantity if choice.is_single else Quantity(f"change of {choice.quantity.label} in all periods", steps)
    )
    style.value_axis(panels[-1], "x", quantity, False, 4)
