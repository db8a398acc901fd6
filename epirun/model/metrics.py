"""Turns written metrics into reductions of daily columns, such as a peak or a total."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from epirun.errors import InputError, collected, did_you_mean, suggest
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, name, number, walk
from epirun.model.columns import in_force_column
from epirun.model.definition import Definition, MetricDefinition, Written
from epirun.model.form import Column, Flow, Metric, Model, flow_people, is_constant, strain_column
from epirun.model.group_checks import one_number
from epirun.model.interventions import window_edges
from epirun.model.metric_formulas import MetricResolver, has_metrics, metric_leaf, total_term
from epirun.model.resolver import MOST_CHAINED, Resolver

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
    measured = first and (wave_column(models[0].definition) if first.kind == "wave" else first.measured)
    return list(dict.fromkeys([*(name for name in (measured, "cases") if name and name in outputs), *outputs]))


def build_metrics(
    resolver: Resolver, columns: dict[str, Column], by_group: Mapping[str, Column], flows: Sequence[Flow]
) -> tuple[dict[str, Metric], dict[str, Metric]]:
    """The model's metrics and its terms, by name. The hidden columns that they need are added to `columns`."""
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
    builder = _MetricBuilder(resolver, columns, by_group, flows, written)
    return {key: builder.metric(key) for key in written}, builder.terms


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


