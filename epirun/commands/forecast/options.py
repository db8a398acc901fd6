"""What `forecast` and `backtest` share on the command line."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epirun.cli.file_options import file_source, scenario_or_file
from epirun.errors import InputError, Place

if TYPE_CHECKING:
    from epirun.workflows.runner import Source

Weeks = Annotated[str | None, typer.Option(metavar="N", help="How many weeks ahead, from 1 to 8. By default 4.")]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="combined, renewal, trend, lagged-cases, seir, model or baseline. Repeat it to average several.",
    ),
]
Target = Annotated[
    str | None, typer.Option(metavar="NAME", help="What a data file counts: cases (the default) or deaths.")
]


def forecast_source(series: dict[str, Any], target: str | None) -> Callable[[Path], "Source"]:
    from epirun.scenario.data_file import series_name

    if target not in (None, "cases", "deaths"):
        raise InputError(f"There is no target '{target}'.", Place("--target"), "Choose cases or deaths.")

    def of_file(file: Path) -> dict[str, Any]:
        return file_source(file, series, forecast={target or "cases": series_name(file, series)})

    return scenario_or_file(series | ({"target": target} if target else {}), of_file)
