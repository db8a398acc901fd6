"""Repeat a run from its record, and say what differs."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from epirun.commands.rerun.stored_record import Checksum, StoredRecord, damaged, read_record
from epirun.data.store import find_by_hash, has_hash
from epirun.results import Outcome, Result
from epirun.scenario.load import Changes, scenario_from_mapping
from epirun.scenario.model_files import is_yaml_file
from epirun.workflows.record import checksums, versions
from epirun.workflows.registry import COMMANDS
from epirun.workflows.runner import Options, execute, result_of
from epirun.writers.folder import RECORD
from epirun.writers.wording import listing

# Numbers agree if their checksums do to this share of their size.
AGREEMENT = 1e-6
# The name in the records of release 1.0, whose draws no later engine repeats.
_FIRST_STOCHASTIC_ENGINE = "stochastic"


def rerun(
    record: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    plots: bool = True,
    plot_format: str = "png",
) -> Result:
    """Repeat the run of a run.json. Its findings say what differs, and numbers that disagree are a RunError."""
    path = record_path(Path(record))
    folder = None if out is None else Path(out)
    options = Options(plots=plots and out is not None, plot_format=plot_format, folder=folder, returns_tables=True)
    past = read_record(path)
    return result_of(past.name, repeat(past, path, options), options.folder)


def record_path(path: Path) -> Path:
    """The run.json that a path names: itself, or the one in that folder."""
    return path / RECORD if path.is_dir() else path


def repeat(past: StoredRecord, path: Path, options: Options) -> Outcome:
    """Run a record's command again, and compare. The outcome's `failure` is set if the numbers disagree."""
    moved, notes = _find_inputs(past, path)
    if past.is_edited:
        notes.append("The record itself was changed after the run.")
    beside = {name: path.parent / name for name in past.files}
    if edited := [name for name, file in beside.items() if file.is_file() and not has_hash(file, past.files[name])]:
        notes.append(f"{listing(edited)} beside the record changed after the run. The record is what is compared.")
    changes = Changes(past.options.set, past.options.variants, recorded=True)
    scenario = scenario_from_mapping(_with_paths(past.scenario, moved), str(path), changes)
    compute = COMMANDS[past.command].module().compute
    # A record that insisted on the kernel can still be repeated where there is none.
    engine = "scipy" if past.options.engine == "scipy" else "auto"
    with tempfile.TemporaryDirectory() as scratch:
        options = replace(options, engine=engine, folder=options.folder or Path(scratch) / "results")
        outcome = execute(past.command, compute, scenario, options)
    now = versions()
    changed = [f"{name} is {now[name]}, was {old}" for name, old in past.versions.items() if now.get(name, old) != old]
    notes.append(f"Versions differ: {'; '.join(changed)}." if changed else "The versions are the same.")
    found = checksums(outcome)
    if differing := list(_differences(past.checksums, found)):
        outcome.failure = f"The numbers differ from the record's: {listing(differing, 8)}."
        if _FIRST_STOCHASTIC_ENGINE in past.engines:
            outcome.failure += (
                " They were bound to, since the record's stochastic runs come from an earlier simulator, and this one"
                " makes other runs from the same seed. Expect sampling error, and a real change where the earlier one"
                " was biased: in rates that change within a day, fast exits, and the spread of large outbreaks."
            )
    else:
        notes.append(_agreement(past, path, found, outcome.written))
    outcome.findings, outcome.details = notes, []
    return outcome


def _agreement(past: StoredRecord, path: Path, found: Mapping[str, Any], written: Mapping[str, str]) -> str:
    """How much can be said where no checksum differs."""
    if not any(Checksum.parse(text).values for columns in past.checksums.values() for text in columns.values()):
        if found.keys() - past.checksums.keys():
            raise damaged(path, "it has no checksums, so there is nothing to compare a rerun with")
        return "The run has no numbers to compare."
    unlike = [name for name, digest in past.tables.items() if written.get(name) != digest]
    if not unlike:
        return "The numbers agree: every table is identical."
    lost = [name for name in unlike if name.removesuffix(".csv") in found.keys() - past.checksums.keys()]
    if lost:
        raise damaged(path, f"it has no checksums of {listing(lost)}, which came out differently")
    unchecked = [
        f"{column} in {table}"
        for table, columns in past.checksums.items()
        for column in found[table]
        if column not in columns
    ]
    if unchecked:
        return f"The numbers agree within {AGREEMENT:g}, but the record has no checksum of {listing(unchecked)}."
    return f"The numbers agree within {AGREEMENT:g}, though not every table is identical."


def _find_inputs(past: StoredRecord, record: Path) -> tuple[dict[str, str], list[str]]:
    """Where inputs have moved to, and what differs in them."""
    moved, notes = {}, []
    for name, digest in past.inputs.items():
        path = Path(name)
        nearby = [record.parent / path.name, Path(path.name)]
        # On Windows, no relative path leads to another drive.
        with suppress(ValueError):
            nearby.insert(0, record.parent / os.path.relpath(path, past.folder))
        # Scenario files are in the record already.
        is_scenario = is_yaml_file(path)
        if has_hash(path, digest):
            continue
        found = next((file for file in nearby if has_hash(file, digest)), None)
        if found := found or (None if is_scenario else find_by_hash(path.name, digest)):
            moved[name] = str(found.resolve())
            if not is_scenario:
                notes.append(f"{path.name} is no longer at {path.parent} as it was, but is unchanged at {moved[name]}.")
        elif is_scenario:
            notes.append(
                f"{name} has {'changed' if path.exists() else 'gone'}. The record's own copy of the scenario is used."
            )
        elif changed := next((file for file in (path, *nearby) if file.is_file()), None):
            moved[name] = str(changed.resolve())
            notes.append(f"The input {changed} differs from the one that was used.")
    return moved, notes or ["The inputs are the same."]


def _with_paths(keys: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(keys, dict):
        return {key: _with_paths(value, moved) for key, value in keys.items()}
    if isinstance(keys, list):
        return [_with_paths(item, moved) for item in keys]
    return moved.get(keys, keys) if isinstance(keys, str) else keys


def _differences(past: Mapping[str, Mapping[str, str]], now: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    """How the recorded columns differ from the new ones. Those that a later version adds do not count."""
    for table, columns in past.items():
        for column, text in columns.items():
            found = now.get(table, {}).get(column)
            if found is None:
                yield f"{column} in {table} is missing"
            elif found != text:
                old, new = Checksum.parse(text), Checksum.parse(found)
                change = max(abs(old.size - new.size), abs(old.weighted - new.weighted)) / max(old.size, new.size, 1e-9)
                if old.values != new.values:
                    yield f"{column} in {table} has {new.values:,} values, not {old.values:,}"
                elif not change <= AGREEMENT:
                    yield f"{column} in {table} by {change:.2g} of its size"
