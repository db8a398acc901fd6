"""Turns written metrics into reductions of daily columns, such as a peak or a total."""

from collections.abc import Sequence
from typing import Any

from epirun.errors import suggest
from epirun.expressions.tree import ZERO, Node, at_most, call, name, number
from epirun.model.columns import in_force_column
from epirun.model.definition import Definition, MetricDefinition, Written
from epirun.model.form import Column, Metric, Model, is_constant, strain_column
from epirun.model.group_checks import one_number
from epirun.model.interventions import window_edges
from epirun.model.resolver import Resolver

REPRODUCTION_COLUMNS = ("Rt", "R_eff")
# The other columns of the tables in which metrics appear.
TAKEN = (
    *("variant", "run", "day", "date", "status", "population", *REPRODUCTION_COLUMNS),
    *("rmse", "aic", "extinct", "extinction_probability", "cases_averted", "deaths_averted"),
)
WAVE_MEASURES = (
    *("start_day", "peak_day", "end_day", "peak", "size"),
    *(f"{side}_{norm}" for side in ("above", "below") for norm in ("l1", "l2", "max")),
)


def wave_column(definition: Definition) -> str | None:
    """The output in which waves are looked for: `cases`, or else the first count."""
    counts = [name for name, output in definition.outputs.items() if output.kind == "count"]
    return "cases" if "cases" in definition.outputs else next(iter(counts), None)


def outputs_in_order(models: Sequence[Model]) -> list[str]:
    """All outputs, led by the one that the first metric measures, or else by `cases`."""
    outputs = [name for model in models for name in model.definition.outputs]
    first = next(iter(models[0].metrics.values()), None)
    measured = first and (wave_column(models[0].definition) if first.kind == "wave" else first.column)
    return list(dict.fromkeys([*(name for name in (measured, "cases") if name and name in outputs), *outputs]))


def build_metrics(resolver: Resolver, columns: dict[str, Column]) -> dict[str, Metric]:
    """The model's metrics, by name. The hidden columns that `value` metrics need are added to `columns`."""
    definition = resolver.definition
    written = dict(definition.metrics) if definition.metrics is not None else _default_metrics(resolver)
    for change in definition.interventions:
        if change.when:
            subject = Written(name(change.name), change.name)
            written.setdefault(in_force_column(change.name), MetricDefinition("days_under", subject))
    changing = [key for key in definition.parameters if key in columns and not is_constant(columns[key].node)]
    for clash in written.keys() & {*TAKEN, *definition.compartments, *definition.outputs, *changing}:
        message = f"The metric '{clash}' has the name of another column."
        resolver.draft.refuse(
            message, written[clash].subject.place, f"Rename it, to '{written[clash].kind}_{clash}' say."
        )
    return {key: _metric(resolver, columns, key, written) for key in written}


def _default_metrics(resolver: Resolver) -> dict[str, MetricDefinition]:
    definition = resolver.definition
    pairs: list[tuple[Any, str]] = [
        (kind, output)
        for output in ("cases", "deaths")
        if output in definition.outputs
        for kind in ("peak", "peak_day", "total")
    ]
    pairs += [("final", compartment) for compartment in definition.compartments]
    return {f"{kind}_{column}": MetricDefinition(kind, Written(name(column), column)) for kind, column in pairs}


def _metric(
    resolver: Resolver, columns: dict[str, Column], key: str, all_written: dict[str, MetricDefinition]
) -> Metric:
    written, draft = all_written[key], resolver.draft
    first, end = _rows(resolver, key, written)
    subject, place = written.subject.text, written.subject.place
    if written.kind == "wave":
        if subject not in WAVE_MEASURES:
            draft.refuse(f"'{subject}' is not a measure of a wave.", place, suggest(subject, WAVE_MEASURES))
        if wave_column(resolver.definition) is None:
            draft.refuse("The model counts nothing that could have waves.", place, "Add an output `cases`.")
        return Metric("wave", subject, first, end, number(written.wave))
    if written.kind == "value":
        node = one_number(resolver, resolver.expression(written.subject), written.subject)
        columns[f"metric {key}"] = Column("level", node)
        return Metric("at", f"metric {key}", first, end, _day(resolver, key, written.at, all_written))
    if written.kind == "days_under":
        names = [change.name for change in resolver.definition.interventions if not change.move]
        if subject not in names:
            draft.refuse(f"'{subject}' is not an intervention that lasts.", place, suggest(subject, names))
        return Metric("total", in_force_column(subject), first, end)
    # Which strains there are is known only once the model is whole.
    of_strains = map(strain_column, resolver.definition.compartments)
    if subject not in (*columns, *REPRODUCTION_COLUMNS, *of_strains):
        # A name with a space is that of a hidden column.
        known = [*(column for column in columns if " " not in column), *REPRODUCTION_COLUMNS]
        remedy = f"{suggest(subject, known)} For an expression, define an output."
        draft.refuse(f"The metric '{key}' names '{subject}', which is not a daily column.", place, remedy)
    if written.kind == "final":
        is_count = subject in columns and columns[subject].kind == "count"
        return Metric("at", subject, first, end, end - 1 if is_count else end)
    if written.kind == "first_day":
        threshold = written.below or written.above
        assert threshold is not None
        level = resolver.constant(threshold, f"The threshold of '{key}'")
        return Metric("first_below" if written.below else "first_above", subject, first, end, level)
    return Metric(written.kind, subject, first, end)


def _rows(resolver: Resolver, key: str, written: MetricDefinition) -> tuple[Node, Node]:
    """The first whole day of a metric's window and the one after its last, both kept within the run."""
    days = resolver.definition.days
    first, end = window_edges(resolver, written.window, key)
    if written.window.end and (last := resolver.draft.value_of(end)) > days:
        resolver.draft.warnings.append(
            f"The window of the metric '{key}' runs until day {last:g}, but the run ends at {days}."
        )
    return call("max", -call("floor", -first), 0), call("min", -call("floor", -end), days)


def _day(resolver: Resolver, key: str, at: Written | None, metrics: dict[str, MetricDefinition]) -> Node | str:
    """The day on which a `value` is taken, or the name of the metric that gives that day."""
    days = resolver.definition.days
    if at is None:
        return number(days)
    if at.text in metrics:
        other = metrics[at.text]
        if other.kind in ("peak_day", "first_day") or (other.kind == "wave" and other.subject.text.endswith("day")):
            return at.text
        fault = f"'{key}' is taken at '{at.text}', which is not a day."
        return resolver.draft.refuse(fault, at.place, "Name a `peak_day` or `first_day` metric.")
    day = resolver.constant(at, f"The day of '{key}'")
    is_whole, message = at_most(day - call("floor", day), ZERO), (f"'{key}' is taken on day ", day, ".")
    resolver.draft.require(is_whole, "metric between days", message, at.place, "Give a whole day.")
    return day
