"""The tables of `epirun optimise`, and what the columns of its summary stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epirun.analysis.decision.appraisal import Performance, known_mean
from epirun.analysis.ensemble import central_interval
from epirun.commands.optimise.choices import BEFORE
from epirun.commands.optimise.decision import Appraised, Decision
from epirun.commands.optimise.labels import aim_quantity, chosen_aim, metric_of
from epirun.quantity import Quantity
from epirun.results import Floats, Glossary, Table, by_variant, labelled, stack, table_from_rows
from epirun.writers.wording import mean_range_note

AIM_COLUMNS = ("objective", "objective_2")


def tables(decisions: Mapping[str, Decision]) -> dict[str, Table]:
    """By file name, the tables that at least one variant has."""
    found = {"summary": _summary_table(decisions)}
    for file, rows in (("schedule", _schedule), ("front", _front), ("sensitivity", _sensitivity)):
        if table := by_variant({name: rows(decision) for name, decision in decisions.items()}):
            found[file] = table
    return found


def _summary_table(decisions: Mapping[str, Decision]) -> Table:
    rows = [{"variant": name, **_row(own, own.answer), "status": own.status} for name, own in decisions.items()]
    # A variant with nothing to choose must not decide the order of the columns.
    table, order = (
        table_from_rows(rows),
        dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row),
    )
    return {name: table[name] for name in (*(name for name in order if name != "status"), "status")}


def _row(decision: Decision, point: Appraised, has_periods: bool = False) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for choice, values in decision.chosen(point.values).items():
        if choice.labels:
            row[choice.name] = BEFORE.join(choice.queue(values))
        elif choice.is_single:
            row[choice.name] = float(values[0])
        elif has_periods:
            row |= {f"{choice.name}@{first}": value for (first, _), value in zip(choice.periods, values, strict=True)}
    row = {str(name): value for name, value in row.items()} | _objectives(decision, point.own)
    for name in decision.model.metrics:
        row[name] = known_mean(values := point.own.metrics[name])
        if len(values) > 1:
            ends = dict(zip((f"{name}_lower", f"{name}_upper"), _interval(values), strict=True))
            row |= {column: end for column, end in ends.items() if column not in decision.model.metrics}
    for index, constraint in enumerate(decision.goals.constraints):
        row[constraint.column] = point.check.probabilities[index]
        if decision.draws.is_independent:
            row[f"{constraint.column}_se"] = point.check.standard_errors[index]
    return row


def _objectives(decision: Decision, performance: Performance) -> dict[str, float]:
    """A chosen value is given as it is, since the mean of its copies may differ in the last digit."""
    means = (own[0] if np.ptp(own) == 0 else known_mean(own) for own in performance.aims)
    return {name: mean for name, mean in zip(AIM_COLUMNS, means, strict=False) if name not in decision.model.metrics}


def _interval(values: Floats) -> list[float]:
    known = values[np.isfinite(values)]
    return central_interval(known) if len(known) else [np.nan, np.nan]


def _schedule(decision: Decision) -> Table:
    def rows() -> Iterator[Table]:
        for choice, values in decision.chosen().items():
            if choice.periods:
                first, end = np.array(choice.periods).T
                dates = {"date": decision.model.dates(first)} if decision.model.start else {}
                yield labelled(
                    {"day": first, **dates, "days": end - first, "value": values}, parameter=str(choice.name)
                )

    return stack(rows())


def _front(decision: Decision) -> Table:
    return table_from_rows({"point": index, **_row(decision, own, True)} for index, own in enumerate(decision.front))


def _sensitivity(decision: Decision) -> Table:
    """The answer and its deviations, all on the draws that check it."""

    def row(choice: str, offset: float, change: str, found: Performance) -> dict[str, Any]:
        metrics = {name: known_mean(found.metrics[name]) for name in decision.model.metrics}
        shares = {own.column: share for own, share in zip(decision.goals.constraints, found.probabilities, strict=True)}
        return _objectives(decision, found) | metrics | shares | {"choice": choice, "offset": offset, "change": change}

    rows = [row(str(own.choice.name), own.offset, own.words, own.performance) for own in decision.deviations]
    table = table_from_rows([row("", 0.0, "none", decision.answer.check), *rows]) if rows else {}
    return {name: table[name] for name in ("choice", "offset", "change") if table} | table


def summary(decisions: Mapping[str, Decision]) -> tuple[Table, Glossary]:
    """The table for the terminal and the report, with what its columns stand for."""
    own = {name: dict(_shown_columns(decision)) for name, decision in decisions.items()}
    columns = {name: quantity for quantities in reversed(own.values()) for name, quantity in quantities.items()}
    full = _summary_table(decisions)
    intervals = {name: (f"{name}_lower", f"{name}_upper") for name in columns if f"{name}_lower" in full}
    shown = {"variant", "status", *columns, *(end for ends in intervals.values() for end in ends)}
    cells = (zip(full[name], full[lower], full[upper], strict=True) for name, (lower, upper) in intervals.items())
    note = mean_range_note("draws", (cell for column in cells for cell in column))
    glossary = Glossary(columns, intervals=intervals, own=own, interval_note=note)
    return {name: column for name, column in full.items() if name in shown}, glossary


def _shown_columns(decision: Decision) -> Iterator[tuple[str, Quantity]]:
    """Not an objective that repeats another column, the default metrics that no goal uses, or an order."""
    for choice, values in decision.chosen().items():
        if choice.is_single:
            # As a date it would be rounded, perhaps to one that is too late.
            is_between_days = choice.quantity.is_day and values[0] % 1
            yield (
                choice.name,
                replace(choice.quantity, is_day=False, unit="day") if is_between_days else choice.quantity,
            )
    for column, aim in zip(AIM_COLUMNS, decision.goals.aims, strict=False):
        if not chosen_aim(decision, aim) and metric_of(decision, aim.node) not in decision.model.metrics:
            yield column, aim_quantity(decision, aim)
    for name in decision.model.metrics:
        if decision.model.definition.metrics is not None or name in decision.goals.metrics:
            yield name, decision.quantity(name)
    for constraint in decision.goals.constraints:
        yield constraint.column, Quantity(f"probability of '{constraint.name}'")
