"""The tables of `epirun project`, and what the columns of its summary stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.simulation import time_columns
from epirun.commands.project.projected import ProjectedSeries, ProjectedVariant, central, quantiles_of
from epirun.hubverse import LEVELS
from epirun.model.form import Model
from epirun.observation.series import Days
from epirun.quantity import Quantity
from epirun.results import Floats, Glossary, Table, by_variant, labelled, stack, table_from_rows
from epirun.writers.wording import without_traces

_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Statistic:
    """A column of the summary: its median over the draws, and the ends of its 95% interval."""

    quantity: Quantity
    values: tuple[float, float, float]
    # Whether the terminal and the report show it. The default metrics only repeat what the series say.
    is_shown: bool = True
    is_week: bool = False
    # For a count of events, the size beside which a trace is shown as 0. The files keep every digit.
    scale: float | None = None

    @property
    def shown(self) -> Sequence[float]:
        """The values for sentences, the terminal and the report."""
        return self.values if self.scale is None else without_traces(self.values, self.scale)


def statistics_of(projection: ProjectedVariant, averted: Mapping[str, Floats]) -> dict[str, Statistic]:
    """By column, in the order of the summary. A metric keeps its name, whatever else would have had it."""
    statistics = dict(statistic for series in projection.series for statistic in _of_series(series, projection.model))
    labels = projection.quantities | {
        series.name: series.quantity.summed() for series in projection.series if series.is_counted
    }
    said = {labels[series.name].label for series in projection.series if series.is_counted}
    for name, draws in averted.items():
        quantity = replace(labels[name], label=f"{labels[name].label} averted")
        is_repeat = labels[name].label in said and all(series.name != name for series in projection.series)
        total = abs(float(np.median(projection.totals[name])))
        statistics[f"{name}_averted"] = Statistic(quantity, central(draws), not is_repeat, scale=total)
    is_written = projection.model.definition.metrics is not None
    for name, draws in projection.metrics.items():
        model, metric = projection.model, projection.model.metrics[name]
        is_count = metric.measured in model.compartments or (
            (output := model.definition.outputs.get(metric.measured)) and output.kind == "count"
        )
        is_shown = is_written or metric.column == name
        statistics[name] = Statistic(
            projection.quantities[name], central(draws), is_shown, scale=0 if is_count else None
        )
    return statistics


def _of_series(series: ProjectedSeries, model: Model) -> Iterator[tuple[str, Statistic]]:
    label, interval = series.quantity.label, series.calendar.periods.interval
    if series.is_counted:
        total = replace(series.quantity.summed(), label=f"{label} in all")
        yield f"{series.name}_total", Statistic(total, central(series.drawn.sum(axis=1)))
    height = replace(series.quantity, label=f"{label} in the highest {interval}", per="")
    yield f"{series.name}_peak", Statistic(height, central(series.drawn.max(axis=1)))
    week = Quantity(f"end of the highest {interval} of {label}", is_day=True, start=model.start)
    yield f"{series.name}_peak_week", Statistic(week, central(series.peak_days), is_week=True)


def tables(
    projections: Mapping[str, ProjectedVariant], statistics: Mapping[str, Mapping[str, Statistic]]
) -> dict[str, Table]:
    """By file name, the rows of all variants."""
    own_periods, weekly = {}, {}
    for name, projection in projections.items():
        model, every = projection.model, projection.series
        own_periods[name] = stack(_quantile_rows(own, model, own.calendar.reports.last, own.quantiles) for own in every)
        weekly[name] = stack(
            _quantile_rows(own, model, own.calendar.periods.last, quantiles_of(own.drawn)) for own in every
        )
    summary = table_from_rows({"variant": name, **_cells(own)} for name, own in statistics.items())
    starts = {projection.model.start for projection in projections.values()}
    if len(starts) == 1 and (start := starts.pop()):
        weeks = {name + end for own in statistics.values() for name in own if own[name].is_week for end in _ENDS}
        summary |= {name: np.datetime64(start, "D") + summary[name].astype("timedelta64[D]") for name in weeks}
    over = by_variant({name: _over_rows(projection) for name, projection in projections.items()})
    found = {"projection": by_variant(own_periods), "weekly": by_variant(weekly), "summary": summary}
    return found | ({"outbreak_over": over} if over else {})


def _over_rows(projection: ProjectedVariant) -> Table:
    if projection.over is None:
        return {}
    return time_columns(projection.model, projection.over_days) | {"probability": projection.over}


def _quantile_rows(series: ProjectedSeries, model: Model, days: Days, quantiles: Floats) -> Table:
    times = {"date": model.dates(days)} if model.start else {"day": days}
    rows = {name: np.repeat(own, len(LEVELS)) for name, own in times.items()}
    return labelled(rows | {"quantile": np.tile(LEVELS, len(days)), "value": quantiles.T.ravel()}, series=series.name)


def _cells(statistics: Mapping[str, Statistic], are_shown: bool = False) -> dict[str, float]:
    values = {name: own.shown if are_shown else own.values for name, own in statistics.items()}
    cells = {name + end: value for name, own in values.items() for end, value in zip(_ENDS, own, strict=True)}
    # A metric may be named as another's bound is.
    return cells | {name: own[0] for name, own in values.items()}


def summary(statistics: Mapping[str, Mapping[str, Statistic]]) -> tuple[Table, Glossary]:
    """The table for the terminal and the report, with what its columns stand for."""
    shown = {variant: {name: f for name, f in own.items() if f.is_shown} for variant, own in statistics.items()}
    quantities = {
        variant: {name: statistic.quantity for name, statistic in own.items()} for variant, own in shown.items()
    }
    columns = {name: quantity for own in reversed(quantities.values()) for name, quantity in own.items()}
    intervals = {name: (f"{name}_lower", f"{name}_upper") for name in columns}
    note = "Under each median is its 95% interval."
    table = table_from_rows({"variant": variant, **_cells(own, are_shown=True)} for variant, own in shown.items())
    return table, Glossary(columns, intervals=intervals, own=quantities, interval_note=note)
