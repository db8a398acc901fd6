"""Many runs of one variant, which differ by chance or by a draw of its parameters, as tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from epirun.analysis.extinction import EXTINCT, with_extinction, with_verdict
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.runs import Runner, Runs
from epirun.analysis.simulation import (
    Simulation,
    by_group_table,
    count_totals,
    daily_columns,
    group_columns,
    spans_in_force,
    time_columns,
)
from epirun.model.form import Model
from epirun.results import Floats, Table
from epirun.solvers.request import RUN_NUMBER, Settings

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
# With strata, each run's reproduction numbers need an eigenvalue a day. This many runs times groups get them.
_GROUPS_WITH_EIGENVALUES = 800


def simulate_ensemble(
    model: Model,
    settings: Settings,
    draws: Mapping[str, Floats],
    mapper: Callable[[Any, Iterable[Any]], Iterator[tuple[Any, Runs]]],
    progress: Callable[[float], None],
) -> Simulation:
    """A stochastic scenario uses the `draws` in turn. `mapper` runs blocks, and gives them back in order."""
    values = dict(draws)
    if settings.stochastic:
        numbers = np.arange(settings.stochastic.runs)
        values = {name: row[numbers % len(row)] for name, row in draws.items()} | {RUN_NUMBER: numbers.astype(float)}
    count, days, groups = len(next(iter(values.values()))), model.days, model.strata.size
    shown = daily_columns(model)
    stored, by_group = stored_columns(model), group_columns(model)
    costly = [name for name in shown if name not in stored]

    judged = with_extinction(model) if settings.stochastic else model
    runner = Runner(judged, stored, judged.metrics, list(values), settings, group_columns=by_group)
    block = int(np.clip(2e7 // (days * (len(stored) + groups * len(by_group))), 8, 2000))
    block = min(block, runs_a_batch(runner.solver))
    blocks = ({name: row[first : first + block] for name, row in values.items()} for first in range(0, count, block))
    rows = {name: np.empty((count, days)) for name in stored}
    group_sums, metrics, done, engines = dict.fromkeys(by_group, np.zeros(1)), [], 0, set()
    for part, runs in mapper(runner.run, blocks):
        if not runs.ok.all():
            raise runner.solver.failure(runs.batch, int(runs.ok.argmin()), part)
        for name in stored:
            rows[name][done : done + len(runs.ok)] = runs.columns[name][:, :days]
        group_sums = {name: sums + runs.group_columns[name].sum(axis=0) for name, sums in group_sums.items()}
        metrics.append(with_verdict(model, settings, runs.metrics))
        engines |= runner.solver.engines(runs.batch)
        progress((done := done + len(runs.ok)) / count)

    means = {name: each.mean(axis=0) for name, each in rows.items()}
    if costly:
        reproduction = Runner(model, costly, (), list(values), settings)
        few = min(max(_GROUPS_WITH_EIGENVALUES // groups, 1), runs_a_batch(reproduction.solver))
        found = reproduction.run({name: row[:few] for name, row in values.items()}).columns
        means |= {name: found[name][:, :days].mean(axis=0) for name in costly}
    by_run = {name: np.concatenate([each[name] for each in metrics]) for name in metrics[0]}
    return Simulation(
        model,
        time_columns(model) | {name: means[name] for name in shown},
        by_group_table(model, {name: sums / count for name, sums in group_sums.items()}),
        {},
        summarised(by_run),
        spans_in_force(model),
        _warnings(by_run) + (_rounding_warnings(model) if settings.stochastic else []),
        " and ".join(sorted(engines)),
        count_totals(model, rows),
        {name: np.quantile(each, QUANTILES, axis=0) for name, each in rows.items()},
        {"run": np.arange(count), **by_run, **{name: values[name] for name in draws if name not in by_run}},
    )


def stored_columns(model: Model) -> list[str]:
    """The daily columns that are kept of every run."""
    return [name for name in daily_columns(model) if name in model.columns or model.strata.size == 1]


def summarised(by_run: Mapping[str, Floats]) -> dict[str, float]:
    """Each metric's mean, and the range of 95% of the runs in which it has a value."""
    summary = {}
    for name, values in by_run.items():
        known = values[~np.isnan(values)] if not np.isnan(values).all() else values
        if name == EXTINCT:
            summary["extinction_probability"] = float(known.mean())
            continue
        lower, upper = np.quantile(known, [0.025, 0.975])
        summary |= {name: float(known.mean()), f"{name}_lower": float(lower), f"{name}_upper": float(upper)}
    return summary


def band_table(model: Model, bands: Mapping[str, Floats]) -> Table:
    values = np.array(list(bands.values())).transpose(2, 0, 1)
    days, names, levels = (each.ravel() for each in np.indices(values.shape))
    table = {
        "day": days,
        "output": np.array(list(bands), object)[names],
        "quantile": np.array(QUANTILES)[levels],
    }
    return table | {"value": values.ravel()} | ({"date": model.dates(days)} if model.start else {})


def _rounding_warnings(model: Model) -> list[str]:
    counts = {
        name: model.in_all_groups(model.initial[model.compartments[name][0]]) for name in model.definition.initial
    }
    return [
        f"The initial {name} is {count:g}, which each run rounds up or down to whole people by chance."
        for name, count in counts.items()
        if abs(count - round(count)) > 1e-6
    ]


def _warnings(by_run: Mapping[str, Floats]) -> list[str]:
    return [
        f"The metric '{name}' is empty in {empty:,} of {len(values):,} runs, which its summary leaves out."
        for name, values in by_run.items()
        if (empty := np.isnan(values).sum())
    ]
