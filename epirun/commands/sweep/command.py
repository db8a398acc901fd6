"""Run each variant for many values, and give the metrics of every run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, Unpack

from epirun.analysis.footprint import affordable_jobs
from epirun.analysis.sweep.tally import Tally
from epirun.analysis.sweep.task import Task, total_runs
from epirun.commands.sweep.findings import findings, warn_of_sweep
from epirun.commands.sweep.inputs import read_tasks
from epirun.commands.sweep.journal import Journal, journal_key
from epirun.commands.sweep.summary import glossary, key_numbers
from epirun.commands.sweep.tables import add_tables, is_large
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.workflows.workers import workers
from epirun.writers.omissions import with_own_plots

# The runs that are kept for plots: of one variant, and of all together.
_MOST_PLOTTED, _MOST_PLOTTED_IN_ALL = 20_000, 200_000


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
    """Sweep the chosen variants. The runs of a large sweep go to a journal on disk, from which it can resume."""
    tasks = read_tasks(scenario, options)
    numbers_a_job = max(task.numbers_a_chunk for task in tasks.values())
    options = replace(options, jobs=affordable_jobs(options.jobs, numbers_a_job))
    journal = Journal(options.folder if is_large(tasks) else None, journal_key(scenario, tasks))
    try:
        plotted, undrawn = with_own_plots(tasks)
        tallies, resumed = _run_tasks(tasks, plotted, journal, options)
        outcome = Outcome(findings=findings(tallies, resumed), after_writing=journal.discard, close=journal.close)
        add_tables(outcome, scenario, tallies, journal, options)
        outcome.glossary, outcome.key_numbers = glossary(tallies), key_numbers(tallies)
        for variant in scenario.variants:
            warn_of_sweep(variant, tallies[variant.name], variant is scenario.baselines.get(variant.location))
        if not any(tally.succeeded for tally in tallies.values()):
            outcome.failure = "Every run of the sweep failed. The column `status` gives the causes."
        outcome.record = {
            "engine": {name: " and ".join(sorted(tally.engines)) for name, tally in tallies.items()},
            "seeds": {name: task.design.seed for name, task in tasks.items() if task.design.kind != "grid"},
        }
        if options.plots:
            from epirun.commands.sweep.plots import add_figures

            outcome.undrawn = undrawn
            is_one_of_several = len(tallies) == 1 < len(scenario.all_variants)
            source = f"{scenario.name}, variant {plotted[0]}" if is_one_of_several else scenario.name
            add_figures(outcome, source, {name: tallies[name] for name in plotted})
    except BaseException:
        journal.close()
        raise
    return outcome


def _run_tasks(
    tasks: Mapping[str, Task], plotted: list[str], journal: Journal, options: Options
) -> tuple[dict[str, Tally], int]:
    """Solve the chunks that the journal lacks. Gives each variant's tally, and the number of runs that were saved."""
    tallies, runs, done, resumed = {}, total_runs(tasks), 0, 0
    saved = islice(journal, journal.count)
    most_plotted = min(_MOST_PLOTTED, _MOST_PLOTTED_IN_ALL // len(plotted))
    with workers(options.jobs, options.scheduler) as mapper:
        for name, task in tasks.items():
            tally = tallies[name] = Tally(task, most_plotted if name in plotted else 0)
            pending = task.design.chunks(task.chunk_size)
            for values in pending:
                if chunk := next(saved, None):
                    tally.add(chunk)
                    resumed += values.shape[1]
                    continue
                # The journal ends here, so the workers take this chunk and all that follow it.
                task.prepare()
                for fresh, chunk in mapper(task, chain([values], pending)):
                    journal.append(chunk)
                    tally.add(chunk)
                    done += fresh.shape[1]
                    options.progress("Sweeping", done, runs - resumed)
            if not task.replicates.values and task.design.kind != "grid":
                tally.measure_error()
    return tallies, resumed