class _MetricBuilder:
    def __init__(
        self,
        resolver: Resolver,
        columns: dict[str, Column],
        by_group: Mapping[str, Column],
        flows: Sequence[Flow],
        written: dict[str, MetricDefinition],
    ):
        self.resolver, self.draft, self.definition = resolver, resolver.draft, resolver.definition
        self.columns, self.by_group, self.flows, self.written = columns, by_group, flows, written
        definition, days = self.definition, number(self.definition.days)
        counts = {total_term(key): key for key, output in definition.outputs.items() if output.kind == "count"}
        counts |= {
            column: column for own in definition.interventions if (column := in_force_column(own.name)) in columns
        }
        self.terms = {key: Metric("total", column, ZERO, days) for key, column in counts.items()}
        self.terms |= {in_force_column(key): Metric.of_formula(ZERO) for key in definition.absent_interventions}
        self._shadowed = {*definition.parameters, *definition.compartments, *resolver.built_in_names}
        self._formulas = MetricResolver([*written, *self.terms], self._shadowed, self._node)
        self._done: dict[str, Metric] = {}
        # The metrics being built, each needed by the one before it.
        self._open: list[str] = []

    def metric(self, key: str) -> Metric:
        if key in self._open or len(self._open) > MOST_CHAINED:
            circle = " -> ".join([*self._open[self._open.index(key) if key in self._open else -3 :], key])
            message = f"The metric '{key}' depends on itself, or on too long a chain of others: {circle}."
            return Metric.of_formula(self.draft.refuse(message, self.written[key].subject.place, "Break it."))
        if key not in self._done:
            self._open.append(key)
            self._done[key] = self._built(key, self.written[key])
            self._open.pop()
        return self._done[key]

    def _node(self, key: str) -> Node:
        return (self.metric(key) if key in self.written else self.terms[key]).formula or metric_leaf(key)

    def _built(self, key: str, written: MetricDefinition) -> Metric:
        resolver, draft = self.resolver, self.draft
        first, end = _rows(resolver, key, written)
        subject, place = written.subject.text, written.subject.place
        if written.kind == "wave":
            if subject not in WAVE_MEASURES:
                draft.refuse(f"'{subject}' is not a measure of a wave.", place, suggest(subject, WAVE_MEASURES))
            if wave_column(self.definition) is None:
                draft.refuse("The model counts nothing that could have waves.", place, "Add an output `cases`.")
            return Metric("wave", subject, first, end, number(written.wave))
        if written.kind == "value":
            return self._value(key, written, Metric("at", f"metric {key}", first, end))
        discount = _discount(resolver, key, written.discount)
        if written.kind == "days_under":
            if subject in self.definition.absent_interventions:
                return Metric.of_formula(ZERO)
            names = [change.name for change in self.definition.interventions if not change.move]
            if subject not in names:
                draft.refuse(f"'{subject}' is not an intervention that lasts.", place, suggest(subject, names))
            return Metric("total", in_force_column(subject), first, end, discount=discount)
        column = self._column(key, written)
        metric = Metric("total", column, first, end, part_of=subject if column != subject else "", discount=discount)
        if written.kind == "final":
            is_count = column in self.columns and self.columns[column].kind == "count"
            return replace(metric, kind="at", argument=end - 1 if is_count else end)
        if written.kind == "first_day":
            threshold = written.below or written.above
            assert threshold is not None
            level = resolver.constant(threshold, f"The threshold of '{key}'")
            return replace(metric, kind="first_below" if written.below else "first_above", argument=level)
        return replace(metric, kind=written.kind)

    def _column(self, key: str, written: MetricDefinition) -> str:
        """The daily column that a metric names or, with `where`, a hidden one for those groups."""
        subject, place = written.subject.text, written.subject.place
        # Which strains there are is known only once the model is whole.
        of_strains = map(strain_column, self.definition.compartments)
        if subject not in (*self.columns, *REPRODUCTION_COLUMNS, *of_strains):
            # A name with a space is that of a hidden column.
            known = [*(column for column in self.columns if " " not in column), *REPRODUCTION_COLUMNS]
            remedy = f"{suggest(subject, known)} For an expression, define an output."
            self.draft.refuse(f"The metric '{key}' names '{subject}', which is not a daily column.", place, remedy)
        elif subject not in self.columns and self.definition.space:
            message = f"The metric '{key}' names '{subject}', but with `space` each cell has its own."
            self.draft.refuse(message, place, "Measure an output, such as `cases`. `epirun check` gives R0.")
        elif written.where is not None:
            own = self.by_group.get(subject)
            if subject in self.columns and own and own.node.grouped:
                totals = replace(self.resolver.totals, where=written.where)
                self.columns[f"metric {key}"] = totals.column(own, flow_people(self.flows, True))
                return f"metric {key}"
            self._refuse_where(key, written)
        return subject

    def _refuse_where(self, key: str, written: MetricDefinition) -> None:
        message = f"`where` has no effect on '{key}', since '{written.subject.text}' is one number for all groups."
        self.draft.refuse(message, written.subject.place, "Remove it, or give it to the metrics that this one uses.")

    def _value(self, key: str, written: MetricDefinition, at_end: Metric) -> Metric:
        """An expression on a day. Among other metrics, each part that changes during the run is a term."""
        subject, timed = written.subject, replace(at_end, argument=_day(self.resolver, key, written.at, self.written))
        parts: list[Node] = []

        def level(part: Node) -> Node:
            parts.append(self.resolver.expression(replace(subject, node=part)))
            return one_number(self.resolver, parts[-1], subject, written.where)

        def term(part: Node) -> Node:
            if is_constant(node := level(part)):
                return node
            column = f"metric {key} part {len(parts)}"
            self.columns[column], self.terms[column] = Column("level", node), replace(timed, column=column, owner=key)
            return metric_leaf(column)

        metric = Metric.of_formula(ONE)
        with collected(self.draft.problems):
            self._check_names(key, subject)
            if has_metrics(subject.node, self._formulas.names):
                metric = Metric.of_formula(self._formulas.expression(subject, term))
                if written.at and all(map(is_constant, parts)):
                    message = f"`at` has no effect on '{key}', since other metrics do not change with the day."
                    raise InputError(message, written.at.place, "Remove it, or give those metrics a window.")
            else:
                self.columns[timed.column], metric = Column("level", level(subject.node)), timed
            if written.where is not None and not any(part.grouped for part in parts):
                self._refuse_where(key, written)
        return metric

    def _check_names(self, key: str, subject: Written) -> None:
        """Outside averted(), which has errors of its own."""
        known = [*self._formulas.names, *self._shadowed]
        differences = {node for node in walk([subject.node]) if node.op == "averted"}
        for used in (node.data for node in walk([subject.node], differences) if node.op == "name"):
            if used in self.definition.outputs:
                message = f"'{used}' is a result of the run, and cannot be used in this expression."
                raise InputError(message, subject.place, f"Use a metric of it, such as `{{total: {used}}}`.")
            if used in self._shadowed and used in self.written and used != key:
                if self.written[used].subject.node is not name(used) or self.written[used].kind != "value":
                    self.draft.warnings.append(
                        f"{subject.place}: In '{subject.text}', '{used}' is the parameter, and not the metric of that "
                        "name. Rename one of them."
                    )
            elif used not in known and did_you_mean(used, self._formulas.names):
                raise InputError(f"'{used}' is not defined.", subject.place, did_you_mean(used, known))


def _discount(resolver: Resolver, key: str, written: Written | None) -> Node:
    if written is None:
        return ZERO
    rate = resolver.constant(written, f"The discount of '{key}'")
    message, remedy = (f"The discount of '{key}' is ", rate, " a year."), "Give a rate from 0 to below 1: 0.03 for 3%."
    resolver.draft.require(
        at_most(0, rate) * (1 - at_most(1, rate)), "discount out of range", message, written.place, remedy
    )
    return rate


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
