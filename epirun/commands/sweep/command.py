"""Run each variant for many values, and give the metrics of every run."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from epirun.analysis.footprint import NUMBERS_A_BATCH, affordable_jobs
from epirun.analysis.sweep.tally import Tally
from epirun.analysis.sweep.task import Chunk, Task
from epirun.commands.sweep.findings import findings, sensitivity_table, sweep_warnings
from epirun.commands.sweep.inputs import read_designs
from epirun.commands.sweep.journal import Journal
from epirun.results import Floats, Outcome, Result, Table, labelled, stack
from epirun.scenario.load import Scenario, is_scenario_file
from epirun.workflows.limits import SWEEP_BATCH, check_amount
from epirun.workflows.record import input_hashes, versions
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.workflows.workers import workers
from epirun.writers.tables import csv_bytes, write_parquet

# A sweep of fewer numbers than this, and of fewer runs, is not worth resuming.
_FEW_NUMBERS, _FEW_RUNS = 200_000, 200
# Of the variants.
MOST_PLOTTED = 9


def sweep(
    scenario: Source,
    *,
    scale: Mapping[str, Sequence[float] | Mapping[str, Any]] | None = None,
    vary: Mapping[str, Sequence[float] | Mapping[str, Any]] | None = None,
    scheduler: str | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Run the scenario's sweep or, in its place, a grid of `scale` and `vary`: for each name, its values."""
    section = {
        key: {name: axis if isinstance(axis, Mapping) else {"values": axis} for name, axis in axes.items()}
        for key, axes in (("scale", scale), ("vary", vary))
        if axes
    }
    return run("sweep", compute, scenario, keywords, {"sweep": section} if section else None, scheduler=scheduler)


def compute(scenario: Scenario, options: Options) -> Outcome:
    designs = read_designs(scenario, "tables" if options.returns_tables else "nothing")
    tasks = {
        variant.name: Task(model, design, solver_settings(variant, options), trajectories)
        for variant, (model, design, trajectories) in zip(scenario.variants, designs, strict=True)
    }
    runs = sum(task.design.runs for task in tasks.values())
    is_long = runs > _FEW_RUNS and sum(t.design.runs * t.model.days for t in tasks.values()) > _FEW_NUMBERS
    is_long |= sum(t.design.runs * t.model.days * len(t.trajectories) for t in tasks.values()) > NUMBERS_A_BATCH
    for variant, task in zip(scenario.variants, tasks.values(), strict=True):
        check_amount(SWEEP_BATCH, task.numbers_a_chunk, "The smallest part of the sweep", variant, "sweep")
    options = replace(options, jobs=affordable_jobs(options.jobs, max(t.numbers_a_chunk for t in tasks.values())))
    journal = Journal(options.folder if is_long else None, _key(scenario, tasks))
    try:
        return _outcome(scenario, tasks, journal, options, is_long)
    except BaseException:
        journal.close()
        raise


def _outcome(
    scenario: Scenario, tasks: Mapping[str, Task], journal: Journal, options: Options, is_long: bool
) -> Outcome:
    tallies, resumed = _run_all(tasks, journal, options)
    runs = sum(task.design.runs for task in tasks.values())
    outcome = Outcome(after_writing=journal.discard, close=journal.close)
    parquet = any(variant.spec.sweep and variant.spec.sweep.parquet for variant in scenario.variants)
    tables = {"sweep": _sweep_rows} | (
        {"trajectories": _daily_rows} if any(t.trajectories for t in tasks.values()) else {}
    )
    for name, rows in tables.items():
        parts = partial(_parts, tasks, journal, rows, options)
        outcome.files[f"{name}.{'parquet' if parquet else 'csv'}"] = partial(_write, parts, is_long, options.jobs)
        if options.returns_tables:
            outcome.tables[name] = stack(parts())
    outcome.summary = stack(labelled(tally.ranges(), variant=name) for name, tally in tallies.items())
    if sensitivity := sensitivity_table(tallies):
        outcome.tables["sensitivity"] = sensitivity
    outcome.findings = [f"Resumed with {resumed:,} of {runs:,} runs done."] * bool(resumed) + findings(tallies)
    for variant in scenario.variants:
        if variant.spec.draws:
            variant.warn("A sweep runs the scenario's own values. Its `draws` are for `epirun simulate`.")
        for warning in sweep_warnings(tallies[variant.name]):
            variant.warn(warning)
    if not any(tally.runs > tally.failures.total() for tally in tallies.values()):
        outcome.failure = "Every run of the sweep failed. The column `status` gives the causes."
    outcome.record = {
        "engine": {name: " and ".join(sorted(tally.engines)) for name, tally in tallies.items()},
        "seeds": {name: task.design.seed for name, task in tasks.items() if task.design.kind != "grid"},
    }
    outcome.figures = _figures(scenario.name, tasks, tallies) if options.plots else {}
    return outcome


