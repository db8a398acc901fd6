from pathlib import Path
from typing import Any

from epirun.cli.common import Common, with_common_options
from epirun.cli.display import show_warnings
from epirun.cli.file_options import scenario_or_file, with_file_options


@with_common_options
@with_file_options
def command(common: Common, series: dict[str, Any]) -> None:
    """Read a data file, or a scenario's series. Say how it was read and what is odd, and plot it."""
    from epirun.workflows.data import compute, file_scenario, with_kind

    def of_file(file: Path) -> dict[str, Any]:
        keys = with_kind(file, series)
        if "kind" not in series:
            show_warnings([f"No --kind was given. The values of {file.name} look {keys['kind']}, and are read so."])
        return file_scenario(file, keys)

    common.run("data", compute, source=scenario_or_file(series, of_file))
