"""The flags of `epirun data`."""

from typing import Any

from epirun.cli.common import Common, with_common_options
from epirun.cli.file_options import file_source, scenario_or_file, with_file_options


@with_common_options
@with_file_options
def command(common: Common, series: dict[str, Any]) -> None:
    """Read a data file, say how it was read and what is odd in it, and plot it.

    FILE is a table of counts or cases (CSV, Excel or Parquet), or a scenario with a `data` section.

    Examples:
      Read one column of a CSV file:
        epirun init --example simulated-rt
        epirun data data/simulated.csv --column cases --kind new

      Read every series that a scenario names:
        epirun init --example simulated-rt
        epirun data simulated-rt.yaml
    """
    common.run("data", source=scenario_or_file(series, lambda file: file_source(file, series, common)))
