"""The checks that a hub makes of a submission. They know only the table and tasks.json, not how the table was made."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from epirun.data.hub_tasks import NA, OUTPUT_COLUMNS, ModelTask, OutputType, RoundGroup, day_of, spelt
from epirun.data.messages import quoted
from epirun.errors import Problem
from epirun.observation.series import Warn
from epirun.results import Table

# That of R's all.equal, with which hubs test a sum of probabilities.
_TOLERANCE = 1.5e-8

# A value of each task id, in the hub's order of columns.
Key = tuple[str, ...]
# For each key and output type, the output type ids with their values.
Entries = dict[tuple[Key, str], list[tuple[str, float]]]
# What is wrong, and an instance of it.
Fault = tuple[str, str]

_MISSING = "Required rows are missing"
_REMEDIES = {_MISSING: "Forecast these as well."}


def faults_of(
    name: str, table: Table, groups: Sequence[RoundGroup], warn: Warn, horizon_1_ends: int | None = None
) -> list[Problem]:
    """Why the hub would refuse the table as a file of that name: one problem for each kind of fault."""
    found = [(group, one) for group in groups for one in group.ids if name.startswith(f"{one}-")]
    if not found:
        return [Problem("The file's name begins with none of the hub's rounds.")]
    group, round_id = found[0]
    columns = [*group.columns, *OUTPUT_COLUMNS]
    if set(table) != set(columns):
        return [Problem(f"The columns are {', '.join(table)}, and should be {', '.join(columns)}.")]
    if not (entries := _entries(table, group)):
        return [Problem("There are no rows.")]
    instances = defaultdict(list)
    for kind, instance in _faults(entries, group, round_id, warn, horizon_1_ends):
        instances[kind].append(instance)
    return [_problem(kind, list(dict.fromkeys(own))) for kind, own in instances.items()]


def _problem(kind: str, instances: list[str]) -> Problem:
    more = f"; and {len(instances) - 2:,} more" if len(instances) > 2 else ""
    remedy = _REMEDIES.get(kind, "Check the scenario's places and the keys under `hub` against the hub's instructions.")
    return Problem(f"{kind}: {'; '.join(instances[:2])}{more}.", remedy=remedy)


def _entries(table: Table, group: RoundGroup) -> Entries:
    def texts(column: str) -> list[str]:
        cells = table[column].tolist()
        spellings = {cell: spelt(cell) for cell in set(cells)}
        return [spellings[cell] for cell in cells]

    entries: Entries = defaultdict(list)
    keys = zip(*map(texts, group.columns), strict=True)
    values = map(_number, table["value"].tolist())
    for key, kind, output_id, value in zip(keys, texts("output_type"), texts("output_type_id"), values, strict=True):
        entries[key, kind].append((output_id, value))
    for (_, kind), rows in entries.items():
        if kind == "quantile":
            # A level is a number, however many zeros it is written with.
            rows[:] = [(f"{_number(level):.15g}", value) for level, value in rows]
    return dict(entries)


def _number(cell: str | float) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan


def _faults(
    entries: Entries, group: RoundGroup, round_id: str, warn: Warn, horizon_1_ends: int | None
) -> Iterator[Fault]:
    columns, tasks = group.columns, group.tasks_of(round_id)
    by_task: dict[ModelTask, Entries] = {task: {} for task in tasks}
    for (key, kind), rows in entries.items():
        row = dict(zip(columns, key, strict=True))
        where = f"{kind} of {_described(row.items())}"
        if group.round_column and row[group.round_column] != round_id:
            yield "Rows are of another round than the file's name", row[group.round_column]
            continue
        takers = [task for task in tasks if kind in task.outputs and _takes(task, row)]
        if not takers:
            unknown = [one for one in row.items() if not any(_takes(task, dict([one])) for task in tasks)]
            yield "No model task takes these rows", _described(unknown) or where
            continue
        # Where model tasks overlap, the rows need suit only one.
        faults = {task: list(_value_faults(kind, rows, task.outputs[kind], where)) for task in takers}
        yield from min(faults.values(), key=len)
        for task in takers:
            by_task[task][key, kind] = rows
    for task, own in by_task.items():
        yield from _missing(task, own, group) if own else _unanswered(task, group, warn)
        yield from _misdated(task, own, group, round_id, horizon_1_ends)


def _takes(task: ModelTask, row: dict[str, str]) -> bool:
    return all(value in task.task_ids[column].values for column, value in row.items())


def _described(cells: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{column} {value}" for column, value in cells if value != NA)


def _value_faults(kind: str, rows: list[tuple[str, float]], output: OutputType, where: str) -> Iterator[Fault]:
    ids, values = zip(*rows, strict=True)
    if output.ids and (unknown := set(ids).difference(output.ids.values)):
        yield "The hub does not list these output type ids", f"{quoted(sorted(unknown))} in {where}"
    if len(set(ids)) < len(ids):
        yield "Rows are repeated", f"{Counter(ids).most_common(1)[0][0]} in {where}"
    if not all(map(math.isfinite, values)):
        yield "Values are not numbers", where
        return
    if output.is_integer and not all(value.is_integer() for value in values):
        yield "Values are not whole numbers", where
    if min(values) < output.minimum or max(values) > output.maximum:
        yield f"Values lie outside {output.minimum:g} to {output.maximum:g}", where
    if kind == "quantile" and _falls(value for _, value in sorted((_number(level), value) for level, value in rows)):
        yield "Quantiles fall as the level rises", where
    if kind == "cdf" and output.ids and _falls(value for one in output.ids.values for own, value in rows if own == one):
        yield "Cumulative probabilities fall", where
    if kind == "pmf" and abs(math.fsum(values) - 1) > _TOLERANCE:
        yield "Probabilities do not add up to 1", where


def _falls(values: Iterable[float]) -> bool:
    return any(later < earlier for earlier, later in pairwise(values))


def _free_columns(task: ModelTask, group: RoundGroup) -> list[str]:
    """The task ids in which a file has a choice: not the round, nor an end date that follows from the horizon."""
    has_horizon = group.horizon_column and task.task_ids[group.horizon_column].values != (NA,)
    settled = (group.round_column, group.end_column if has_horizon else None)
    return [column for column, listed in task.task_ids.items() if column not in settled and listed.values != (NA,)]


def _missing(task: ModelTask, entries: Entries, group: RoundGroup) -> Iterator[Fault]:
    """Whatever is given must also be given at each required value of each task id, and in each required form."""
    free = _free_columns(task, group)
    positions = [group.columns.index(column) for column in free]
    given: dict[Key, dict[str, set[str]]] = defaultdict(dict)
    for (key, kind), rows in entries.items():
        given[tuple(key[position] for position in positions)][kind] = {output_id for output_id, _ in rows}
    for key, kinds in given.items():
        for position, column in enumerate(free):
            for value in task.task_ids[column].required:
                if (other := (*key[:position], value, *key[position + 1 :])) not in given:
                    yield _MISSING, _described(zip(free, other, strict=True))
        for kind, output in task.outputs.items():
            if kind not in kinds and output.is_required:
                yield _MISSING, f"{kind} of {_described(zip(free, key, strict=True))}"
            elif kind in kinds and output.ids and (absent := set(output.ids.required) - kinds[kind]):
                yield _MISSING, f"{kind} {quoted(sorted(absent))} of {_described(zip(free, key, strict=True))}"


def _unanswered(task: ModelTask, group: RoundGroup, warn: Warn) -> Iterator[Fault]:
    """A hub misses a whole model task only if that has required values in every column, and so a row to point to."""
    if not any(output.is_required for output in task.outputs.values()):
        return
    required = {column: task.task_ids[column].required for column in _free_columns(task, group)}
    if all(required.values()):
        yield _MISSING, _described((column, values[0]) for column, values in required.items())
        return
    for target in task.targets:
        if target.keys and all(value in task.task_ids[key].required for key, value in target.keys.items()):
            warn(f"The hub lists '{target.name}' as required, and the file lacks it. The hub's checks allow that.")


def _misdated(
    task: ModelTask, entries: Entries, group: RoundGroup, round_id: str, horizon_1_ends: int | None
) -> Iterator[Fault]:
    """Weeks must be a horizon apart, and count from the round's date if that ends a week and no other rule is set."""
    round_day = day_of(round_id)
    is_weekly = all(target.time_unit == "week" for target in task.targets)
    if not (group.horizon_column and group.end_column and is_weekly) or round_day is None:
        return
    horizon_at, end_at = map(group.columns.index, (group.horizon_column, group.end_column))
    firsts = {
        (key[horizon_at], key[end_at]): end - 7 * (int(horizon) - 1) - round_day
        for key, _ in entries
        if (end := day_of(key[end_at])) is not None and math.isfinite(horizon := _number(key[horizon_at]))
    }
    if not firsts:
        return
    if horizon_1_ends is None:
        usual = Counter(firsts.values()).most_common(1)[0][0]
        horizon_1_ends = usual if usual % 7 else 7
    for (horizon_text, end_text), first in firsts.items():
        # A round may be moved by a few days.
        if abs(first - horizon_1_ends) > 3:
            yield "Horizons do not agree with their dates", f"{horizon_text} ends on {end_text}"
