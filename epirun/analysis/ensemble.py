"""A Monte Carlo ensemble: runs of one model that differ by demographic stochasticity or by a parameter draw."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from epirun.analysis.baseline import paired
from epirun.analysis.extinction import EXTINCT, EXTINCTION_PROBABILITY, flag_extinct, with_extinction_metrics
from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.maps import MapMaker
from epirun.analysis.runs import Runner
from epirun.analysis.simulation import (
    Simulation,
    by_group_table,
    count_totals,
    daily_columns,
    event_table,
    group_columns,
    spans_in_force,
    time_columns,
)
from epirun.model.form import Model
from epirun.model.knots import owner
from epirun.results import Floats, Mapper, Table
from epirun.solvers.request import RUN_NUMBER, Settings

QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
# With strata, each run's reproduction numbers need an eigenvalue a day. This many runs times groups get them.
_GROUPS_WITH_EIGENVALUES = 800
_RUNS_A_BLOCK, _EXACT_WORK_A_BLOCK = 2000, 5e7


def simulate_ensemble(
    model: Model,
    settings: Settings,
    draws: Mapping[str, Floats],
    mapper: Mapper,
    progress: Callable[[float], None],
    compared: Mapping[str, Floats] | None = None,
) -> Simulation:
    """Solve the ODEs once for each of the parameter `draws`, or make stochastic runs that use the draws in turn.

    `mapper` runs blocks of runs and gives them back in order. `progress` is told the share that is done. `compared`
    has the baseline's values, if a metric needs them.
    """
    values = run_values(draws, settings)
    count, days, groups = len(next(iter(values.values()))), model.days, model.strata.size
    shown, stored, by_group = daily_columns(model), stored_columns(model), group_columns(model)

    extended, maker = with_extinction_metrics(model, settings), MapMaker(model)
    runner = Runner(
        extended,
        stored,
        extended.metrics,
        list(values),
        settings,
        group_columns=by_group,
        events=True,
        maps=maker.requests,
    )
    size = int(np.clip(2e7 // (days * (len(stored) + model.strata.within_cell.size * len(by_group))), 8, _RUNS_A_BLOCK))
    size = min(size, runs_a_batch(runner.solver), _runs_worth_waiting_for(model, settings))
    given = values | paired(compared or {}, count)
    blocks = ({name: row[first : first + size] for name, row in given.items()} for first in range(0, count, size))
    trajectories = {name: np.empty((count, days)) for name in stored}
    group_sums, block_metrics, done, engines = dict.fromkeys(by_group, np.zeros(1)), [], 0, set()
    events: dict[int, list[tuple[int, float]]] = {}
    for block, runs in mapper(runner.run, blocks):
        if not runs.ok.all():
            raise runner.solver.failure(runs.batch, int(runs.ok.argmin()), block)
        for name in stored:
            trajectories[name][done : done + len(runs.ok)] = runs.columns[name][:, :days]
        group_sums = {name: sums + runs.group_columns[name].sum(axis=0) for name, sums in group_sums.items()}
        block_metrics.append(flag_extinct(model, settings, runs.metrics))
        maker.add(runs.batch)
        engines |= runs.batch.engines
        events |= {done + run: own for run, own in runs.batch.events.items()}
        done += len(runs.ok)
        progress(done / count)

    means = {name: rows.mean(axis=0) for name, rows in trajectories.items()}
    if costly := [name for name in shown if name not in stored]:
        reproduction = Runner(model, costly, (), list(values), settings)
        few = min(max(_GROUPS_WITH_EIGENVALUES // groups, 1), runs_a_batch(reproduction.solver))
        found = reproduction.run({name: row[:few] for name, row in values.items()}).columns
        means |= {name: found[name][:, :days].mean(axis=0) for name in costly}
    by_run = {name: np.concatenate([metrics[name] for metrics in block_metrics]) for name in block_metrics[0]}
    # A reproduction number can be infinite, and then has no quantiles.
    with np.errstate(invalid="ignore"):
        bands = {name: np.quantile(rows, QUANTILES, axis=0) for name, rows in trajectories.items()}
    # A path's knots would add hundreds of columns.
    listed = [name for name in draws if name not in by_run and owner(name) == name]
    return Simulation(
        model,
        time_columns(model) | {name: means[name] for name in shown},
        by_group_table(model, {name: sums / count for name, sums in group_sums.items()}),
        _summarised(by_run),
        spans_in_force(model),
        " and ".join(sorted(engines)),
        count_totals(model, trajectories),
        events=event_table(model, events, numbered=True),
        bands=bands,
        runs={"run": np.arange(count), **by_run, **{name: values[name] for name in listed}},
        maps=maker.maps(),
    )


def _runs_worth_waiting_for(model: Model, settings: Settings) -> int:
    """The runs in a block, which cannot be interrupted. An exact run takes time for every person and group."""
    if not settings.stochastic or settings.stochastic.method != "exact":
        return _RUNS_A_BLOCK
    return 8 * max(int(_EXACT_WORK_A_BLOCK / (8 * model.strata.size * (model.in_all_groups(model.population) + 1))), 1)


def run_values(draws: Mapping[str, Floats], settings: Settings) -> dict[str, Floats]:
    """The inputs of each run: the draws or, for stochastic runs, their numbers and the draws in turn."""
    if not settings.stochastic:
        return dict(draws)
    numbers = np.arange(settings.stochastic.runs)
    return {name: row[numbers % len(row)] for name, row in draws.items()} | {RUN_NUMBER: numbers.astype(float)}


def stored_columns(model: Model) -> list[str]:
    """The daily columns that are kept of every run: all but the reproduction numbers of a stratified model."""
    return [name for name in daily_columns(model) if name in model.columns or model.strata.size == 1]


def with_averted(simulation: Simulation, baseline: Simulation) -> Simulation:
    """The simulation with the metrics `cases_averted` and `deaths_averted`: the baseline's total less its own.

    Ensembles of one size share their draws, so they give paired differences, run by run.
    """
    averted = {}
    for name in ("cases", "deaths"):
        if name in simulation.totals and name in baseline.totals:
            ours, theirs = simulation.totals[name], baseline.totals[name]
            averted[f"{name}_averted"] = (theirs if len(ours) in (1, len(theirs)) else theirs.mean()) - ours
    if simulation.runs or baseline.runs:
        metrics = _summarised(averted)
    else:
        metrics = {name: float(values[0]) for name, values in averted.items()}
    return replace(simulation, metrics=simulation.metrics | metrics, runs=simulation.runs and simulation.runs | averted)


def central_interval(values: Floats) -> list[float]:
    """The 2.5% and 97.5% quantiles, between which 95% of the values lie."""
    return np.quantile(values, [0.025, 0.975]).tolist()


def band_table(model: Model, bands: Mapping[str, Floats]) -> Table:
    """The rows of bands.csv, one for each day, column and quantile. Empty without bands."""
    if not bands:
        return {}
    values = np.array(list(bands.values())).transpose(2, 0, 1)
    days, names, levels = map(np.ravel, np.indices(values.shape))
    table = {"day": days, "output": np.array(list(bands), object)[names], "quantile": np.array(QUANTILES)[levels]}
    return table | {"value": values.ravel()} | ({"date": model.dates(days)} if model.start else {})


def _summarised(by_run: Mapping[str, Floats]) -> dict[str, float]:
    """Each metric's mean and central interval, over the runs in which it has a value."""
    summary = {}
    for name, values in by_run.items():
        known = values if np.isnan(values).all() else values[~np.isnan(values)]
        if name == EXTINCT:
            summary[EXTINCTION_PROBABILITY] = float(known.mean())
        else:
            summary[name] = float(known.mean())
            summary[f"{name}_lower"], summary[f"{name}_upper"] = central_interval(known)
    return summary
