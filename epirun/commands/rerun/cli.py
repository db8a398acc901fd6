"""The flags of `epirun rerun`."""

from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.common import Jobs, NoPlots, PlotFormat, Quiet, show_outcome
from epirun.cli.display import progress_bar
from epirun.errors import RunError


def command(
    record: Annotated[
        Path, typer.Argument(metavar="RUN.JSON", help="A run's record, or its folder.", show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The results' folder, in place of outputs/NAME/rerun.")
    ] = None,
    no_plots: NoPlots = False,
    plot_format: PlotFormat = "png",
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Repeat a run from its record. Say which inputs or versions differ, and whether the numbers agree."""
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
