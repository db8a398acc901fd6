from typing import Any

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.file_options import with_file_options
from epirun.commands.forecast.options import Methods, Target, Weeks, forecast_source


@with_common_options
@with_file_options
def command(
    common: Common,
    series: dict[str, Any],
    weeks: Weeks = None,
    methods: Methods = None,
    target: Target = None,
) -> None:
    """Forecast weekly cases and deaths, from a scenario or straight from a data file."""
    from epirun.commands.forecast.command import compute

    keys = placed({"weeks": weeks, "method": methods}, "forecast.")
    common.run("forecast", compute, keys, forecast_source(series, target))
