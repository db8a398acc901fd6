"""The options that name a series in a data file, for every command that takes such a file."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epirun.cli.common import Common, with_parameters
from epirun.cli.display import show_warnings
from epirun.errors import InputError, Place

if TYPE_CHECKING:
    from epirun.workflows.runner import Source

# Each flag is the key of the same name under `data`, whose section checks the value.
OPTIONS = {
    "column": ("NAME", "The column of values. Not needed if each date has a column, or each case a row."),
    "kind": (
        "KIND",
        "new (counts per day or week), cumulative (running totals), level (such as beds in use) or linelist "
        "(a row for each case). By default, what the values look like.",
    ),
    "date": ("NAME", "The column of dates. Repeat it where a date is split, as into year and week."),
    "where": ("COLUMN=VALUE", "Keep the rows with this value. Repeat it for more values or columns."),
    "combine": ("HOW", "Join rows that share a date: sum, mean, min, max, first or last."),
    "missing": ("MEANING", "What an absent date or empty cell means: unknown (the default) or zero."),
    "negatives": ("HOW", "For a negative count: revise (the default, which lowers earlier days), keep or error."),
    "sheet": ("NAME", "The sheet of a workbook, by its name or its number from 1."),
    "date_format": (
        "FORMAT",
        "How dates are written, where the file leaves it open: dmy, mdy, ymd, iso-week, mmwr-week, month, quarter, "
        "day, outbreak-week, excel, unix or a pattern such as %d.%m.%Y.",
    ),
    "dated_by": ("DAY", "Which day of its week or month dates a value: last or first."),
    "decimal": ("MARK", "The decimal mark, where the file leaves it open: point or comma."),
    "encoding": ("NAME", "The text encoding, such as cp1250, where the one detected is wrong."),
    "as_of": ("NAME", "The column of publication dates, in a file that holds several snapshots."),
    "reported": ("NAME", "The column with the date on which each row became known. The last dates are then nowcast."),
    "incomplete": ("DAYS", "How many last days to leave out, as their reports are not all in. 0 says none."),
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options in place of a command's parameter `series`, which receives those given, by key."""

    @functools.wraps(command)
    def extended(**given: Any) -> None:
        values = {key: given.pop(f"series_{key}") for key in OPTIONS}
        command(series={key: _value(key, texts) for key, texts in values.items() if texts}, **given)

    return with_parameters(extended, "series", map(_parameter, OPTIONS))


def _parameter(key: str) -> inspect.Parameter:
    metavar, text = OPTIONS[key]
    option = typer.Option(_flag(key), metavar=metavar, help=text, rich_help_panel="Reading a data file")
    # Every option is a list, since otherwise a second --column would silently replace the first.
    annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(f"series_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _value(key: str, texts: list[str]) -> Any:
    if key == "where":
        return _filters(texts)
    if key != "date" and len(set(texts)) > 1:
        raise InputError("This option is given more than once.", Place(_flag(key)), "Keep one of them.")
    return texts if key == "date" else texts[0]


def _filters(texts: list[str]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for text in texts:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise InputError(f"'{text}' is not COLUMN=VALUE.", Place("--where"), "Write it like geoId=IT.")
        filters.setdefault(spellings.setdefault(column.casefold(), column), []).append(value)
    return filters


def file_source(file: Path, series: dict[str, Any], common: Common, **sections: Any) -> dict[str, Any]:
    """The scenario of a data file. Without --kind, any `sections` that analyse it need the kind to be clear."""
    from epirun.scenario.data_file import file_scenario, with_kind

    keys, warnings = with_kind(file, series | common.period, bool(sections), common.each)
    show_warnings(warnings)
    return file_scenario(file, keys, **sections)


def scenario_or_file(given: dict[str, Any], of_file: Callable[[Path], "Source"]) -> Callable[[Path], "Source"]:
    """How to load each argument. A scenario names its own series, so the `given` options would not act on it."""
    from epirun.scenario.model_files import is_yaml_file

    def source(file: Path) -> "Source":
        if not is_yaml_file(file):
            return of_file(file)
        for key in given:
            message = "This option is for a data file, not a scenario."
            raise InputError(message, Place(_flag(key)), "Say it in the scenario.")
        return file

    return source
