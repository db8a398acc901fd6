"""Warnings of what in a simulation's results may not be what the scenario's author meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from epirun.analysis.simulation import Simulation
from epirun.commands.check.findings import threshold_warnings
from epirun.commands.simulate.findings import day_text
from epirun.expressions.tree import ZERO, contains, walk
from epirun.model.columns import unused_column
from epirun.model.form import Model
from epirun.model.roles import roles_of
from epirun.results import Floats
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.workflows.negative_counts import negative_count_warnings
from epirun.writers.wording import number_text


def warn_of_simulation(variant: Variant, simulation: Simulation, is_baseline: bool) -> None:
    """Give the variant a warning for each thing in its results that may not be what its author meant."""
    # What the baseline averts is 0, and so a ratio of that is empty.
    metrics = [name for name, metric in simulation.model.metrics.items() if not (is_baseline and metric.is_compared)]
    warnings = list((_ensemble_warnings if simulation.runs else _run_warnings)(simulation, metrics))
    warnings += negative_count_warnings(simulation.model, simulation.daily)
    if variant.spec.stochastic:
        warnings += _rounding_warnings(simulation.model)
    # Without a parameter of that name, the column `Rt` rests on the disease-free state.
    if "Rt" not in simulation.model.columns:
        warnings += threshold_warnings(model_of(variant), with_drift=False)
    for warning in warnings:
        variant.warn(warning)


def warn_of_baseline(variant: Variant, baseline: Variant, solved: Mapping[Variant, Simulation]) -> None:
    """Warn where the cases and deaths averted would mislead, or cannot be given."""
    ours, theirs = solved[variant].model, solved[baseline].model
    if (ours.days, ours.start) != (theirs.days, theirs.start):
        variant.warn("It covers other days than the baseline, so what it averts compares unlike totals.")
    if baseline.spec.baseline and not solved[baseline].totals.keys() & {"cases", "deaths"}:
        variant.warn("The baseline counts neither `cases` nor `deaths`, so nothing is averted.")


def _run_warnings(simulation: Simulation, metrics: list[str]) -> Iterator[str]:
    definition, daily = simulation.model.definition, simulation.daily
    for name in metrics:
        if np.isnan(simulation.metrics[name]):
            yield f"The metric '{name}' is empty: {_why_empty(simulation.model, name)}."
    for name, people in simulation.shortfalls.items():
        if people > 0:
            yield f"The move '{name}' found {number_text(people)} fewer people than it asks for, so took them all."
    if roles_of(simulation.model) and "cases" in daily and not definition.initial and not daily["cases"].any():
        yield "Nobody is ever infected. Put some people in an infectious compartment, under `initial`."
    for flow in definition.flows:
        column = unused_column(flow.name)
        # Rounding leaves a trace on the day that the source empties.
        if column in daily and (unused := daily[column].sum()) > 1e-6:
            day = day_text(simulation.model, int(np.argmax(daily[column] > 1e-9)))
            yield (
                f"'{flow.name}' runs out of people in {flow.source} on {day}, and "
                f"{number_text(unused)} of its total go unused. The column {column} has them by day."
            )
    for name in definition.outputs:
        if (undefined := ~np.isfinite(daily[name])).any():
            day = day_text(simulation.model, int(np.argmax(undefined)))
            yield f"The output '{name}' is infinite or undefined, first on {day}."


def _why_empty(model: Model, name: str) -> str:
    metric = model.metrics[name]
    if metric.formula:
        return "it divides by 0, or uses a metric that is empty"
    if isinstance(metric.argument, str):
        return f"it is taken at '{metric.argument}', which is empty"
    argument = model.constant(metric.argument)
    if metric.kind == "wave":
        return f"there is no wave {argument:g}"
    if model.constant(metric.first) >= model.constant(metric.end):
        return f"its window holds none of the run's days 0 to {model.days - 1}"
    if metric.kind == "first_below":
        return f"{metric.measured} never falls below {argument:g} after its peak"
    if metric.kind == "first_above":
        return f"{metric.measured} never rises above {argument:g}"
    if metric.kind == "at" and not 0 <= argument <= model.days:
        return f"day {argument:g} is outside the run"
    return "what it measures is undefined"


def _ensemble_warnings(simulation: Simulation, metrics: list[str]) -> Iterator[str]:
    return mean_warnings(simulation.model, {name: simulation.runs[name] for name in metrics})


def mean_warnings(model: Model, by_run: Mapping[str, Floats]) -> Iterator[str]:
    """Why the mean of a metric over these runs may mislead."""
    for name, values in by_run.items():
        if empty := np.isnan(values).sum():
            yield f"The metric '{name}' is empty in {empty:,} of {len(values):,} runs, which its summary leaves out."
        parts = walk([model.metrics[name].formula or ZERO])
        if any(part.op == "div" and contains(part.args[1], "baseline") for part in parts) and _is_wild(values):
            yield (
                f"The metric '{name}' divides by what is averted, which is near 0 in some runs, so its mean says "
                "little. Divide the means of its two parts, or quote its range."
            )


def _is_wild(values: Floats) -> bool:
    """Whether a few runs pull the mean away from the middle half."""
    known = values[~np.isnan(values)]
    if not len(known):
        return False
    lower, median, upper = np.quantile(known, [0.25, 0.5, 0.75])
    return bool(abs(known.mean() - median) > (upper - lower) / 2 + abs(median) / 10)


def _rounding_warnings(model: Model) -> Iterator[str]:
    for name in model.definition.initial:
        count = model.in_all_groups(model.initial[model.compartments[name][0]])
        if abs(count - round(count)) > 1e-6:
            yield f"The initial {name} is {count:g}, which each run rounds up or down to whole people by chance."
