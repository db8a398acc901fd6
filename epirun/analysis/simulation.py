"""One deterministic run of a model: its ODEs solved, and the solution laid out as daily tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from epirun.analysis.baseline import paired
from epirun.analysis.maps import MapMaker, Maps
from epirun.analysis.runs import Runner
from epirun.model.columns import shortfall_column, unused_column
from epirun.model.form import Model, is_constant
from epirun.model.infection import reproduction_systems
from epirun.model.totals import Totals
from epirun.results import Floats, Table
from epirun.solvers.request import Settings

# Stretches of time, each from its first instant to its end, in days.
Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class Simulation:
    """The results of one run, or of an ensemble of runs, whose daily tables then hold means."""

    model: Model
    daily: Table
    # Empty without strata.
    daily_by_group: Table
    metrics: dict[str, float]
    # By intervention, when it is in force. A move's span has no length.
    spans: dict[str, Spans]
    engine: str
    # By output that is a count, its cumulative incidence over all days, with shape (runs,).
    totals: dict[str, Floats]
    # The switches of triggers.
    events: Table = field(default_factory=dict)
    # A single run also has, by move, the people asked for but not found.
    shortfalls: dict[str, float] = field(default_factory=dict)
    # An ensemble also has each column's quantiles, with shape (quantiles, days), and a row for each run.
    bands: dict[str, Floats] = field(default_factory=dict)
    runs: Table = field(default_factory=dict)
    maps: Maps | None = None


def simulate_model(model: Model, settings: Settings, compared: Mapping[str, Floats] | None = None) -> Simulation:
    """Solve the model once, with its own parameter values. A run that fails raises the solver's error.

    `compared` has the baseline's values, if a metric needs them.
    """
    shown = daily_columns(model)
    moves = {
        move.name: column
        for move in model.definition.interventions
        if (column := shortfall_column(move.name)) in model.columns
    }
    columns, by_group, maker = [*shown, *moves.values()], group_columns(model), MapMaker(model)
    runner = Runner(
        model, columns, model.metrics, (), settings, group_columns=by_group, events=True, maps=maker.requests
    )
    runs = runner.run(paired(compared or {}, 1))
    if not runs.ok[0]:
        raise runner.solver.failure(runs.batch)
    maker.add(runs.batch)
    events = [(model.jumps[jump], t) for jump, t in runs.batch.events.get(0, ())]
    return Simulation(
        model,
        time_columns(model) | {name: runs.columns[name][0, : model.days] for name in shown},
        by_group_table(model, {name: rows[0] for name, rows in runs.group_columns.items()}),
        {name: float(values[0]) for name, values in runs.metrics.items()},
        spans_in_force(model, [(jump.name, t) for jump, t in events]),
        " and ".join(sorted(runs.batch.engines)),
        count_totals(model, runs.columns),
        events=event_table(model, runs.batch.events),
        shortfalls={name: runs.columns[column][0, -1] for name, column in moves.items()},
        maps=maker.maps(),
    )


def time_columns(model: Model, days: NDArray[np.integer] | None = None) -> Table:
    """The column `day`, by default of the whole run, and the column `date` if the model has a start date."""
    days = np.arange(model.days) if days is None else days
    return {"day": days, "date": model.dates(days)} if model.start else {"day": days}


def daily_columns(model: Model) -> list[str]:
    """The columns of daily.csv, after the day and the date."""
    definition, columns = model.definition, model.columns
    reproduction = reproduction_systems(model) or columns.keys() & {"Rt"}
    changing = [name for name in definition.parameters if name in columns and not is_constant(columns[name].node)]
    unused = [name for flow in definition.flows if (name := unused_column(flow.name)) in columns]
    return list(dict.fromkeys([*definition.compartments, *definition.outputs, *reproduction, *changing, *unused]))


def group_columns(model: Model) -> list[str]:
    """The columns of daily_by_group.csv, after the labels: what is counted by group, or differs by it."""
    if not model.strata.within_cell.labels:
        return []
    return [
        name
        for name in daily_columns(model)
        if name in model.group_columns and (name not in model.parameters or model.parameters[name].grouped)
    ]


def ratio_columns(model: Model) -> list[str]:
    """The outputs whose total is not the sum over the groups, such as a prevalence per 100,000."""
    totals, by_group = Totals.for_model(model), model.group_columns
    return [name for name in model.definition.outputs if name in by_group and not totals.adds_up(by_group[name])]


def count_totals(model: Model, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """The cumulative incidence of each output that is a count, from columns of shape (runs, days)."""
    outputs = model.definition.outputs
    return {name: columns[name].sum(axis=1) for name, output in outputs.items() if output.kind == "count"}


def spans_in_force(model: Model, switches: Sequence[tuple[str, float]] = ()) -> dict[str, Spans]:
    """By intervention, when it is in force. `switches` has the name and time of each trigger's turning on or off."""
    spans = {}
    for intervention in model.definition.interventions:
        if intervention.when:
            times = [t for name, t in switches if name == intervention.name] + [model.days]
        else:
            times = [float(model.constant(edge)) for edge in model.windows[intervention.name]]
        pairs = [(max(first, 0), min(end, model.days)) for first, end in zip(times[::2], times[1::2], strict=False)]
        spans[intervention.name] = [
            (first, end) for first, end in pairs if first < end or (intervention.move and first == end)
        ]
    return spans


def by_group_table(model: Model, columns: Mapping[str, Floats]) -> Table:
    """A long table with a row for each day and group, from columns of shape (groups, days)."""
    if not columns:
        return {}
    strata = model.strata.within_cell
    groups = np.array(strata.groups, dtype=object)
    table = {name: np.repeat(column, len(groups)) for name, column in time_columns(model).items()}
    table |= {name: np.tile(groups[:, axis], model.days) for axis, name in enumerate(strata.labels)}
    return table | {name: rows[:, : model.days].T.ravel() for name, rows in columns.items()}


def event_table(model: Model, events: Mapping[int, Sequence[tuple[int, float]]], numbered: bool = False) -> Table:
    """The rows of events.csv, from each run's jumps and their times. With triggers it has its columns even if empty."""
    if not any(jump.event for jump in model.jumps):
        return {}
    runs, jumps, times = np.reshape([(run, *event) for run in sorted(events) for event in events[run]], (-1, 3)).T
    names, states = np.array([(jump.name, jump.event) for jump in model.jumps], object)[jumps.astype(int)].T
    return {"intervention": names, "t": times, "state": states} | ({"run": runs.astype(int)} if numbered else {})