def _key(scenario: Scenario, tasks: Mapping[str, Task]) -> str:
    hashes = [digest for path, digest in input_hashes(scenario).items() if not is_scenario_file(path)]
    chunks = [(task.chunk_size, task.settings.engine) for task in tasks.values()]
    used = {name: version for name, version in versions().items() if name in ("epirun", "numpy")}
    return hashlib.sha256(json.dumps([scenario.resolved(), hashes, chunks, used]).encode()).hexdigest()


def _run_all(tasks: Mapping[str, Task], journal: Journal, options: Options) -> tuple[dict[str, Tally], int]:
    """Also the number of runs that the journal held already."""
    tallies = {
        name: Tally(task.design, task.metrics, is_plotted=index < MOST_PLOTTED)
        for index, (name, task) in enumerate(tasks.items())
    }
    runs, done, resumed = sum(task.design.runs for task in tasks.values()), 0, 0
    saved = islice(journal, journal.count)
    with workers(options.jobs, options.scheduler) as mapper:
        for name, task in tasks.items():
            chunks = task.design.chunks(task.chunk_size)
            for values in chunks:
                if (chunk := next(saved, None)) is None:
                    task.prepare()
                    for fresh, chunk in mapper(task, chain([values], chunks)):
                        journal.append(chunk)
                        tallies[name].add(fresh, chunk)
                        done += fresh.shape[1]
                        options.progress("Sweeping", done, runs - resumed)
                else:
                    tallies[name].add(values, chunk)
                    resumed += values.shape[1]
            if not task.settings.stochastic and task.design.kind != "grid":
                tallies[name].measure_error(task.precise_metrics)
    return tallies, resumed


def _parts(
    tasks: Mapping[str, Task],
    journal: Journal,
    rows: Callable[[Task, int, Floats, Chunk], Table],
    options: Options,
) -> Iterator[Table]:
    """A table a chunk at a time. Each has the columns of all variants."""
    empty = stack(labelled(rows(task, 0, *task.nothing()), variant=name) for name, task in tasks.items())
    empty = {key: empty[key] for key in sorted(empty, key=lambda key: key == "status")}
    chunks, runs, done = iter(journal), sum(task.design.runs for task in tasks.values()), 0
    for name, task in tasks.items():
        for index, values in enumerate(task.design.chunks(task.chunk_size)):
            table = labelled(rows(task, index * task.chunk_size, values, next(chunks)), variant=name)
            done += values.shape[1]
            options.progress("Writing", done, runs)
            yield table if list(table) == list(empty) else stack([empty, table])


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


def _sweep_rows(task: Task, first: int, values: Floats, chunk: Chunk) -> Table:
    status = np.empty(values.shape[1], dtype=object)
    status.fill("ok")
    status[chunk.failed] = chunk.causes
    metrics = dict(zip(task.metrics, chunk.metrics, strict=True))
    return {"run": first + np.arange(len(status)), **task.taken(values), **metrics, "status": status}


def _daily_rows(task: Task, first: int, values: Floats, chunk: Chunk) -> Table:
    model, count = task.model, values.shape[1] if task.trajectories else 0
    days = np.tile(np.arange(model.days), count)
    table: Table = {"run": np.repeat(first + np.arange(count), model.days), "day": days}
    table |= {"date": model.dates(days)} if model.start else {}
    return table | {name: rows.ravel() for name, rows in zip(task.trajectories, chunk.trajectories, strict=True)}


def _figures(title: str, tasks: Mapping[str, Task], tallies: Mapping[str, Tally]) -> dict[str, Callable[[], Any]]:
    from epirun.commands.sweep.plots import figures
    from epirun.commands.sweep.views import sweep_view

    shown = list(tasks)[:MOST_PLOTTED]
    return figures(title, {name: sweep_view(tasks[name], tallies[name]) for name in shown})
