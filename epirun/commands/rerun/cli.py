"""The flags of `epirun rerun`."""

from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.common import Jobs, NoPlots, PlotFormat, Quiet, show_outcome
from epirun.cli.display import progress_bar
from epirun.errors import RunError


def command(
    record: Annotated[Path, typer.Argument(metavar="RUN.JSON")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results. By default outputs/SCENARIO/rerun.")
    ] = None,
    no_plots: NoPlots = False,
    plot_format: PlotFormat = "png",
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Repeat a run from its record, and say whether the numbers agree.

    RUN.JSON is the record that a command leaves among its results, or the folder that holds it. Any inputs or
    versions that have changed since are named.

    Examples:
      Run a scenario, and then repeat that run:
        epirun init --example sir
        epirun simulate sir.yaml
        epirun rerun outputs/sir/simulate/run.json
    """
    from epirun.commands.rerun.command import record_path, repeat
    from epirun.commands.rerun.stored_record import read_record
    from epirun.workflows.runner import Options, available_cores
    from epirun.writers.names import file_name

    past = read_record(path := record_path(record))
    folder = out or Path("outputs") / file_name(past.name) / "rerun"
    with progress_bar(quiet) as progress:
        cores = available_cores() if jobs is None else jobs
        options = Options(cores, plots=not no_plots, plot_format=plot_format, progress=progress, folder=folder)
        outcome = repeat(past, path, options)
    show_outcome(past.name, outcome, folder, quiet)
    if outcome.failure:
        raise RunError(outcome.failure)
