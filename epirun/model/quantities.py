"""The labels and units of a model's columns, metrics and inputs: those given, or else those that follow from it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from epirun.expressions.tree import name as name_node
from epirun.model.columns import in_force_column
from epirun.model.definition import Definition, Labelling, Schedule, Window, Written
from epirun.model.form import Model, strain_column
from epirun.model.metrics import wave_column
from epirun.quantity import Quantity


class Quantities:
    """By name, the quantities of models that are shown together. Each says only what is true of all that have it."""

    def __init__(self, models: Iterable[Model]):
        self._models = list(models)
        self._found: dict[tuple[object, str], Quantity] = {}

    def column(self, name: str) -> Quantity:
        """A daily column: an output, a compartment, a reproduction number or a parameter."""
        return self._shared(_column, name, Quantity(name, is_symbol=True))

    def input(self, name: str) -> Quantity:
        """What a sweep or a fit changes: a parameter, `population`, or an initial count such as `initial.E`."""
        quantity = self._shared(_input, name, Quantity(name, is_symbol=True))
        # A unit says that the author thinks of it as a length of time. A baseline may not use a day at all.
        if quantity.unit or not any(_is_day(model.definition, name) for model in self._models):
            return quantity
        starts = {model.start for model in self._models}
        return replace(quantity, is_day=True, start=starts.pop() if len(starts) == 1 else None)

    def metric(self, name: str) -> Quantity:
        """A column of the summary."""
        return self._shared(_metric, name, _quantity(name, None, as_words=True))

    def _shared(self, of_model: Callable[[Model, str], Quantity | None], name: str, plain: Quantity) -> Quantity:
        if (of_model, name) not in self._found:
            own = dict.fromkeys(filter(None, (of_model(model, name) for model in self._models)))
            self._found[of_model, name] = _common(list(own), plain)
        return self._found[of_model, name]


def _common(own: list[Quantity], plain: Quantity) -> Quantity:
    """What these have in common. Where they differ, it is as in `plain`."""
    common = own[0] if own else plain
    for fields in (("label", "is_symbol"), ("unit", "per"), ("is_day",), ("start",)):
        if any(getattr(other, field) != getattr(common, field) for other in own for field in fields):
            common = replace(common, **{field: getattr(plain, field) for field in fields})
    return common


def _column(model: Model, name: str) -> Quantity | None:
    definition = model.definition
    if output := definition.outputs.get(name):
        quantity = _quantity(name, definition.labels.get(name), as_words=True)
        return quantity.per_day() if output.kind == "count" else quantity
    if name in definition.parameters or name in definition.compartments:
        return _quantity(name, definition.labels.get(name))
    for compartment in (compartment for compartment in definition.compartments if name == strain_column(compartment)):
        return Quantity(f"R_eff of {_quantity(compartment, definition.labels.get(compartment)).label}")
    return None


def _input(model: Model, name: str) -> Quantity | None:
    if name == "population":
        return Quantity(name)
    if not name.startswith("initial."):
        return _column(model, name)
    inner = _column(model, name.removeprefix("initial."))
    return inner and (Quantity(name, is_symbol=True) if inner.is_symbol else Quantity(f"{inner.label} at the start"))


def _metric(model: Model, name: str) -> Quantity | None:
    if name in model.terms and name not in model.metrics:
        return Quantity(name.replace("_", " "))
    if name not in model.metrics:
        counted = _column(model, name.removesuffix("_averted")) if name.endswith("_averted") else None
        return counted and Quantity(f"{counted.summed().label} averted", counted.unit)
    metric = model.metrics[name]
    measured = (wave_column(model.definition) or "") if metric.kind == "wave" else metric.measured
    column = _column(model, measured) or Quantity(measured, is_symbol=True)
    quantity = _quantity(_usual_label(model, name, column), model.definition.metric_labels.get(name), as_words=True)
    measure = metric.column if metric.kind == "wave" else metric.kind
    if quantity.unit:
        return quantity
    if measure.endswith("_day") or measure.startswith("first_"):
        return replace(quantity, is_day=True, start=model.start)
    if measure in ("total", "size"):
        return replace(quantity, unit=column.unit if column.per else "")
    if measure not in ("peak", "at"):
        return quantity
    # "cases" makes a unit, as in "900 cases a day", but a heading such as "All infections" does not.
    is_noun = column.per and column.label[0].islower() and column.label.casefold() not in quantity.label.casefold()
    return replace(quantity, unit=column.unit or (column.summed().label if is_noun else ""), per=column.per)


def _quantity(name: str, given: Labelling | None, as_words: bool = False) -> Quantity:
    """Outputs and metrics are mostly named by words, and parameters and compartments by symbols."""
    label, unit = (given.label, given.unit) if given else ("", "")
    if label:
        return Quantity(label, unit)
    words = name.replace("_", " ").strip()
    return Quantity(words, unit) if as_words and len(words) > 1 else Quantity(name, unit, is_symbol=True)


def _usual_label(model: Model, name: str, column: Quantity) -> str:
    """A metric that is named as epirun would name it, such as `total_cases`, takes its column's label."""
    metric, written = model.metrics[name], (model.definition.metrics or {}).get(name)
    # The capital may be a name's, so it can neither be dropped nor follow other words.
    is_capital = column.label[:1].isupper() and not column.is_symbol

    def led_by(words: str) -> str:
        label = column.summed().label if column.per else column.label
        return f"{label}, {words}" if is_capital else f"{words} {label}"

    usual = {
        f"peak_{metric.column}": ("peak", led_by("daily peak" if column.per and is_capital else "peak")),
        f"peak_day_{metric.column}": ("peak_day", led_by("day of peak")),
        f"total_{metric.column}": ("total", led_by("total")),
    }
    if not column.is_symbol and (written is None or written.window == Window()):
        usual[f"final_{metric.column}"] = ("at", f"{column.label} at the end")
    for change in model.definition.interventions:
        usual[in_force_column(change.name)] = ("total", f"days under {change.name}")
    kind, label = usual.get(name, (None, name))
    return label if kind == metric.kind else name


def _is_day(definition: Definition, parameter: str) -> bool:
    """Whether a parameter is written as a date, or stands for a day of the run."""
    value = definition.parameters.get(parameter)
    is_date = isinstance(value, Written) and value.is_date
    return is_date or any(day.node is name_node(parameter) for day in _days(definition))


def _days(definition: Definition) -> Iterator[Written]:
    for change in definition.interventions:
        yield from filter(None, (change.window.first, change.window.end, change.move and change.move.at))
    for value in definition.parameters.values():
        if isinstance(value, Schedule):
            yield from (day for day, _ in value.points)
    for metric in (definition.metrics or {}).values():
        yield from filter(None, (metric.window.first, metric.window.end, metric.at))
