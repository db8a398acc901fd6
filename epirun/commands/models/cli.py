"""The flags of `epirun models`."""

from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
) -> None:
    """List the built-in models, or show one.

    NAME is a model to show in full, as the YAML that defines it.

    Examples:
      List them:
        epirun models

      Save one, as the start of a model of your own:
        epirun models seir > my-model.yaml
    """
    from epirun.commands.models.command import model_listing, model_text

    print(model_text(name) if name else model_listing(), end="")
