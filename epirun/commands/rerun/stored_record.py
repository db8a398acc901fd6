"""Reading a run.json, which may have been damaged since it was written."""

import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from epirun.errors import InputError, Place
from epirun.workflows.record import RECORD_FORMAT
from epirun.workflows.registry import COMMANDS
from epirun.writers.folder import is_edited

# Well beyond any scenario, and well within the stack of the code that walks it.
_MOST_DEPTH = 100
_NAME_A_RECORD = "Name the run.json in a folder of results."


class Checksum(NamedTuple):
    """A column's count of values, the sum of their sizes, and their sum weighted by position."""

    values: int
    size: float
    weighted: float

    @classmethod
    def parse(cls, text: str) -> "Checksum":
        """Read one from its text in a record. A ValueError for text that no column can give."""
        values, size, weighted = text.split()
        found = cls(int(values), float(size), float(weighted))
        if found.values < 0 or not found.size >= 0 or (math.isfinite(found.size) and not math.isfinite(found.weighted)):
            raise ValueError(text)
        return found


def _as_checksum(text: str) -> str:
    Checksum.parse(text)
    return text


_Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
_Path = Annotated[str, Field(pattern=r"^[^\x00]+$")]
_Columns = Annotated[dict[str, Annotated[str, AfterValidator(_as_checksum)]], Field(min_length=1)]
# By variant or, in a report, by command and variant.
_Engines = dict[str, str | dict[str, str]]
_Seeds = dict[str, int | dict[str, int]]


class _Strict(BaseModel):
    # A later version may add keys.
    model_config = ConfigDict(strict=True, extra="ignore")


class StoredOptions(_Strict):
    """The options with which the run was made."""

    engine: Literal["auto", "kernel", "scipy"]
    variants: list[str]
    # Reading the scenario judges these further.
    set: dict[str, str | int | float | dict[str, Any] | None]


class StoredRecord(_Strict):
    """The keys of run.json."""

    format: Annotated[int, Field(ge=1)] = RECORD_FORMAT
    command: str
    created: str = ""
    scenario: dict[str, Any]
    options: StoredOptions
    folder: _Path = "."
    inputs: dict[_Path, _Hash]
    versions: dict[str, str]
    platform: str = ""
    seeds: _Seeds = {}
    engine: _Engines = {}
    warnings: list[str] = []
    checksums: dict[str, _Columns]
    failure: str = ""
    files: dict[_Path, _Hash]
    files_of_other_commands: dict[str, dict[_Path, _Hash]] = {}
    sha256: str = ""
    # Not a key of the file.
    is_edited: bool

    @property
    def name(self) -> str:
        """The scenario's name."""
        return str(self.scenario.get("name", ""))

    @property
    def engines(self) -> set[str]:
        """The engines that made its runs."""
        return {name for own in self.engine.values() for name in ([own] if isinstance(own, str) else own.values())}

    @property
    def tables(self) -> dict[str, str]:
        """The files that hold tables of results, with their hashes."""
        tables = (name for name in self.files if name.endswith((".csv", ".parquet")) and name != "warnings.csv")
        return {name: self.files[name] for name in tables}


def read_record(path: Path) -> StoredRecord:
    """Read a run.json, and refuse it if any part is not as epirun writes it."""
    keys, place = _read_json(path), Place(str(path))
    if isinstance(keys.get("format"), int) and keys["format"] > RECORD_FORMAT:
        message = f"This record has format {keys['format']}, and this epirun reads {RECORD_FORMAT}."
        raise InputError(message, place, "Upgrade epirun.")
    try:
        record = StoredRecord.model_validate(keys | {"is_edited": is_edited(keys)})
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "missing":
            message = f"This is not the whole record of a run: it has no `{'.'.join(map(str, fault['loc']))}`."
            raise InputError(message, place, _NAME_A_RECORD) from None
        raise damaged(path, f"`{_key_path(keys, fault['loc'])}` cannot be {json.dumps(fault['input']):.60}") from None
    if record.command not in COMMANDS or not COMMANDS[record.command].runs_scenarios:
        raise InputError(f"There is no command '{record.command}' to repeat.", place, _NAME_A_RECORD)
    # Only the check of a scenario with no model has no numbers.
    if not record.checksums and (record.tables or record.command != "check"):
        raise damaged(path, "it has no checksums, so there is nothing to compare a rerun with")
    if record.checksums and not record.tables:
        raise damaged(path, "`files` lists no tables")
    return record


def damaged(path: Path, fault: str) -> InputError:
    """The error for a record with a fault, which is a clause."""
    remedy = "Restore it from a copy, or run its scenario again."
    return InputError(f"This record is damaged: {fault}.", Place(str(path)), remedy)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        keys = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.", Place(str(path)), _NAME_A_RECORD) from None
    except (ValueError, RecursionError):
        raise InputError("This file is not JSON, or is cut short.", Place(str(path)), _NAME_A_RECORD) from None
    level = [keys]
    for _ in range(_MOST_DEPTH):
        holders = [
            value.values() if isinstance(value, dict) else value for value in level if isinstance(value, dict | list)
        ]
        level = [inner for holder in holders for inner in holder]
    if level:
        raise damaged(path, f"it is nested more than {_MOST_DEPTH} deep")
    return keys if isinstance(keys, dict) else {}


def _key_path(keys: Any, location: tuple[int | str, ...]) -> str:
    """Pydantic's location, without the names of types that it adds."""
    steps = []
    for step in location:
        if isinstance(keys, dict) and step in keys:
            steps.append(str(step))
            keys = keys[step]
    return ".".join(steps)
