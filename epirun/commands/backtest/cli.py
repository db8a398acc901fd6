"""The flags of `epirun backtest`."""

from typing import Annotated, Any

import typer

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.file_options import with_file_options
from epirun.commands.forecast.cli import Methods, Target, Weeks, forecast_source
from epirun.errors import InputError, Place


@with_common_options
@with_file_options
def command(
    common: Common,
    series: dict[str, Any],
    dates: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="The first and last date to forecast from.")
    ] = None,
    weeks: Weeks = None,
    methods: Methods = None,
    target: Target = None,
) -> None:
    r"""Forecast from past dates with only what was known then, and score the forecasts.

    FILE is a data file (CSV, Excel or Parquet), which needs --dates, or a scenario with `forecast` and `backtest`
    sections.

    Examples:
      Forecast from each of eight Mondays, with a CSV file:
        epirun init --example simulated-forecast
        epirun backtest data/simulated.csv --column cases \
          --dates 2020-07-06:2020-08-24

      Score several methods side by side, from a scenario:
        epirun init --example simulated-forecast
        epirun backtest simulated-forecast.yaml
    """
    from epirun.scenario.document import from_python

    keys = placed({"weeks": weeks, "method": methods}, "forecast.")
    if dates is not None:
        if dates.count(":") != 1:
            raise InputError(f"'{dates}' is not FIRST:LAST.", Place("--dates"), "Write it like 2021-03-08:2021-12-27.")
        ends = zip(("backtest.from", "backtest.through"), dates.split(":"), strict=True)
        keys |= {key: from_python(date, Place("--dates")) for key, date in ends}
    common.run("backtest", keys, forecast_source(common, series, target))
