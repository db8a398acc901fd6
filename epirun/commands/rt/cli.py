"""The flags of `epirun rt`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.display import show_warnings
from epirun.cli.file_options import file_source, scenario_or_file, with_file_options
from epirun.errors import InputError, Place

# Nishiura, Linton and Akhmetzhanov (2020), "Serial interval of novel coronavirus (COVID-19) infections".
_USUAL_INTERVAL = "4.7,2.9"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel="Estimating R (these override a scenario's `rt` section)"
    )


@with_common_options
@with_file_options
def command(
    common: Common,
    series: dict[str, Any],
    method: Annotated[
        str | None, _option("NAME", "cori (the default for a data file), ratio, renewal or seir.")
    ] = None,
    serial_interval: Annotated[
        str | None, _option("MEAN,SD", "For cori and renewal: days from one case's symptoms to the next's.")
    ] = None,
    delay: Annotated[str | None, _option("MEAN,SD", "For renewal: days from infection to report.")] = None,
    window: Annotated[str | None, _option("DAYS", "The days of data behind each estimate. By default 7.")] = None,
    lag: Annotated[str | None, _option("DAYS", "For ratio: days between the two sums of cases. By default 4.")] = None,
    population: Annotated[str | None, _option("N", "For seir: the people in the population.")] = None,
) -> None:
    """Estimate the reproduction number R(t) from counts of cases.

    FILE is a data file (CSV, Excel or Parquet), or a scenario with an `rt` section.

    Examples:
      From a CSV file, with a serial interval of mean 7 days and sd 5:
        epirun init --example simulated-rt
        epirun rt data/simulated.csv --column cases --serial-interval 7,5

      Compare the four methods:
        epirun init --example simulated-rt
        epirun rt simulated-rt.yaml
    """
    from epirun.scenario.data_file import series_name

    def of_file(file: Path) -> dict[str, Any]:
        section: dict[str, Any] = {"method": "cori", "cases": series_name(file, series)}
        scenario = file_source(file, series, common, rt=section)
        if serial_interval is None and method in (None, "cori", "renewal"):
            section["serial_interval"] = _mean_and_sd(_USUAL_INTERVAL, "--serial-interval")
            show_warnings(
                [
                    "No --serial-interval was given, so that of early COVID-19 is assumed: a mean of 4.7 days and "
                    "an sd of 2.9. For another disease, R is on the right side of 1 but of the wrong size."
                ]
            )
        return scenario

    given = {
        "method": method,
        "serial_interval": _mean_and_sd(serial_interval, "--serial-interval"),
        "delay": _mean_and_sd(delay, "--delay"),
        "window": window,
        "lag": lag,
    }
    keys = placed(given, "rt.") | placed({"population": population})
    common.run("rt", keys, scenario_or_file(series, of_file))


def _mean_and_sd(text: str | None, flag: str) -> dict[str, str] | None:
    if text is None:
        return None
    if text.count(",") != 1:
        raise InputError(f"'{text}' is not MEAN,SD.", Place(flag), "Write it like 4.7,2.9.")
    return dict(zip(("mean", "sd"), text.split(","), strict=True))
