"""Metrics from daily rows."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from epirun.analysis.waves import Waves
from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import Node
from epirun.model.form import Metric, Model, input_named
from epirun.model.metrics import wave_column
from epirun.results import Floats
from epirun.solvers.request import Reduction, reduced


class Metrics:
    """Works out the named metrics for runs that differ in their `varying` inputs."""

    def __init__(self, model: Model, names: Iterable[str], varying: Collection[str] = ()):
        self.model, self.names, self._varying = model, list(names), list(varying)
        days = [day for name in self.names if isinstance(day := model.metrics[name].argument, str)]
        # Those that give another's day come first.
        self._needed = {name: model.metrics[name] for name in (*days, *self.names)}
        nodes = [n for m in self._needed.values() for n in (m.first, m.end, m.argument) if isinstance(n, Node)]
        self._nodes = list(dict.fromkeys(nodes))
        self._constants = Evaluator(self._nodes, map(input_named, varying), model.bound())

    def _sources(self, metric: Metric) -> list[str]:
        if metric.kind != "wave":
            return [metric.column]
        return [wave_column(self.model.definition) or ""] + ["Rt"] * metric.column.startswith(("above", "below"))

    def in_solver(self, stored: Collection[str]) -> tuple[dict[str, Reduction], list[str]]:
        """By metric, what the solver can reduce as it goes; and the columns whose rows the others need."""
        reductions = {name: _reduction(self.model, metric) for name, metric in self._needed.items()}
        kept = [
            *stored,
            *(c for name, each in reductions.items() if not each for c in self._sources(self._needed[name])),
        ]
        possible = {name: each for name, each in reductions.items() if each is not None}
        return {n: each for n, each in possible.items() if self._needed[n].column not in kept}, kept

    def __call__(
        self,
        columns: Mapping[str, Floats],
        values: Mapping[str, Any] | None = None,
        reductions: Mapping[str, Floats] | None = None,
    ) -> dict[str, Floats]:
        """`columns` have shape (runs, rows). A metric that has no value in a run is NaN there."""
        with np.errstate(all="ignore"):
            given = [np.asarray((values or {})[name], dtype=float) for name in self._varying]
            known: dict[Node | str, Any] = dict(zip(self._nodes, self._constants(given), strict=True))
        waves = None
        for name, metric in self._needed.items():
            first, end, argument = known[metric.first], known[metric.end], known[metric.argument]
            if metric.kind == "at":
                counted = metric.column in self.model.columns and self.model.columns[metric.column].kind == "count"
                exists = (argument >= 0) & (argument <= self.model.days - counted)
                first, end = argument, argument + 1
            else:
                exists = first < end
            if reductions and name in reductions:
                value = reductions[name][int(metric.kind == "peak_day")]
            elif metric.kind == "wave":
                days, cases = self.model.days, columns[self._sources(metric)[0]]
                waves = waves or Waves(cases[:, :days], columns["Rt"][:, :days] if "Rt" in columns else None)
                value = waves.measure(metric.column, int(argument))
            else:
                value = _from_rows(metric, columns[metric.column], first, end, argument)
            known[name] = value if np.all(exists) else np.where(exists, value, np.nan)
        return {name: known[name] for name in self.names}


def why_empty(model: Model, name: str) -> str:
    """A warning for a metric that has no value."""
    metric = model.metrics[name]
    if isinstance(metric.argument, str):
        reason = f"it is taken at '{metric.argument}', which is empty"
    elif metric.kind == "wave":
        reason = f"there is no wave {metric.argument.data:g}"
    elif model.constant(metric.first) >= model.constant(metric.end):
        reason = f"its window holds none of the run's days 0 to {model.days - 1}"
    elif metric.kind.startswith("first"):
        verb = "falls below" if metric.kind == "first_below" else "rises above"
        reason = f"{metric.column} never {verb} {model.constant(metric.argument):g}"
        reason += " after its peak" if metric.kind == "first_below" else ""
    elif metric.kind == "at" and not 0 <= (day := model.constant(metric.argument)) <= model.days:
        reason = f"day {day:g} is outside the run"
    else:
        reason = "what it measures is undefined"
    return f"The metric '{name}' is empty: {reason}."


def _reduction(model: Model, metric: Metric) -> Reduction | None:
    column = model.columns.get(metric.column)
    if column is None or metric.kind not in ("peak", "peak_day", "total", "at"):
        return None
    if metric.kind != "at":
        return Reduction("total" if metric.kind == "total" else "peak", column, metric.first, metric.end)
    day = metric.argument
    return None if isinstance(day, str) else Reduction("total", column, day, day + 1)


def _from_rows(metric: Metric, rows: Floats, first: Any, end: Any, threshold: Any) -> Floats:
    if metric.kind in ("total", "at"):
        return reduced("total", rows, first, end)[0]
    if metric.kind == "first_above":
        return _first_day(rows > np.reshape(threshold, (-1, 1)), first, end)
    peak, day = reduced("peak", rows, first, end)
    if metric.kind == "first_below":
        return _first_day(rows < np.reshape(threshold, (-1, 1)), day, end)
    return day if metric.kind == "peak_day" else peak


def _first_day(holds: Any, first: Any, end: Any) -> Floats:
    met, day = reduced("peak", holds.astype(float), first, end)
    return np.where(met == 1, day, np.nan)
