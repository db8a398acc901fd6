"""The arguments and options that all scenario commands share, and how those commands run."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epirun.cli.display import progress_bar, show_table, show_text, show_warnings
from epirun.errors import InputError, Interrupted, Place, Problem, RunError, collected
from epirun.workflows.registry import COMMANDS

if TYPE_CHECKING:
    from epirun.results import Outcome
    from epirun.scenario.load import Scenario
    from epirun.workflows.runner import Source

NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no plots.")]
PlotFormat = Annotated[
    str, typer.Option(metavar="FORMAT", help="The plots' file format: png (the default), svg or pdf.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="How many cores to use; by default, all.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show only warnings and errors.")]
Draws = Annotated[
    str | None, typer.Option(metavar="FILE", help="Show a fit's uncertainty, by running each row of its draws.csv.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on a dask cluster, such as tcp://host:8786.")
]
Engine = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="The solver: kernel (compiled), scipy, or auto (the default: kernel if it runs)."
    ),
]


@dataclass(frozen=True)
class Common:
    """The files and options that every scenario command takes."""

    files: Annotated[list[Path], typer.Argument(metavar="FILE...")]
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a parameter, population, or a starting count such as initial.E. Repeatable.",
        ),
    ] = None
    variants: Annotated[
        list[str] | None,
        typer.Option("--variant", metavar="NAME", help="Run only this one of the scenario's variants. Repeatable."),
    ] = None
    each: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Run once for each value in this column of the data, such as each region."),
    ] = None
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first date or day number of the data to keep.")
    ] = None
    last: Annotated[
        str | None, typer.Option("--through", metavar="DATE", help="The last date or day number of the data to keep.")
    ] = None
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results. By default outputs/SCENARIO/COMMAND."),
    ] = None
    no_plots: NoPlots = False
    plot_format: PlotFormat = "png"
    jobs: Jobs = None
    quiet: Quiet = False

    @property
    def period(self) -> dict[str, str]:
        """The ends of the period that were given, by key."""
        return {key: end for key, end in (("from", self.first), ("through", self.last)) if end}

    def scenarios(
        self, keys: Mapping[str, Any] | None = None, source: Callable[[Path], "Source"] = Path, reads_data: bool = True
    ) -> list["Scenario"]:
        """Every scenario, or the faults of all of them."""
        from epirun.scenario.document import from_python
        from epirun.scenario.load import Changes
        from epirun.workflows.runner import load

        keys = {**(keys or {}), **placed(self.period, "period.")}
        if self.each is not None:
            keys["for_each"] = from_python(self.each, Place("--each"))
        changes = Changes(assignments(self.settings, "--set"), self.variants, keys, reads_data=reads_data)
        scenarios, problems = [], list[Problem]()
        for file in dict.fromkeys(self.files):
            with collected(problems):
                scenarios.append(load(source(file), changes))
        if problems:
            raise InputError(problems)
        return scenarios

    def run(
        self,
        command: str,
        keys: Mapping[str, Any] | None = None,
        source: Callable[[Path], "Source"] = Path,
        **options: Any,
    ) -> None:
        """Run a command on each file, and show its results.

        `keys` is a last layer of scenario keys. `source` may turn a data file into a scenario mapping.
        """
        from epirun.workflows.runner import Options, execute

        scenarios = self.scenarios(keys, source)
        options |= {"plots": not self.no_plots, "plot_format": self.plot_format}
        options |= {} if self.jobs is None else {"jobs": self.jobs}
        failures = []
        for scenario, folder in zip(scenarios, self._folders(scenarios, command), strict=True):
            try:
                with progress_bar(self.quiet) as progress:
                    chosen = Options(progress=progress, folder=folder, **options)
                    outcome = execute(command, COMMANDS[command].module().compute, scenario, chosen)
            except RunError as error:
                failures.append(f"{scenario.name}: {error}" if len(scenarios) > 1 else str(error))
                continue
            show_outcome(scenario.name, outcome, folder, self.quiet)
            if outcome.is_interrupted:
                raise Interrupted
            if outcome.failure:
                failures.append(outcome.failure)
        if failures:
            raise RunError("\n".join(failures))

    def _folders(self, scenarios: list["Scenario"], command: str) -> list[Path]:
        from epirun.writers.names import file_name

        if self.out and len(scenarios) == 1:
            return [self.out]
        names = [file_name(scenario.name) for scenario in scenarios]
        for name in names:
            if [other.casefold() for other in names].count(name.casefold()) > 1:
                message = f"Two scenarios are named '{name}', and would share one folder."
                raise InputError(message, None, "Give one of them another `name`, or run them apart with --out.")
        return [(self.out or Path("outputs")) / name / command for name in names]


def with_common_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of `Common` in place of a command's parameter `common`."""
    shared = inspect.signature(Common).parameters

    @functools.wraps(command)
    def extended(**given: Any) -> None:
        command(common=Common(**{name: given.pop(name) for name in shared}), **given)

    return with_parameters(extended, "common", shared.values())


def with_parameters(command: Callable[..., None], old: str, new: Iterable[inspect.Parameter]) -> Callable[..., None]:
    """Show typer the `new` parameters in place of the one named `old`."""
    kept = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != old]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*kept, *new)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"'{text}' is not NAME=VALUE.", Place(flag), "Write it like Rt=1.5, with no spaces.")
        if found.setdefault(name, value) != value:
            raise InputError(f"'{name}' is given twice.", Place(flag), "Keep one of them.")
    return found


def placed(given: Mapping[str, Any], section: str = "") -> dict[str, Any]:
    """The options that were given, as scenario keys whose errors name their flags."""
    from epirun.scenario.document import from_python

    return {section + key: from_python(v, Place(f"--{key.replace('_', '-')}")) for key, v in given.items() if v}


def show_outcome(name: str, outcome: "Outcome", folder: Path | None, quiet: bool) -> None:
    """Print a command's summary, findings and warnings. If `quiet`, only the warnings."""
    from epirun.writers.summaries import with_dates

    if not quiet:
        for line in outcome.details:
            show_text(line)
        if outcome.summary:
            show_table(with_dates(outcome.summary, outcome.glossary), name)
        for finding in outcome.findings:
            show_text(finding)
        if folder:
            show_text(f"The results are in {folder}")
    show_warnings(outcome.warnings)
