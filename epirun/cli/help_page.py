"""The pages of `--help`, as plain text.

Typer's own pages show Python's types in some versions, and rewrap an example so that it cannot be pasted.
The context, formatter and parameters are typed Any, since only some versions of typer take them from click.
"""

from typing import Any

from typer.core import TyperGroup

# In a command's docstring, what follows this line is shown last, and as it is written.
_EXAMPLES = "Examples:"


class CommandList(TyperGroup):
    """The program itself, whose page lists the commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the page."""
        write_help(ctx, formatter)


def write_help(context: Any, formatter: Any) -> None:
    """Write a command's usage, description, commands or options under their headings, and examples."""
    command = context.command
    description, _, examples = (command.help or "").partition(f"\n{_EXAMPLES}\n")
    command.format_usage(context, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(description.strip())
    for heading, rows in _sections(context).items():
        with formatter.section(heading):
            formatter.write_dl(rows, col_max=24)
    if examples:
        formatter.write(f"\n{_EXAMPLES}\n{examples}\n")


def _sections(context: Any) -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = {}
    for name, command in getattr(context.command, "commands", {}).items():
        if command.hidden:
            continue
        sections.setdefault(command.rich_help_panel, []).append((name, (command.help or "").split("\n\n")[0]))
    # Arguments have no rows: the description says what they are.
    options = [parameter for parameter in context.command.get_params(context) if parameter.param_type_name == "option"]
    for option in sorted(options, key=lambda option: _heading(option) == "Options"):
        flags = ", ".join(sorted(option.opts, key=len))
        shown = flags if option.is_flag else f"{flags} {option.metavar or option.name.upper()}"
        sections.setdefault(_heading(option), []).append((shown, option.help or ""))
    return sections


def _heading(option: Any) -> str:
    return getattr(option, "rich_help_panel", None) or "Options"
