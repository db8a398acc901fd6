"""The labels and units of a model's columns, metrics and inputs: those given, or else those that follow from it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from epirun.expressions.tree import name as name_node
from epirun.model.columns import in_force_column
from epirun.model.definition import Definition, Labelling, Schedule, Written
from epirun.model.form import Metric, Model, strain_column
from epirun.model.metrics import wave_column
from epirun.quantity import Quantity

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Quantities:
    """By name, the quantities of models that are shown together. Where they differ, the first to have it decides."""

    def __init__(self, models: Iterable[Model]):
        self._models = list(models)
        starts = {model.start for model in self._models}
        # With several starts, a day has no one date.
        self._start = starts.pop() if len(starts) == 1 else None

    def column(self, name: str) -> Quantity:
        """A daily column: an output, a compartment, a reproduction number or a parameter."""
        given = _first(model.definition.labels.get(name) for model in self._models)
        for definition in (model.definition for model in self._models):
            if output := definition.outputs.get(name):
                per = "day" if output.kind == "count" else ""
                return replace(_quantity(name, given, as_words=True), per=per)
            for compartment in definition.compartments:
                if name == strain_column(compartment):
                    return Quantity(f"R_eff of {self.column(compartment).label}")
        return _quantity(name, given)

    def input(self, name: str) -> Quantity:
        """What a sweep or a fit changes: a parameter, `population`, or an initial count such as `initial.E`."""
        if name == "population":
            return Quantity(name)
        if name.startswith("initial.") and self._has_compartment(compartment := name.removeprefix("initial.")):
            inner = self.column(compartment)
            return Quantity(name, is_symbol=True) if inner.is_symbol else Quantity(f"{inner.label} at the start")
        quantity = self.column(name)
        days = (day for model in self._models for day in _days(model.definition))
        values = (model.definition.parameters.get(name) for model in self._models)
        is_date = any(isinstance(value, Written) and _DATE.fullmatch(value.text) for value in values)
        is_day = is_date or any(day.node is name_node(name) for day in days)
        # A unit says that the author thinks of it as a length of time.
        return self._day(quantity) if is_day and not quantity.unit else quantity

    def metric(self, name: str) -> Quantity:
        """A column of the summary."""
        model = next((model for model in self._models if name in model.metrics), None)
        if model is None:
            counted = name.removesuffix("_averted")
            if counted == name:
                return _quantity(name, None, as_words=True)
            return Quantity(f"{self.column(counted).label} averted", self.column(counted).unit)
        metric = model.metrics[name]
        given = _first(model.definition.metric_labels.get(name) for model in self._models)
        column = self.column(wave_column(model.definition) or "" if metric.kind == "wave" else metric.column)
        quantity = _quantity(_usual_label(name, metric, column, model.definition), given, as_words=True)
        measure = metric.column if metric.kind == "wave" else metric.kind
        if quantity.unit:
            return quantity
        if measure.endswith("_day") or measure.startswith("first_"):
            return self._day(quantity)
        if measure in ("total", "size"):
            return replace(quantity, unit=column.unit if column.per else "")
        if measure in ("peak", "at") and column.per:
            # "cases" makes a unit, as in "900 cases a day", but a heading such as "All infections" does not.
            is_noun = column.label[0].islower() and column.label.casefold() not in quantity.label.casefold()
            return replace(quantity, unit=column.unit or (column.label if is_noun else ""), per=column.per)
        return replace(quantity, unit=column.unit) if measure in ("peak", "at") else quantity

    def _has_compartment(self, name: str) -> bool:
        return any(name in model.compartments for model in self._models)

    def _day(self, quantity: Quantity) -> Quantity:
        return replace(quantity, is_day=True, start=self._start)


def _first(candidates: Iterable[Labelling | None]) -> Labelling | None:
    return next(filter(None, candidates), None)


def _quantity(name: str, given: Labelling | None, as_words: bool = False) -> Quantity:
    """Outputs and metrics are mostly named by words, and parameters and compartments by symbols."""
    label, unit = (given.label, given.unit) if given else ("", "")
    if label:
        return Quantity(label, unit)
    words = name.replace("_", " ").strip()
    return Quantity(words, unit) if as_words and len(words) > 1 else Quantity(name, unit, is_symbol=True)


def _usual_label(name: str, metric: Metric, column: Quantity, definition: Definition) -> str:
    """A metric that is named as epirun would name it, such as `total_cases`, takes its column's label."""
    # The capital may be a name's, so it can neither be dropped nor follow other words.
    is_capital = column.label[0].isupper() and not column.is_symbol

    def led_by(words: str) -> str:
        return f"{column.label}, {words}" if is_capital else f"{words} {column.label}"

    usual = {
        f"peak_{metric.column}": ("peak", led_by("daily peak" if column.per and is_capital else "peak")),
        f"peak_day_{metric.column}": ("peak_day", led_by("day of peak")),
        f"total_{metric.column}": ("total", led_by("total")),
        f"final_{metric.column}": ("at", f"{column.label} at the end" if not column.is_symbol else name),
    }
    for change in definition.interventions:
        usual[in_force_column(change.name)] = ("total", f"days under {change.name}")
    kind, label = usual.get(name, (None, name))
    return label if kind == metric.kind else name


def _days(definition: Definition) -> Iterator[Written]:
    """The expressions that stand for a day of the run."""
    for change in definition.interventions:
        yield from filter(None, (change.window.first, change.window.end, change.move and change.move.at))
    for value in definition.parameters.values():
        if isinstance(value, Schedule):
            yield from (day for day, _ in value.points)
    for metric in (definition.metrics or {}).values():
        yield from filter(None, (metric.window.first, metric.window.end, metric.at))
