"""One run of a model, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from epirun.analysis.metrics import why_empty
from epirun.analysis.runs import Runner
from epirun.model.columns import shortfall_column, unused_column
from epirun.model.form import Model, is_constant
from epirun.model.infection import reproduction_systems
from epirun.model.totals import Totals
from epirun.results import Floats, Table, table_from_rows
from epirun.solvers.request import Settings
from epirun.writers.wording import number_text


@dataclass(frozen=True)
class Simulation:
    model: Model
    daily: Table
    # Empty without strata.
    daily_by_group: Table
    # Empty without triggers.
    events: Table
    metrics: dict[str, float]
    # For each intervention, the stretches of time in which it is in force. A move's has no length.
    spans: dict[str, list[tuple[float, float]]]
    warnings: list[str]
    engine: str
    # For each output that is a count: its total in each run.
    totals: dict[str, Floats]
    # For many runs: each column's quantiles by day, and each run's metrics. `daily` then holds means.
    bands: dict[str, Floats] = field(default_factory=dict)
    runs: Table = field(default_factory=dict)


def daily_columns(model: Model) -> list[str]:
    """The columns of daily.csv, after the day and the date."""
    definition, columns = model.definition, model.columns
    reproduction = list(reproduction_systems(model)) or ["Rt"] * ("Rt" in columns)
    changing = [name for name in definition.parameters if name in columns and not is_constant(columns[name].node)]
    unused = [name for flow in definition.flows if (name := unused_column(flow.name)) in columns]
    return list(dict.fromkeys([*definition.compartments, *definition.outputs, *reproduction, *changing, *unused]))


def group_columns(model: Model) -> list[str]:
    """The columns of daily_by_group.csv, after the labels: what is counted by group, or differs by it."""
    return [
        name
        for name in daily_columns(model)
        if name in model.group_columns and (name not in model.parameters or model.parameters[name].grouped)
    ]


def ratio_columns(model: Model) -> list[str]:
    """The outputs whose total is not the sum over the groups."""
    totals, by_group = Totals.for_model(model), model.group_columns
    return [name for name in model.definition.outputs if name in by_group and not totals.adds_up(by_group[name])]


def count_totals(model: Model, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    outputs = model.definition.outputs
    return {name: columns[name].sum(axis=1) for name, output in outputs.items() if output.kind == "count"}


def time_columns(model: Model) -> Table:
    days = np.arange(model.days)
    return {"day": days, "date": model.dates(days)} if model.start else {"day": days}


def simulate_model(model: Model, settings: Settings | None = None) -> Simulation:
    shown = daily_columns(model)
    moves = [each.name for each in model.definition.interventions if shortfall_column(each.name) in model.columns]
    by_group = group_columns(model)
    columns = [*shown, *map(shortfall_column, moves)]
    runner = Runner(model, columns, model.metrics, (), settings, group_columns=by_group, events=True)
    runs = runner.run()
    if not runs.ok[0]:
        raise runner.solver.failure(runs.batch)
    daily = time_columns(model) | {name: runs.columns[name][0, : model.days] for name in shown}
    metrics = {name: float(values[0]) for name, values in runs.metrics.items()}
    warnings = [why_empty(model, name) for name, value in metrics.items() if np.isnan(value)]
    for name in moves:
        if (short := runs.columns[shortfall_column(name)][0, -1]) > 0:
            warnings.append(
                f"The move '{name}' found {number_text(short)} fewer people than it asks for, and moved the rest."
            )
    events = [(model.jumps[jump], t) for jump, t in runs.batch.events.get(0, ())]
    return Simulation(
        model,
        daily,
        by_group_table(model, {name: rows[0] for name, rows in runs.group_columns.items()}),
        _event_table(model, [{"intervention": jump.name, "t": t, "state": jump.event} for jump, t in events]),
        metrics,
        spans_in_force(model, [(jump.name, t) for jump, t in events]),
        warnings + _column_warnings(model, daily),
        " and ".join(runner.solver.engines(runs.batch)),
        count_totals(model, runs.columns),
    )


def spans_in_force(model: Model, switches: Sequence[tuple[str, float]] = ()) -> dict[str, list[tuple[float, float]]]:
    spans = {}
    for each in model.definition.interventions:
        times = [t for name, t in switches if name == each.name] + [model.days]
        if not each.when:
            times = [float(model.constant(edge)) for edge in model.windows[each.name]]
        pairs = [(max(first, 0), min(end, model.days)) for first, end in zip(times[::2], times[1::2], strict=False)]
        spans[each.name] = [(first, end) for first, end in pairs if first < end or (each.move and first == end)]
    return spans


def by_group_table(model: Model, columns: Mapping[str, Floats]) -> Table:
    """From columns of shape (groups, rows)."""
    if not columns:
        return {}
    groups = np.array(model.strata.groups, dtype=object)
    table = {name: np.repeat(column, len(groups)) for name, column in time_columns(model).items()}
    table |= {name: np.tile(groups[:, axis], model.days) for axis, name in enumerate(model.strata.labels)}
    return table | {name: rows[:, : model.days].T.ravel() for name, rows in columns.items()}


def _event_table(model: Model, rows: list[dict[str, object]]) -> Table:
    if not any(jump.event for jump in model.jumps):
        return {}
    return table_from_rows(rows) or {
        "intervention": np.empty(0, object),
        "t": np.empty(0),
        "state": np.empty(0, object),
    }


def _column_warnings(model: Model, daily: Table) -> list[str]:
    warnings = []
    if "R_eff" in daily and not model.definition.initial and not daily.get("cases", np.ones(1)).any():
        warnings.append("Nobody is ever infected. Put some people in an infectious compartment, under `initial`.")
    for flow in model.definition.flows:
        unused = daily.get(unused_column(flow.name))
        # Rounding leaves a trace on the day that the source empties.
        if unused is not None and unused.sum() > 1e-6:
            warnings.append(
                f"'{flow.name}' runs out of people in {flow.source} on day {np.argmax(unused > 1e-9)}, and "
                f"{number_text(unused.sum())} of its total go unused. "
                f"The column {unused_column(flow.name)} has them by day."
            )
    for name in model.definition.outputs:
        if (undefined := ~np.isfinite(daily[name])).any():
            warnings.append(f"The output '{name}' is infinite or undefined, first on day {np.argmax(undefined)}.")
    return warnings
