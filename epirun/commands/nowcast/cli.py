"""The flags of `epirun nowcast`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.file_options import file_source, scenario_or_file, with_file_options
from epirun.errors import InputError, Place


def _option(metavar: str, text: str) -> Any:
    panel = "Nowcasting (these override a scenario's `nowcast` section)"
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


@with_common_options
@with_file_options
def command(
    common: Common,
    series: dict[str, Any],
    max_delay: Annotated[
        str | None, _option("DAYS", "The delay at which a count is taken as complete. By default, from the data.")
    ] = None,
    window: Annotated[str | None, _option("DAYS", "Give sums over this many days. By default 1.")] = None,
    days: Annotated[str | None, _option("N", "How many last dates to give. By default, all that may change.")] = None,
    dates: Annotated[
        str | None, _option("FIRST:LAST", "Replay these past days, each with only what was known by then.")
    ] = None,
    every: Annotated[str | None, _option("DAYS", "The days between those of --dates.")] = None,
) -> None:
    r"""Estimate what the last dates' counts will be once the late reports are in.

    FILE is a data file with report dates (--reported), snapshots (--as-of) or a column for each delay; or a scenario
    that names such a file.

    Examples:
      From counts by date of onset and date of report:
        epirun init --example simulated-nowcast
        epirun nowcast data/late-reports.csv --column cases --date onset \
          --reported report --each region

      From a scenario, as sums of seven days:
        epirun init --example simulated-nowcast
        epirun nowcast simulated-nowcast.yaml --window 7
    """
    from epirun.scenario.data_file import series_name
    from epirun.scenario.document import from_python

    def of_file(file: Path) -> dict[str, Any]:
        return file_source(file, series, common, nowcast={"cases": series_name(file, series)})

    keys = placed({"max_delay": max_delay, "window": window, "days": days, "every": every}, "nowcast.")
    if dates is not None:
        if dates.count(":") > 1:
            raise InputError(f"'{dates}' is not FIRST:LAST.", Place("--dates"), "Write it like 2021-11-22:2022-04-29.")
        first, _, last = dates.partition(":")
        ends = {"nowcast.from": first, "nowcast.through": last or first}
        keys |= {key: from_python(date, Place("--dates")) for key, date in ends.items()}
    common.run("nowcast", keys, scenario_or_file(series, of_file))
