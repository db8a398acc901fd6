"""The flags of `epirun fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.common import Common
from epirun.cli.display import show_text


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    variants: Annotated[
        list[str] | None, typer.Option("--variant", metavar="NAME", help="Fetch only this variant's files. Repeatable.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show only errors.")] = False,
) -> None:
    """Download the data files that a scenario names by URL.

    FILE is a scenario. Each file that has a `url` and a `sha256` is downloaded into epirun's cache, unless it is at
    hand, and checked against that hash. The other commands find it there, and download nothing themselves.

    Examples:
      Get whatever a scenario lacks (this one comes with all of its data):
        epirun init --example simulated-rt
        epirun fetch simulated-rt.yaml
    """
    from epirun.commands.fetch.command import fetch_files

    for scenario in Common(files, variants=variants).scenarios(reads_data=False):
        fetch_files(scenario, (lambda _message: None) if quiet else show_text)
