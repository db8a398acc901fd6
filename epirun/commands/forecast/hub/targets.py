"""Which of a hub's model tasks a weekly forecast answers, and which its peak answers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from epirun.data.hub_tasks import NA, HubTarget, ModelTask, RoundGroup, days_of
from epirun.data.messages import quoted
from epirun.errors import InputError, suggest
from epirun.scenario.sections.hub import HubSection

# They say which aspect of a series a target is, and not which series.
_ASPECTS = {"peak", "week", "weekly", "wk", "season", "seasonal", "size", "height", "time", "timing", "date", "of"}
_PEAK_TIME = re.compile(r"peak[\W_]+(week|wk|time|timing|date)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Answer:
    """A model task that we can answer for one target, with the columns that are the same in all its rows."""

    task: ModelTask
    fixed: dict[str, str]
    output_types: tuple[str, ...]


def unsupported(message: str, section: HubSection) -> InputError:
    """The error for a hub that wants what no scenario can give."""
    return InputError(message, section.place("tasks"), "Remove `hub`, and make the hub's file from forecast.csv.")


def weekly_answers(group: RoundGroup, name: str, forecast: Sequence[str], section: HubSection) -> list[Answer]:
    """The tasks that take quantiles of a weekly target. `forecast` are all the targets that the file will hold."""
    found = [(task, target) for task in group.tasks for target in task.targets if target.name == name]
    usable = [(task, target) for task, target in found if _is_weekly(task, target)]
    if not usable:
        if any("quantile" in task.outputs for task, _ in found):
            message = f"The hub's target '{name}' is not forecast week by week."
        else:
            kinds = dict.fromkeys(kind for task, _ in found for kind in task.outputs)
            message = f"The hub takes no quantiles of '{name}', but only {quoted(kinds)}."
        raise InputError(message, getattr(name, "place", section.place("tasks")), suggest("", weekly_targets(group)))
    return [_answer(group, task, target, ("quantile", "median"), forecast, section) for task, target in usable]


def peak_answers(group: RoundGroup, name: str, section: HubSection) -> list[Answer]:
    """The tasks that take the week or the height of a weekly target's peak, and ask for nothing that we lack."""
    answers = []
    for task in group.tasks:
        for target in task.targets:
            if target.time_unit or "peak" not in _words(target.name) or _peak_of(target, group) != name:
                continue
            if target.kind == "date" or _PEAK_TIME.search(target.name) or peak_weeks(task):
                kinds: tuple[str, ...] = ("pmf",) if peak_weeks(task) else ()
            else:
                kinds = ("quantile", "median") if "quantile" in task.outputs else ()
            steps = [task.task_ids[column] for column in (group.horizon_column, group.end_column) if column]
            if kinds and all(NA in listed.values for listed in steps):
                try:
                    answers.append(_answer(group, task, target, kinds, [one.name for one in task.targets], section))
                except InputError:
                    # Nobody asked for the peak. If the hub cannot do without it, the file's check says so.
                    continue
    return answers


def peak_weeks(task: ModelTask) -> list[int]:
    """The days over which the task takes probabilities, if it does."""
    pmf = task.outputs.get("pmf")
    return days_of(pmf.ids.values) if pmf and pmf.ids else []


def weekly_targets(group: RoundGroup) -> list[str]:
    """The names of the targets that take weekly quantiles."""
    return list(dict.fromkeys(one.name for task in group.tasks for one in task.targets if _is_weekly(task, one)))


def further_columns(group: RoundGroup) -> list[str]:
    """The task ids that say neither what is forecast, nor where, nor when."""
    known = {group.round_column, group.horizon_column, group.end_column, group.location_column}
    known.update(key for task in group.tasks for target in task.targets for key in target.keys)
    return [column for column in group.columns if column not in known]


def _is_weekly(task: ModelTask, target: HubTarget) -> bool:
    return target.time_unit == "week" and "quantile" in task.outputs


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))


def _peak_of(peak: HubTarget, group: RoundGroup) -> str | None:
    """The weekly target whose name has all the words of the peak's, and the fewest others. Nothing else links them."""
    series = _words(peak.name) - _ASPECTS
    sizes = {name: len(_words(name) - _ASPECTS) for name in weekly_targets(group) if series <= _words(name)}
    nearest = [name for name, size in sizes.items() if size == min(sizes.values())]
    return nearest[0] if len(nearest) == 1 else None


def _answer(
    group: RoundGroup,
    task: ModelTask,
    target: HubTarget,
    kinds: tuple[str, ...],
    forecast: Sequence[str],
    section: HubSection,
) -> Answer:
    required = [kind for kind, output in task.outputs.items() if output.is_required]
    if lacking := [kind for kind in required if kind not in kinds]:
        message = f"The hub requires {quoted(lacking)} output of '{target.name}', and epirun gives only quantiles."
        raise unsupported(message, section)
    for other in task.targets:
        is_required = all(value in task.task_ids[key].required for key, value in other.keys.items())
        if is_required and other.keys and other.name not in forecast:
            message = f"The hub takes '{target.name}' only together with '{other.name}'."
            raise InputError(message, section.place("tasks"), "Add that to `targets`.")
    fixed = dict.fromkeys(group.columns, NA) | target.keys
    fixed |= {column: _value_of(column, task, section) for column in further_columns(group)}
    return Answer(task, fixed, tuple(kind for kind in kinds if kind == kinds[0] or kind in required))


def _value_of(column: str, task: ModelTask, section: HubSection) -> str:
    listed = task.task_ids[column]
    chosen = next((value for key, value in section.task_ids.items() if key == column), None)
    if len(listed.required) > 1:
        message = f"The hub requires a forecast for each {column} of {quoted(listed.required)}, and a file has one."
        raise unsupported(message, section)
    # A file has one value, so a required one leaves no choice.
    possible = listed.required or listed.values
    if possible == (NA,) or (chosen is None and len(possible) == 1):
        return possible[0]
    if chosen is None:
        remedy = f"Add `task_ids: {{{column}: VALUE}}` under `hub`. {suggest('', possible)}"
        raise InputError(f"The hub's files have a column {column}, which needs a value.", section.place(), remedy)
    if chosen not in possible:
        message = f"The hub takes no file whose only {column} is '{chosen}'."
        raise InputError(message, chosen.place, suggest(chosen, possible))
    return str(chosen)
