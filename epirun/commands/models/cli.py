"""The flags of `epirun models`."""

from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this model's YAML.")] = None,
) -> None:
    """List the built-in models, or show one."""
    from epirun.commands.models.command import model_listing, model_text

    print(model_text(name) if name else model_listing(), end="")
