"""One command of the program, where typer's own way falls short."""

from itertools import zip_longest
from typing import Any

from typer.core import TyperCommand

from epirun.cli.help_page import write_help


class Subcommand(TyperCommand):
    """A command with a plain page of help. An option shown as `--flag [VALUE]` may stand alone."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Give an option that stands alone an empty value, since typer has no options whose value is optional."""
        optional = [flag for option in self.params if (option.metavar or "").startswith("[") for flag in option.opts]
        words = [
            f"{word}=" if word.startswith("--") and word in optional and following.startswith("-") else word
            for word, following in zip_longest(args, args[1:], fillvalue="-")
        ]
        return super().parse_args(ctx, words)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The arguments exactly as their metavars have them. Typer adds brackets that vary with its version."""
        arguments = [parameter for parameter in self.params if parameter.param_type_name == "argument"]
        return [*(argument.metavar or str(argument.name).upper() for argument in arguments), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the page."""
        write_help(ctx, formatter)
