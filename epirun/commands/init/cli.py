"""The flags of `epirun init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from epirun.cli.display import show_text
from epirun.errors import InputError, Place


def command(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]")] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="[NAME]", help="Write this example, with its data. Without a name, list the examples."),
    ] = None,
) -> None:
    """Write a commented scenario to start from, or one of the examples.

    FILE is the .yaml file to write, or a folder for it. By default it is scenario.yaml, or NAME.yaml for an example.
    No file is ever overwritten.

    Examples:
      Write scenario.yaml:
        epirun init

      List the examples:
        epirun init --example

      Write an example and its data into a new folder:
        epirun init --example simulated-fit first-fit
    """
    from epirun.commands.init.command import write_example, write_starter
    from epirun.commands.init.examples import example_listing, find_example

    if example is None:
        path = write_starter(file or Path())
        show_text(f"Wrote {path}. Run it with: epirun simulate {_as_argument(path)}")
    elif example:
        chosen = find_example(example)
        commands = chosen.commands()
        _show_written(write_example(chosen, file or Path()), commands)
    elif file:
        remedy = "Put the name after it, as in `epirun init --example sir`. Alone, it lists the examples."
        raise InputError(f"No example is named, so nothing is written to {file}.", Place("--example"), remedy)
    else:
        show_text(example_listing(max(shutil.get_terminal_size().columns, 40)))


def _show_written(files: dict[Path, bool], commands: list[str]) -> None:
    from epirun.writers.wording import listing

    if new := [str(path) for path, is_new in files.items() if is_new]:
        show_text(f"Wrote {listing(new)}.")
    if kept := [str(path) for path, is_new in files.items() if not is_new]:
        show_text(f"{listing(kept)} {'was' if len(kept) == 1 else 'were'} there already, with the same contents.")
    show_text("Run it with:")
    for name in commands:
        show_text(f"  epirun {name} {_as_argument(next(iter(files)))}")


def _as_argument(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
