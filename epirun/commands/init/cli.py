"""The flags of `epirun init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.display import show_text


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write, or a folder for it.")] = Path(
        "scenario.yaml"
    ),
) -> None:
    """Write a commented scenario to start from."""
    from epirun.commands.init.command import write_starter

    path = write_starter(file)
    show_text(f"Wrote {path}. Run it with: epirun simulate {shlex.quote(str(path))}")
