"""The flags of `epirun data`."""

from typing import Any

from epirun.cli.common import Common, with_common_options
from epirun.cli.file_options import file_source, scenario_or_file, with_file_options


@with_common_options
@with_file_options
def command(common: Common, series: dict[str, Any]) -> None:
    """Read a data file, or a scenario's series. Say how it was read and what is odd, and plot it."""
    common.run("data", source=scenario_or_file(series, lambda file: file_source(file, series)))
