"""run.json: what was run, on which inputs, and with which versions."""

import datetime
import math
import os
import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np

from epirun.data.store import file_hash
from epirun.results import Outcome
from epirun.scenario.load import Scenario
from epirun.version import __version__

RECORD_FORMAT = 1

# The libraries that can change a number.
_LIBRARIES = ("numpy", "scipy", "llvmlite", "polars", "emcee")


def input_files(scenario: Scenario) -> list[Path]:
    """The scenario's files, and all that were read for its variants."""
    paths = [*scenario.files, *(path for variant in scenario.with_baseline().variants for path in variant.log.files)]
    return list(dict.fromkeys(Path(os.path.abspath(path)) for path in paths))  # noqa: PTH100 (keeps links)


def input_hashes(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of each input file, by its path."""
    return {str(path): file_hash(path) for path in input_files(scenario) if path.is_file()}


def checksums(outcome: Outcome) -> dict[str, dict[str, str]]:
    """For each column of numbers: how many, the sum of their sizes, and a sum weighted by position.

    Unlike a hash, these can agree nearly. With them a record alone says whether a rerun gave the same numbers.
    """
    streamed = [name.rpartition(".")[0] for name in outcome.files]
    tables = {name: table for name, table in outcome.tables.items() if "/" not in name and name not in streamed}
    found: dict[str, dict[str, str]] = {}
    for name, table in ({"the summary": outcome.summary} | tables if "sweep" in streamed else tables).items():
        for key, column in table.items():
            if column.dtype.kind in "fi":
                values = column[np.isfinite(column)].astype(float)
                weighted = values @ np.sin(np.arange(len(values)) + 1)
                found.setdefault(name, {})[key] = f"{len(values)} {abs(values).sum():.10g} {weighted:.10g}"
    return found


def versions() -> dict[str, str]:
    """The versions of epirun, of Python, and of those libraries that have been used."""
    used = {name: str(getattr(sys.modules[name], "__version__", "")) for name in _LIBRARIES if sys.modules.get(name)}
    return {"epirun": __version__, "python": platform.python_version(), **used}


def run_record(command: str, scenario: Scenario, outcome: Outcome, engine: str, folder: Path) -> dict[str, Any]:
    """The keys of run.json, apart from the hashes of the files that are written."""
    return {
        "format": RECORD_FORMAT,
        "command": command,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "scenario": scenario.resolved(),
        "options": {
            "engine": engine,
            "variants": [variant.name for variant in scenario.variants],
            "set": _as_json(dict(scenario.changes.set or {})),
        },
        "folder": str(folder.resolve()),
        "inputs": input_hashes(scenario),
        "versions": versions(),
        "platform": f"{sys.platform} {platform.machine()}",
        "seeds": {},
        **_as_json(outcome.record),
        "warnings": outcome.warnings,
        "checksums": checksums(outcome),
        **({"failure": outcome.failure} if outcome.failure else {}),
    }


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _as_json(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, datetime.date | Path) else value
