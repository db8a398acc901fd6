"""The tables of a sweep. Those with rows for every run are made from the journal, a chunk at a time."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from epirun.analysis.footprint import NUMBERS_A_BATCH
from epirun.analysis.simulation import time_columns
from epirun.analysis.sweep.tally import Tally
from epirun.analysis.sweep.task import Chunk, Task, total_runs
from epirun.commands.sweep.journal import Journal
from epirun.results import Outcome, Table, by_variant, labelled, stack
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Options
from epirun.workflows.workers import workers
from epirun.writers.tables import csv_bytes, write_parquet

# Up to this many runs, or this many days in all runs together, a sweep is over in a moment.
_FEW_RUNS, _FEW_DAYS = 200, 200_000

# A chunk's rows of a table, from its task, the number of its first run, and the chunk.
_Rows = Callable[[Task, int, Chunk], Table]


def is_large(tasks: Mapping[str, Task]) -> bool:
    """Whether a sweep is worth a journal on disk, and a CSV writer that is fast but slow to start."""
    days = {task: task.design.runs * task.model.days for task in tasks.values()}
    kept = sum(count * len(task.trajectories) for task, count in days.items())
    return (total_runs(tasks) > _FEW_RUNS and sum(days.values()) > _FEW_DAYS) or kept > NUMBERS_A_BATCH


def add_tables(
    outcome: Outcome, scenario: Scenario, tallies: Mapping[str, Tally], journal: Journal, options: Options
) -> None:
    """Give the outcome its summary, the table `sweep`, and `trajectories` and `sensitivity` where there are any."""
    tasks = {name: tally.task for name, tally in tallies.items()}
    parquet = any(variant.spec.sweep and variant.spec.sweep.parquet for variant in scenario.variants)
    streamed: dict[str, _Rows] = {"sweep": _sweep_rows}
    if any(task.trajectories for task in tasks.values()):
        streamed["trajectories"] = _trajectory_rows
    for name, rows in streamed.items():
        parts = partial(_parts, tasks, journal, rows, options)
        file = f"{name}.parquet" if parquet else f"{name}.csv"
        outcome.files[file] = partial(_write, parts, is_large(tasks), options.jobs)
        if options.returns_tables:
            outcome.tables[name] = stack(parts())
    outcome.summary = stack(labelled(tally.ranges(), variant=name) for name, tally in tallies.items())
    # Where one variant has no indices, those of the others are withheld too.
    is_withheld = any(tally.sobol and tally.failures for tally in tallies.values())
    if not is_withheld and (table := by_variant({name: _sensitivity_rows(tally) for name, tally in tallies.items()})):
        outcome.tables["sensitivity"] = table


def _sweep_rows(task: Task, first: int, chunk: Chunk) -> Table:
    # Unlike np.full, this shares one string among all the cells.
    status = np.empty(chunk.values.shape[1], dtype=object)
    status.fill("ok")
    status[chunk.failed] = chunk.causes
    metrics = {}
    for index, name in enumerate(task.metrics):
        metrics[name] = chunk.metrics[index]
        if index < len(task.ranged):
            metrics[f"{name}_lower"], metrics[f"{name}_upper"] = chunk.ranges[:, index]
    return {"run": first + np.arange(len(status)), **task.parameter_columns(chunk.values), **metrics, "status": status}


def _trajectory_rows(task: Task, first: int, chunk: Chunk) -> Table:
    count = chunk.values.shape[1] if task.trajectories else 0
    table = {"run": np.repeat(first + np.arange(count), task.model.days)}
    table |= {name: np.tile(column, count) for name, column in time_columns(task.model).items()}
    return table | {name: rows.ravel() for name, rows in zip(task.trajectories, chunk.trajectories, strict=True)}


def _sensitivity_rows(tally: Tally) -> Table:
    """The Sobol indices, with a row for each metric and parameter. Empty for other designs."""
    if not (indices := tally.indices()):
        return {}
    metrics, parameters = np.array(tally.task.metrics, object), [axis.name for axis in tally.task.design.axes]
    table = {"metric": metrics.repeat(len(parameters)), "parameter": np.array(parameters * len(metrics), object)}
    return table | {key: values.ravel() for key, values in indices.items()}


def _parts(tasks: Mapping[str, Task], journal: Journal, rows: _Rows, options: Options) -> Iterator[Table]:
    """A table, a chunk at a time. Each part has the columns of all variants, with any `status` last."""
    header = stack(labelled(rows(task, 0, task.no_runs()), variant=name) for name, task in tasks.items())
    if "status" in header:
        header["status"] = header.pop("status")
    chunks, runs, done = iter(journal), total_runs(tasks), 0
    for name, task in tasks.items():
        for first in range(0, task.design.runs, task.chunk_size):
            table = labelled(rows(task, first, chunk := next(chunks)), variant=name)
            done += chunk.values.shape[1]
            options.progress("Writing", done, runs)
            yield table if list(table) == list(header) else stack([header, table])


def _write(parts: Callable[[], Iterator[Table]], large: bool, jobs: int, path: Path) -> None:
    if path.suffix == ".parquet":
        write_parquet(parts(), path)
        return
    # Turning numbers into text takes a third as long as solving for them, so it too gets every core.
    with path.open("wb") as file, workers(jobs) as mapper, ThreadPoolExecutor(1) as disk:
        writing = disk.submit(file.write, b"")
        for _, content in mapper(partial(csv_bytes, large=large), enumerate(parts())):
            writing.result()
            writing = disk.submit(file.write, content)
        writing.result()
