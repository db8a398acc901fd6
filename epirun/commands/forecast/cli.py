"""The flags of `epirun forecast`, which `backtest` shares."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.file_options import file_source, scenario_or_file, with_file_options
from epirun.errors import InputError, Place

if TYPE_CHECKING:
    from epirun.workflows.runner import Source

Weeks = Annotated[str | None, typer.Option(metavar="N", help="How many weeks ahead, from 1 to 8. By default 4.")]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="auto, seasonal, momentum, combined, renewal, trend, lagged-cases, seir, model or baseline. By default "
        "combined for cases and deaths, and auto for any other series. Repeat it to average several.",
    ),
]
Target = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What a data file holds: cases, deaths, or any name for another count, rate or share. By default, what "
        "the column's name says, or else cases.",
    ),
]


def forecast_source(common: Common, series: dict[str, Any], target: str | None) -> Callable[[Path], "Source"]:
    """How to load each argument: a scenario as it is, and a data file as a series of the `target`."""
    from epirun.commands.forecast.targets import meaning_of
    from epirun.scenario.data_file import series_name

    if target is not None and not target.strip():
        raise InputError("The target has no name.", Place("--target"), "Give cases, deaths or a name of your own.")

    def of_file(file: Path) -> dict[str, Any]:
        name = series_name(file, series)
        meaning = "other" if series.get("kind") == "level" else meaning_of(series.get("column") or "") or "cases"
        chosen = target or (name if meaning == "other" else meaning)
        is_own = chosen not in ("cases", "deaths") or series.get("kind") == "level"
        return file_source(file, series, common, forecast={"targets": {chosen: name}} if is_own else {chosen: name})

    return scenario_or_file(series | ({"target": target} if target else {}), of_file)


@with_common_options
@with_file_options
def command(
    common: Common, series: dict[str, Any], weeks: Weeks = None, methods: Methods = None, target: Target = None
) -> None:
    """Forecast the coming weeks of cases, deaths or any other series, with intervals.

    FILE is a data file (CSV, Excel or Parquet), or a scenario with a `forecast` section.

    Examples:
      Forecast cases six weeks ahead, from a CSV file:
        epirun init --example simulated-forecast
        epirun forecast data/simulated.csv --column cases --weeks 6

      Forecast cases and deaths together, from a scenario:
        epirun init --example simulated-forecast
        epirun forecast simulated-forecast.yaml
    """
    keys = placed({"weeks": weeks, "method": methods}, "forecast.")
    common.run("forecast", keys, forecast_source(common, series, target))
