"""Read a surveillance file, say how it was read and what is odd in it, and plot it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epirun.errors import InputError, Place


def is_scenario_file(path: str | Path) -> bool:
    """Whether a command's argument is a scenario, rather than a data file."""
    return Path(path).suffix.lower() in (".yaml", ".yml")


def series_mapping(file: str | Path, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The entry under `data` for a file that was named on the command line, with its other keys."""
    if not keys.get("kind"):
        raise InputError(
            "Say what the values of this file are.",
            Place(str(file)),
            "Add --kind new, or cumulative, level or linelist. `epirun data` shows the series.",
        )
    return {"file": str(file), **keys}
