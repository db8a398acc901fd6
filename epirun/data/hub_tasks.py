"""A hubverse hub's tasks.json, in versions 2 to 6 of its schema. Values are held as a submission spells them."""

import datetime
import json
import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from epirun.data.store import file_hash
from epirun.errors import InputError, Place
from epirun.observation.series import EPOCH

NA = "NA"
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
_REMEDY = "Name the file hub-config/tasks.json of the hub's repository, unchanged."


@dataclass(frozen=True)
class Listed:
    """The values that a column may have, in the hub's order, and those of them that a submission must have."""

    values: tuple[str, ...]
    required: tuple[str, ...]


@dataclass(frozen=True)
class OutputType:
    """A form of forecast, such as quantiles. The ids of samples are the forecaster's own, and so are None."""

    ids: Listed | None
    is_required: bool
    is_integer: bool
    minimum: float
    maximum: float


@dataclass(frozen=True)
class HubTarget:
    """What is forecast. `keys` are the values that mark its rows."""

    name: str
    keys: dict[str, str]
    kind: str
    # That of its horizons, or empty for a target of a whole season.
    time_unit: str


@dataclass(frozen=True, eq=False)
class ModelTask:
    """Targets that share their task ids and output types. It has every column of its round: NA where it is null."""

    task_ids: dict[str, Listed]
    outputs: dict[str, OutputType]
    targets: tuple[HubTarget, ...]


@dataclass(frozen=True, eq=False)
class RoundGroup:
    """An entry of `rounds`: the rounds that share their model tasks."""

    ids: tuple[str, ...]
    # The column that holds the round's id, if one does.
    round_column: str | None
    tasks: tuple[ModelTask, ...]
    # The days from a round's date to its deadline, where that is how the deadline is given.
    due: int | None

    @property
    def columns(self) -> list[str]:
        """The task ids."""
        return list(self.tasks[0].task_ids)

    @cached_property
    def horizon_column(self) -> str | None:
        """The task id that counts steps ahead."""
        return self._column("horizon", r"\w+_horizon")

    @cached_property
    def end_column(self) -> str | None:
        """The task id with the last day of the step that is forecast."""
        return self._column("target_end_date", "target_date")

    @cached_property
    def location_column(self) -> str | None:
        """The task id of places."""
        return self._column("location", r"location_\w+")

    def tasks_of(self, round_id: str) -> list[ModelTask]:
        """The model tasks that are open in one of its rounds."""
        column = self.round_column
        return [task for task in self.tasks if column is None or round_id in task.task_ids[column].values]

    def _column(self, *patterns: str) -> str | None:
        return next((name for pattern in patterns for name in self.columns if re.fullmatch(pattern, name)), None)


@lru_cache(maxsize=4096)
def day_of(text: str) -> int | None:
    """The days from 1970-01-01 to a date as hubs write it, or None for any other text."""
    try:
        return (datetime.date.fromisoformat(text) - EPOCH).days if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
    except ValueError:
        return None


def days_of(texts: tuple[str, ...]) -> list[int]:
    """The days of those texts that are dates, in order."""
    return sorted(day for day in map(day_of, texts) if day is not None)


def date_text(day: int) -> str:
    """A day as hubs write it."""
    return str(EPOCH + datetime.timedelta(int(day)))


def spelt(value: object) -> str:
    """A value of a task id or an output type id, as text."""
    if value is None or value == "":
        return NA
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def read_tasks(path: Path) -> tuple[RoundGroup, ...]:
    """The rounds of a tasks.json. It is parsed once for as long as it stays unchanged."""
    try:
        return _read(path, file_hash(path))
    except OSError as error:
        raise InputError(f"This file cannot be read: {error.strerror}.", Place(str(path)), _REMEDY) from None


@lru_cache(maxsize=4)
def _read(path: Path, _hash: str) -> tuple[RoundGroup, ...]:
    try:
        return tuple(map(_group, _entries(json.loads(path.read_bytes()), "rounds")))
    except json.JSONDecodeError as error:
        message = f"This is not valid JSON, at column {error.colno}: {error.msg.removesuffix(' at')}."
        raise InputError(message, Place(str(path), error.lineno), _REMEDY) from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError("This file is not JSON.", Place(str(path)), _REMEDY) from None
    except ValueError as error:
        raise InputError(f"This is not a hub's tasks file: {error}.", Place(str(path)), _REMEDY) from None


