"""Metrics: summary statistics of a run's daily rows, such as the peak incidence, its day and the final size."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from epirun.analysis.waves import Waves
from epirun.expressions.evaluate import Evaluator
from epirun.expressions.tree import ZERO, Node, walk
from epirun.model.form import Metric, Model, input_named
from epirun.model.metric_formulas import RESOLUTION, leaves_in, metric_leaf
from epirun.model.metrics import wave_column
from epirun.results import Floats, Mask
from epirun.solvers.request import Reduction, reduced

DAYS_A_YEAR = 365


def read_from_rows(model: Model, names: Iterable[str]) -> list[str]:
    """The metrics of daily rows that these are or need, each after any that gives its day."""
    every = model.all_metrics
    read = [own for name in names for own in leaves_in(every[name].formula or metric_leaf(name), "metric")]
    return list(dict.fromkeys([*(day for name in read if isinstance(day := every[name].argument, str)), *read]))


class Metrics:
    """Works out the metrics of daily rows that the named ones need, for runs that differ in their `varying` inputs."""

    def __init__(self, model: Model, names: Iterable[str], varying: Collection[str]):
        self.model, self._varying = model, list(varying)
        self._needed = {name: model.all_metrics[name] for name in read_from_rows(model, names)}
        parts = [part for m in self._needed.values() for part in (m.first, m.end, m.argument, m.discount)]
        self._nodes = list(dict.fromkeys(part for part in parts if isinstance(part, Node)))
        self._constants = Evaluator(self._nodes, map(input_named, varying), model.bound())

    def _sources(self, metric: Metric) -> list[str]:
        """The daily columns that a metric is worked out from."""
        if metric.kind != "wave":
            return [metric.column]
        incidence = wave_column(self.model.definition) or ""
        return [incidence, "Rt"] if metric.column.startswith(("above", "below")) else [incidence]

    def solver_reductions(self, stored: Collection[str]) -> tuple[dict[str, Reduction], list[str]]:
        """By metric, the reduction that the solver can make as it steps; and the columns whose rows must be kept.

        Those are the `stored` ones, and those of the other metrics. A metric of a kept column needs no reduction.
        """
        reductions, kept = {}, list(stored)
        for name, metric in self._needed.items():
            if reduction := _reduction(self.model, metric):
                reductions[name] = reduction
            else:
                kept += self._sources(metric)
        return {name: found for name, found in reductions.items() if self._needed[name].column not in kept}, kept

    def __call__(
        self, columns: Mapping[str, Floats], values: Mapping[str, Any] | None, reductions: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Each metric, with shape (runs,), and NaN in a run where it has no value.

        `columns` have shape (runs, rows), `values` are the varying inputs, and `reductions` are the solver's.
        """
        with np.errstate(all="ignore"):
            given = [np.asarray((values or {})[name], dtype=float) for name in self._varying]
            known: dict[Node | str, Any] = dict(zip(self._nodes, self._constants(given), strict=True))
        waves, days = None, self.model.days
        for name, metric in self._needed.items():
            first, end, argument = known[metric.first], known[metric.end], known[metric.argument]
            if metric.kind == "at":
                # A level also has a row for the end of the last day, which a count lacks.
                column = self.model.columns.get(metric.column)
                exists = (argument >= 0) & (argument <= (days - 1 if column and column.kind == "count" else days))
                first, end = argument, argument + 1
            else:
                exists = first < end
            if name in reductions:
                value = reductions[name][1 if metric.kind == "peak_day" else 0]
            elif metric.kind == "wave":
                incidence = columns[self._sources(metric)[0]]
                waves = waves or Waves(incidence[:, :days], columns["Rt"][:, :days] if "Rt" in columns else None)
                value = waves.measure(metric.column, int(argument))
            else:
                rows = _discounted(columns[metric.column], known[metric.discount], metric.present)
                value = _from_rows(metric, rows, first, end, argument)
            known[name] = value if np.all(exists) else np.where(exists, value, np.nan)
        return {name: known[name] for name in self._needed}


class MetricValues:
    """Gives the named metrics, among them formulas, from the metrics of daily rows."""

    def __init__(self, model: Model, names: Iterable[str], varying: Collection[str]):
        nodes = {name: model.all_metrics[name].formula or metric_leaf(name) for name in names}
        self._names, inputs = list(nodes), set(map(input_named, varying))
        given = ("metric", "baseline", RESOLUTION.op)
        self._leaves = [leaf for leaf in walk(nodes.values()) if leaf.op in given or leaf in inputs]
        self._evaluator = Evaluator(nodes.values(), self._leaves, model.bound())

    def __call__(self, read: Mapping[str, Floats], values: Mapping[str, Any], ok: Mask) -> dict[str, Floats]:
        """`values` has the varying inputs, and the baseline's results. A run that is not `ok` has no metrics.

        Nor has a formula that divides by 0.
        """
        given = (
            read[leaf.data] if leaf.op == "metric" else np.asarray(values[value_name(leaf)], float)
            for leaf in self._leaves
        )
        with np.errstate(all="ignore"):
            found = dict(zip(self._names, self._evaluator(given), strict=True))
        return {n: own if n in read else np.where(ok & np.isfinite(own), own, np.nan) for n, own in found.items()}


def peaks_at_the_end(model: Model, metric: Metric, day: float) -> bool:
    """Whether the metric's peak, which is on this day, is one only because the run ends there."""
    return bool(model.constant(metric.first) < day == model.days - 1)


def value_name(leaf: Node) -> str:
    """The name among a batch's values of an input, of a result of the baseline, or of RESOLUTION."""
    return leaf.data if leaf.op == "input" else f"{leaf.op} {leaf.data or ''}"


def _discounted(rows: Floats, rate: Any, present: int) -> Floats:
    """Each day's row at its present value."""
    if not np.any(rate):
        return rows
    return rows * (1 + np.reshape(rate, (-1, 1))) ** ((present - np.arange(rows.shape[1])) / DAYS_A_YEAR)


def _reduction(model: Model, metric: Metric) -> Reduction | None:
    """The metric as a running peak or sum, or None if it needs the daily rows."""
    column = model.columns.get(metric.column)
    if column is None or metric.kind not in ("peak", "peak_day", "total", "at") or metric.discount is not ZERO:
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
    """Each run's first day in the window on which the condition holds, or NaN."""
    met, day = reduced("peak", holds.astype(float), first, end)
    return np.where(met == 1, day, np.nan)
