"""How a command's words are read, where typer's own way falls short."""

from itertools import zip_longest
from typing import Any

from typer.core import TyperCommand


class Subcommand(TyperCommand):
    """A command in which an option shown as `--flag [VALUE]` may stand alone, and then has empty text."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Give such an option its empty value, since typer has no options whose value is optional."""
        optional = [flag for option in self.params if (option.metavar or "").startswith("[") for flag in option.opts]
        words = [
            f"{word}=" if word.startswith("--") and word in optional and following.startswith("-") else word
            for word, following in zip_longest(args, args[1:], fillvalue="-")
        ]
        return super().parse_args(ctx, words)