def _field(holder: Any, key: str, kind: Any, default: Any = ...) -> Any:
    """The value under a key, which must be of that kind. It may be absent or null only if there is a default."""
    value = holder.get(key) if isinstance(holder, dict) else None
    if value is None and default is not ...:
        return default
    if not isinstance(value, kind):
        raise ValueError(f"`{key}` is missing" if value is None else f"`{key}` cannot be {json.dumps(value)[:40]}")
    return value


def _entries(holder: Any, key: str) -> list[Any]:
    if not (entries := _field(holder, key, list)):
        raise ValueError(f"`{key}` is empty")
    return list(entries)


def _group(entry: Any) -> RoundGroup:
    written = _entries(entry, "model_tasks")
    columns = list(dict.fromkeys(name for task in written for name in _field(task, "task_ids", dict)))
    tasks = tuple(_task(task, columns) for task in written)
    round_id = _field(entry, "round_id", str)
    column: str | None
    if _field(entry, "round_id_from_variable", bool):
        if round_id not in columns:
            raise ValueError(f"`round_id` is '{round_id}', which is no task id")
        column = round_id
        ids = tuple(dict.fromkeys(value for task in tasks for value in task.task_ids[round_id].values))
    else:
        ids = (round_id,)
        column = next((name for name in columns if all(task.task_ids[name].values == ids for task in tasks)), None)
    due = _field(entry, "submissions_due", dict, {})
    is_relative = column is not None and due.get("relative_to") == column
    return RoundGroup(ids, column, tasks, _field(due, "end", int) if is_relative else None)


def _task(entry: Any, columns: list[str]) -> ModelTask:
    task_ids = {name: _listed(_field(entry["task_ids"], name, dict, {})) for name in columns}
    outputs = {name: _output(name, output) for name, output in _field(entry, "output_type", dict).items()}
    targets = tuple(_target(target, columns) for target in _field(entry, "target_metadata", list))
    return ModelTask(task_ids, outputs, targets)


def _listed(entry: Any) -> Listed:
    required, optional = (tuple(map(spelt, _field(entry, key, list, []))) for key in ("required", "optional"))
    return Listed(tuple(dict.fromkeys(required + optional)) or (NA,), required)


def _output(name: str, entry: Any) -> OutputType:
    value = _field(entry, "value", dict)
    # Before version 4 an output type is required if any of its ids is, and samples say so among their parameters.
    if (sampling := _field(entry, "output_type_id_params", dict, None)) is not None:
        ids, is_required = None, _field(sampling, "is_required", bool, False)
    else:
        ids = _listed(_field(entry, "output_type_id", dict, {}))
        is_required = bool(ids.required)
    if name == "quantile" and not (ids and all(re.fullmatch(r"0(\.\d+)?|1|[\d.]+e-\d+", one) for one in ids.values)):
        raise ValueError("`quantile` needs levels from 0 to 1")
    return OutputType(
        ids,
        _field(entry, "is_required", bool, is_required),
        value.get("type") == "integer",
        _field(value, "minimum", int | float, -math.inf),
        _field(value, "maximum", int | float, math.inf),
    )


def _target(entry: Any, columns: list[str]) -> HubTarget:
    # Early versions put each key's value in a list.
    written = _field(entry, "target_keys", dict, {})
    keys = {key: spelt(value[0] if isinstance(value, list) and value else value) for key, value in written.items()}
    if unknown := [key for key in keys if key not in columns]:
        raise ValueError(f"`target_keys` has '{unknown[0]}', which is no task id")
    name = next(iter(keys.values())) if len(keys) == 1 else _field(entry, "target_id", str)
    time_unit = _field(entry, "time_unit", str, "") if _field(entry, "is_step_ahead", bool, True) else ""
    return HubTarget(name, keys, _field(entry, "target_type", str, ""), time_unit)
