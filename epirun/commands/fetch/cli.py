"""The flags of `epirun fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.common import Common
from epirun.cli.display import show_text


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Scenario files.", show_default=False)],
    variants: Annotated[
        list[str] | None, typer.Option("--variant", metavar="NAME", help="Fetch only this variant's files. Repeatable.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show only errors.")] = False,
) -> None:
    """Download the files that scenarios name by URL, and check their hashes."""
    from epirun.commands.fetch.command import fetch_files

    for scenario in Common(files, variants=variants).scenarios():
        fetch_files(scenario, (lambda _message: None) if quiet else show_text)
