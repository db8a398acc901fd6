"""What every command does around its computation: load, record and write."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from epirun.errors import InputError, Interrupted, Place, RunError, suggest
from epirun.results import Outcome, Result
from epirun.scenario.faults import LocationFaults, after_failures
from epirun.scenario.load import Changes, Scenario, load_scenario, scenario_from_mapping
from epirun.scenario.variant import Variant
from epirun.solvers.availability import fallback_note
from epirun.solvers.request import Settings, StochasticSettings
from epirun.workflows.notices import failure_sentences, name_lone_location, own_warnings, variant_warnings
from epirun.workflows.record import input_files, run_record
from epirun.writers.folder import check_folder, publish
from epirun.writers.images import FORMATS, write_images
from epirun.writers.staging import staging
from epirun.writers.tables import write_csv

ENGINES = ("auto", "kernel", "scipy")

# A scenario file, or the same keys as a mapping.
Source = str | os.PathLike[str] | Mapping[str, Any]
# Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, float, float], None]


@dataclass(frozen=True)
class Options:
    """How to run, as against what: none of this changes a result by more than the solver's tolerance."""

    jobs: int = field(default_factory=lambda: available_cores())
    engine: str = "auto"
    plots: bool = True
    plot_format: str = "png"
    progress: Progress = lambda _what, _done, _total: None
    # Where the results will be written, if anywhere.
    folder: Path | None = None
    # The address of a dask scheduler, for sweeps.
    scheduler: str | None = None
    # Whether the caller wants even a huge table in memory.
    returns_tables: bool = False

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"There is no engine '{self.engine}'.", Place("--engine"), suggest(self.engine, ENGINES))
        if self.plot_format not in FORMATS:
            message = f"There is no plot format '{self.plot_format}'."
            raise InputError(message, Place("--plot-format"), suggest(self.plot_format, FORMATS))
        if self.jobs < 1:
            raise InputError(f"{self.jobs} jobs would do nothing.", Place("--jobs"), "Give 1 or more.")


Compute = Callable[[Scenario, Options], Outcome]


class Keywords(TypedDict, total=False):
    """The keywords of every command's function, which are the options of the command line."""

    set: Mapping[str, Any]
    variants: Sequence[str]
    out: str | os.PathLike[str]
    plots: bool
    plot_format: str
    jobs: int
    engine: str


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solver_settings(variant: Variant, engine: str) -> Settings:
    """How a variant's model is to be solved. It warns where the kernel has to stay unused."""
    spec, section = variant.spec, variant.spec.stochastic
    if (spec.model or spec.fit or spec.compare) and engine == "auto" and (note := fallback_note()):
        variant.warn(note)
    stochastic = None
    if section:
        stochastic = StochasticSettings(
            section.runs, section.seed, section.method, section.outbreak, section.steps_a_day
        )
    return Settings(engine=engine, max_step=variant.spec.max_step, stochastic=stochastic)


def load(source: Source, changes: Changes) -> Scenario:
    """Read and check a scenario from a file or a mapping."""
    if isinstance(source, Mapping):
        return scenario_from_mapping(source, str(source.get("name") or "scenario"), changes)
    return load_scenario(Path(source), changes)


def run(
    command: str,
    compute: Compute,
    source: Source,
    keywords: Keywords,
    keys: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """A command as a Python call. `keys` is a last layer of scenario keys. It writes only if given `out`."""
    for unknown in keywords.keys() - Keywords.__optional_keys__:
        raise TypeError(f"{command}() has no keyword '{unknown}'. {suggest(unknown, Keywords.__annotations__)}")
    variants = keywords.get("variants")
    scenario = load(source, Changes(keywords.get("set"), [variants] if isinstance(variants, str) else variants, keys))
    folder = Path(out) if (out := keywords.get("out")) is not None else None
    chosen = ("jobs", "engine", "plot_format")
    options |= {key: value for key, value in keywords.items() if key in chosen and value is not None}
    plots = folder is not None and keywords.get("plots", True)
    outcome = execute(command, compute, scenario, Options(plots=plots, folder=folder, returns_tables=True, **options))
    return result_of(scenario.name, outcome, folder)


def result_of(name: str, outcome: Outcome, folder: Path | None) -> Result:
    """What a Python call returns. Where a part failed, a RunError that holds the rest."""
    result = Result(name, outcome.tables, tuple(outcome.findings), tuple(outcome.warnings), folder)
    if outcome.is_interrupted:
        raise Interrupted(result)
    if outcome.failure:
        raise RunError(outcome.failure, result)
    return result


def execute(command: str, compute: Compute, scenario: Scenario, options: Options) -> Outcome:
    """Compute, and write the results if the options name a folder."""
    if options.folder:
        check_folder(options.folder)
    # A check is there to find every fault.
    outcome = compute(scenario, options) if command == "check" else past_failures(compute, scenario, options)
    # Each part of a report has survivors of its own.
    if command != "report":
        name_lone_location(outcome, scenario, scenario)
    if table := own_warnings(scenario, outcome.left_out):
        outcome.tables.setdefault("warnings", table)
    outcome.failure = "\n".join(filter(None, [outcome.failure, *failure_sentences(scenario, outcome.left_out)]))
    outcome.warnings = list(dict.fromkeys([*variant_warnings(scenario), *_idle_settings(scenario), *outcome.warnings]))
    if options.folder:
        try:
            _write(command, scenario, outcome, options, options.folder)
            outcome.after_writing()
        except OSError as error:
            message = f"The results cannot be written to {options.folder}: {error.strerror or error}."
            raise RunError(f"{message} Earlier ones are kept.") from None
        finally:
            outcome.close()
    return outcome


def past_failures(compute: Compute, scenario: Scenario, options: Options) -> Outcome:
    """Compute, and with `for_each` begin again without the locations whose input is found to be bad."""
    while True:
        try:
            with after_failures(scenario.left_out):
                outcome = compute(scenario, options)
        except LocationFaults as faults:
            scenario = scenario.without(faults.errors)
        else:
            outcome.left_out = {**scenario.left_out, **outcome.left_out}
            return outcome


def _idle_settings(scenario: Scenario) -> list[str]:
    if any(variant.log.has_model for variant in scenario.variants):
        return []
    names = [name for name in scenario.changes.set or {} if name != "population"]
    return [f"--set {name} has no effect, since this command does not run the model." for name in names]


def _write(command: str, scenario: Scenario, outcome: Outcome, options: Options, folder: Path) -> None:
    with staging(folder.resolve()) as new:

        def path_of(name: str) -> Path:
            (new / name).parent.mkdir(exist_ok=True)
            return new / name

        for name, table in outcome.tables.items():
            if name not in (file.rpartition(".")[0] for file in outcome.files):
                with path_of(f"{name}.csv").open("wb") as file:
                    write_csv(table, file)
        for name, content in outcome.files.items():
            if isinstance(content, str):
                path_of(name).write_text(content, encoding="utf-8", newline="\n")
            else:
                content(path_of(name))
        if options.plots:
            figures = {path_of(f"{name}.{options.plot_format}"): draw for name, draw in outcome.figures.items()}
            warnings = write_images(figures, options.jobs, lambda share: options.progress("Drawing", share, 1))
            outcome.warnings = list(dict.fromkeys([*outcome.warnings, *outcome.undrawn, *warnings]))
        record = run_record(command, scenario, outcome, options.engine, folder)
        published = publish(new, folder, record, input_files(scenario))
    outcome.written = published.files
    outcome.warnings += published.warnings
