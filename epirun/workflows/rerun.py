"""Repeat a run from its record, and say what differs."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from epirun.data.store import find_by_hash, has_hash
from epirun.errors import InputError, Place
from epirun.results import Outcome, Result
from epirun.scenario.load import Changes, is_scenario_file, scenario_from_mapping
from epirun.workflows.record import RECORD_FORMAT, checksums, versions
from epirun.workflows.runner import Options, execute, result_of
from epirun.writers.folder import RECORD
from epirun.writers.wording import listing

COMMANDS = (
    "simulate",
    "sweep",
    "fit",
    "compare",
    "data",
    "rt",
    "forecast",
    "backtest",
    "score",
    "check",
    "report",
)
# Numbers agree if their checksums do to this share of their size.
AGREEMENT = 1e-6
_SHAPE = {
    "command": str,
    "scenario": dict,
    "options": dict,
    "inputs": dict,
    "versions": dict,
    "checksums": dict,
    "files": dict,
}


def rerun(record: str | os.PathLike[str], *, out: str | os.PathLike[str] | None = None, plots: bool = True) -> Result:
    """Repeat the run of a run.json. Its findings say what differs, and numbers that disagree are a RunError."""
    path = record_path(Path(record))
    options = Options(plots=plots and out is not None, folder=None if out is None else Path(out), returns_tables=True)
    past = read_record(path)
    return result_of(past["scenario"].get("name", ""), repeat(past, path, options), options.folder)


def record_path(path: Path) -> Path:
    return path / RECORD if path.is_dir() else path


def read_record(path: Path) -> dict[str, Any]:
    place, remedy = Place(str(path)), "Name the run.json in a folder of results."
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.", place, remedy) from None
    except (ValueError, RecursionError):
        raise InputError("This file is not JSON, or is cut short.", place, remedy) from None
    if isinstance(record, dict) and isinstance(record.get("format"), int) and record["format"] > RECORD_FORMAT:
        raise InputError(
            f"This record has format {record['format']}, and this epirun reads {RECORD_FORMAT}.",
            place,
            "Upgrade epirun.",
        )
    for key, kind in _SHAPE.items():
        if not isinstance(record, dict) or not isinstance(record.get(key), kind):
            raise InputError(f"This is not the record of a run: it has no `{key}`.", place, remedy)
    if record["command"] not in COMMANDS:
        raise InputError(f"There is no command '{record['command']}' to repeat.", place, remedy)
    return dict(record)


def repeat(past: Mapping[str, Any], path: Path, options: Options) -> Outcome:
    """Its `failure` is set if the numbers disagree."""
    moved, notes = _find_inputs(past, path)
    edited = [
        n
        for n, digest in past["files"].items()
        if (path.parent / n).is_file() and not has_hash(path.parent / n, digest)
    ]
    changes = Changes(past["options"].get("set"), past["options"].get("variants"), recorded=True)
    scenario = scenario_from_mapping(_with_paths(past["scenario"], moved), str(path), changes)
    compute = import_module(f"epirun.workflows.{past['command']}").compute
    with tempfile.TemporaryDirectory() as scratch:
        options = replace(options, engine=_engine(past), folder=options.folder or Path(scratch) / "results")
        outcome = execute(past["command"], compute, scenario, options)
        assert options.folder
        files = json.loads((options.folder / RECORD).read_bytes())["files"]
    notes += [f"{listing(edited)} beside the record changed after the run. The record is what is compared."] * bool(
        edited
    )
    now = versions()
    changed = [
        f"{name} is {now[name]}, was {old}" for name, old in past["versions"].items() if now.get(name, old) != old
    ]
    notes.append(f"Versions differ: {'; '.join(changed)}." if changed else "The versions are the same.")
    tables = [name for name in past["files"] if name.endswith((".csv", ".parquet"))]
    if differing := list(_differences(past["checksums"], checksums(outcome))):
        outcome.failure = f"The numbers differ from the record's: {listing(differing, 8)}."
    elif all(files.get(name) == past["files"][name] for name in tables):
        notes.append("The numbers agree: every table is identical.")
    else:
        notes.append(f"The numbers agree within {AGREEMENT:g}, though not to the last digit.")
    outcome.findings, outcome.details = notes, []
    return outcome


def _engine(past: Mapping[str, Any]) -> str:
    """A record that insisted on the kernel can still be repeated where there is none."""
    return "scipy" if past["options"].get("engine") == "scipy" else "auto"


def _find_inputs(past: Mapping[str, Any], record: Path) -> tuple[dict[str, str], list[str]]:
    """Where inputs have moved to, and what differs in them."""
    moved, notes = {}, []
    for name, digest in past["inputs"].items():
        path = Path(name)
        relative = os.path.relpath(path, past.get("folder") or path.parent)
        nearby = [record.parent / relative, record.parent / path.name, Path(path.name)]
        # Scenario files are in the record already.
        is_scenario = is_scenario_file(path)
        if has_hash(path, digest):
            continue
        found = next((each for each in nearby if has_hash(each, digest)), None)
        if found := found or (None if is_scenario else find_by_hash(path.name, digest)):
            moved[name] = str(found.resolve())
            notes += [f"{path.name} is no longer at {path.parent} as it was, but is unchanged at {moved[name]}."] * (
                not is_scenario
            )
        elif is_scenario:
            notes.append(
                f"{name} has {'changed' if path.exists() else 'gone'}. The record's own copy of the scenario is used."
            )
        elif changed := next((each for each in (path, *nearby) if each.is_file()), None):
            moved[name] = str(changed.resolve())
            notes.append(f"The input {changed} differs from the one that was used.")
    return moved, notes or ["The inputs are the same."]


def _with_paths(keys: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(keys, dict):
        return {key: _with_paths(value, moved) for key, value in keys.items()}
    if isinstance(keys, list):
        return [_with_paths(item, moved) for item in keys]
    return moved.get(keys, keys) if isinstance(keys, str) else keys


def _differences(past: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """A later version may add tables and columns."""
    for table, columns in past.items():
        for column, text in columns.items():
            found = now.get(table, {}).get(column)
            if found is None:
                yield f"{column} in {table} is missing"
                continue
            (count, size, *sums), (new_count, *new) = (np.array(each.split(), dtype=float) for each in (text, found))
            change = np.abs(np.array([size, *sums]) - new).max() / max(size, new[0], 1e-9)
            if count != new_count:
                yield f"{column} in {table} has {new_count:,.0f} values, not {count:,.0f}"
            elif change > AGREEMENT:
                yield f"{column} in {table} by {change:.2g} of its size"
