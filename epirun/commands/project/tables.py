"""The tables of `epirun project`, and what the columns of its summary stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from epirun.analysis.fit.posterior import median_and_interval
from epirun.commands.project.outlook import Outlook, SeriesOutlook, hub_quantiles
from epirun.hubverse import LEVELS
from epirun.model.form import Model
from epirun.observation.series import Days
from epirun.quantity import Quantity
from epirun.results import Floats, Glossary, Table, by_variant, labelled, stack, table_from_rows

_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Entry:
    """A column of the summary: its median over the draws, and the ends of its 95% interval."""

    quantity: Quantity
    values: tuple[float, float, float]
    # Whether the terminal and the report show it. The default metrics only repeat what the series say.
    is_shown: bool = True
    is_week: bool = False


def entries_of(outlook: Outlook, averted: Mapping[str, Floats]) -> dict[str, Entry]:
    """By column, in the order of the summary. A metric keeps its name, whatever else would have had it."""
    entries = dict(entry for series in outlook.series for entry in _of_series(series, outlook.model))
    labels = outlook.quantities | {
        series.name: series.quantity.summed() for series in outlook.series if series.is_counted
    }
    said = {labels[series.name].label for series in outlook.series if series.is_counted}
    for name, draws in averted.items():
        quantity = replace(labels[name], label=f"{labels[name].label} averted")
        is_repeat = labels[name].label in said and all(series.name != name for series in outlook.series)
        entries[f"{name}_averted"] = Entry(quantity, median_and_interval(draws), not is_repeat)
    is_written = outlook.model.definition.metrics is not None
    for name, draws in outlook.metrics.items():
        is_shown = is_written or outlook.model.metrics[name].column == name
        entries[name] = Entry(outlook.quantities[name], median_and_interval(draws), is_shown)
    return entries


def _of_series(series: SeriesOutlook, model: Model) -> Iterator[tuple[str, Entry]]:
    label, interval = series.quantity.label, series.calendar.periods.interval
    if series.is_counted:
        total = replace(series.quantity.summed(), label=f"{label} in all")
        yield f"{series.name}_total", Entry(total, median_and_interval(series.drawn.sum(axis=1)))
    height = replace(series.quantity, label=f"{label} in the highest {interval}", per="")
    yield f"{series.name}_peak", Entry(height, median_and_interval(series.drawn.max(axis=1)))
    median, lower, upper = np.quantile(series.peak_days, [0.5, 0.025, 0.975], method="inverted_cdf").tolist()
    week = Quantity(f"end of the highest {interval} of {label}", is_day=True, start=model.start)
    yield f"{series.name}_peak_week", Entry(week, (median, lower, upper), is_week=True)


def tables(outlooks: Mapping[str, Outlook], entries: Mapping[str, Mapping[str, Entry]]) -> dict[str, Table]:
    """By file name, the rows of all variants."""
    projection, weekly = {}, {}
    for name, outlook in outlooks.items():
        own = [(series, series.calendar) for series in outlook.series]
        projection[name] = stack(_quantile_rows(s, outlook.model, c.reports.last, s.quantiles) for s, c in own)
        weekly[name] = stack(_quantile_rows(s, outlook.model, c.periods.last, hub_quantiles(s.drawn)) for s, c in own)
    summary = table_from_rows({"variant": name, **_cells(own)} for name, own in entries.items())
    starts = {outlook.model.start for outlook in outlooks.values()}
    if len(starts) == 1 and (start := starts.pop()):
        weeks = {name + end for own in entries.values() for name in own if own[name].is_week for end in _ENDS}
        summary |= {name: np.datetime64(start, "D") + summary[name].astype("timedelta64[D]") for name in weeks}
    return {"projection": by_variant(projection), "weekly": by_variant(weekly), "summary": summary}


def _quantile_rows(series: SeriesOutlook, model: Model, days: Days, quantiles: Floats) -> Table:
    times = {"date": model.dates(days)} if model.start else {"day": days}
    rows = {name: np.repeat(own, len(LEVELS)) for name, own in times.items()}
    return labelled(rows | {"quantile": np.tile(LEVELS, len(days)), "value": quantiles.T.ravel()}, series=series.name)


def _cells(entries: Mapping[str, Entry]) -> dict[str, float]:
    cells = {name + end: value for name, own in entries.items() for end, value in zip(_ENDS, own.values, strict=True)}
    # A metric may be named as another's bound is.
    return cells | {name: own.values[0] for name, own in entries.items()}


def summary(entries: Mapping[str, Mapping[str, Entry]]) -> tuple[Table, Glossary]:
    """The table for the terminal and the report, with what its columns stand for."""
    shown = {variant: {name: f for name, f in own.items() if f.is_shown} for variant, own in entries.items()}
    quantities = {variant: {name: entry.quantity for name, entry in own.items()} for variant, own in shown.items()}
    columns = {name: quantity for own in reversed(quantities.values()) for name, quantity in own.items()}
    intervals = {name: (f"{name}_lower", f"{name}_upper") for name in columns}
    note = "Under each median is its 95% interval."
    table = table_from_rows({"variant": variant, **_cells(own)} for variant, own in shown.items())
    return table, Glossary(columns, intervals=intervals, own=quantities, interval_note=note)
