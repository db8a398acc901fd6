"""A hub as one scenario sees it: its places, its rounds, and the weeks that each round asks for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from epirun.commands.forecast.hub.targets import (
    Answer,
    further_columns,
    peak_answers,
    peak_weeks,
    unsupported,
    weekly_answers,
)
from epirun.commands.forecast.hub.timing import Timing, horizons_of, timing_of
from epirun.data.hub import location_key
from epirun.data.hub_tasks import RoundGroup, date_text, days_of, read_tasks
from epirun.data.messages import quoted
from epirun.errors import InputError, Problem, collected, suggest
from epirun.observation.series import EPOCH
from epirun.scenario.sections.hub import HubSection
from epirun.scenario.variant import Variant

# How far to forecast for a hub that lists end dates but no horizons.
WEEKS_WITHOUT_HORIZONS = 4
# A longer gap among the weeks of the peak lies between two seasons.
LONGEST_GAP = 28
# A round that comes earlier than this before a season's first week is not about that season.
LONGEST_LEAD = 91


@dataclass(frozen=True)
class Round:
    """What a round asks of one target. Days count from 1970-01-01."""

    reference_day: int
    # The last day of each horizon's week.
    weeks: dict[int, int]
    # The last days of the weeks in which the hub lets the season peak. Empty if it does not ask.
    peak_days: list[int]


@dataclass(frozen=True, eq=False)
class HubRequest:
    """What a group of rounds asks of one weekly target."""

    group: RoundGroup
    days: list[int]
    weekly: list[Answer]
    peaks: list[Answer]
    timing: Timing

    def open_on(self, day: int, answers: list[Answer]) -> list[Answer]:
        """Those of the answers whose tasks are part of that day's round."""
        tasks = self.group.tasks_of(date_text(day))
        return [answer for answer in answers if answer.task in tasks]

    def weeks(self, day: int, data_day: int) -> dict[int, int]:
        """The end of each horizon that the round requires, or that it takes and the data do not reach."""
        weeks, timing = {}, self.timing
        horizon_column, end_column = self.group.horizon_column, self.group.end_column
        for answer in self.open_on(day, self.weekly):
            horizons, ends = (answer.task.task_ids.get(column or "") for column in (horizon_column, end_column))
            taken = horizons_of(horizons.values) if horizons else []
            required = horizons_of(horizons.required) if horizons else []
            if ends and not taken:
                zero = timing.end_day(day, 0)
                newest = (timing.data_day(day) - zero) // 7
                required = [(end - zero) // 7 for end in days_of(ends.required)]
                taken = [*range(newest + 1, newest + 1 + WEEKS_WITHOUT_HORIZONS), *required]
            listed = days_of(ends.values) if ends else []
            for horizon in taken:
                end = timing.end_day(day, horizon)
                if horizon in required or (end > data_day and (end in listed or not listed)):
                    weeks[horizon] = end
        return dict(sorted(weeks.items()))

    def peak_days(self, day: int) -> list[int]:
        """The weeks of the round's own season. A hub keeps its old rounds when it lists a new season's weeks."""
        seasons: list[list[int]] = []
        for end in sorted({end for answer in self.open_on(day, self.peaks) for end in peak_weeks(answer.task)}):
            if not seasons or end - seasons[-1][-1] > LONGEST_GAP:
                seasons.append([])
            seasons[-1].append(end)
        return next((ends for ends in seasons if ends[0] - LONGEST_LEAD <= day <= ends[-1] + LONGEST_GAP), [])


class Hub:
    """A hub's tasks.json, checked against the targets that are to be forecast."""

    def __init__(self, variant: Variant, section: HubSection, targets: Sequence[str]):
        if not re.fullmatch(r"[A-Za-z0-9_+]+-[A-Za-z0-9_+]+", section.model):
            remedy = "Join the team and the model with one hyphen, as in myteam-epirun. Use letters, digits and _."
            raise InputError(f"'{section.model}' is not a name that a hub takes.", section.place("model"), remedy)
        self.section = section
        self.groups = read_tasks(variant.log.locate(section.tasks))
        further = [column for group in self.groups for column in further_columns(group)]
        for column in section.task_ids:
            if column not in further:
                message = f"'{column}' is not a column whose value this hub leaves to choose."
                raise InputError(message, column.place, suggest(column, further) if further else "Remove it.")
        problems: list[Problem] = []
        self._requests: dict[str, list[HubRequest]] = {}
        for target in targets:
            with collected(problems):
                self._requests[str(target)] = self._requests_of(target, targets)
        if problems:
            raise InputError(problems)
        requests = [request for own in self._requests.values() for request in own]
        for timing in (request.timing for request in requests if request.timing.is_guess):
            variant.warn(
                f"Going by the hub's lists of dates, horizon 1 ends {timing.horizon_1_ends} days from a round's date. "
                "Check that in its instructions, and set `horizon_1_ends` under `hub`."
            )
        self._locations = {
            location_key(name): name
            for request in requests
            if request.group.location_column
            for answer in request.weekly
            for name in answer.task.task_ids[request.group.location_column].values
        }

    def location(self, name: str) -> str | None:
        """The hub's spelling of a place, or None if it lacks it. A hub without places takes any."""
        return self._locations.get(location_key(name)) if self._locations else name

    def locations(self) -> list[str]:
        """The places for which it takes any of the targets."""
        return list(self._locations.values())

    def maximum(self, target: str) -> float | None:
        """The highest value that the hub takes, if it sets one."""
        answers = [answer for request in self._requests[target] for answer in request.weekly]
        highest = max(answer.task.outputs["quantile"].maximum for answer in answers)
        return float(highest) if math.isfinite(highest) else None

    def takes_integers(self, target: str) -> bool:
        """Whether the target is a count."""
        answers = [answer for request in self._requests[target] for answer in request.weekly]
        return all(answer.task.outputs["quantile"].is_integer for answer in answers)

    def week_ending(self, target: str) -> int:
        """The weekday on which the hub's weeks end, as day % 7."""
        return self._requests[target][-1].timing.weekday

    def takes_peaks(self, target: str, day: int) -> bool:
        """Whether the round of that day has a target for the peak of this one."""
        request = self.request(target, day)
        return bool(request.open_on(day, request.peaks))

    def round_after(self, target: str, data_day: int) -> Round:
        """The round that the scenario names, or else the one whose forecasters had just the weeks to `data_day`."""
        section, requests = self.section, self._requests[target]
        if section.round:
            day = (section.round - EPOCH).days
        elif fitting := [day for one in requests for day in one.days if 0 <= data_day - one.timing.data_day(day) < 7]:
            day = max(fitting)
        else:
            ends = {day: one.timing.data_day(day) for one in requests for day in one.days}
            nearest = min(ends, key=lambda day: abs(ends[day] - data_day))
            message = (
                f"The hub has no round of '{target}' for data through {date_text(data_day)}. {_span(list(ends))} "
                f"The nearest, {date_text(nearest)}, is for data through {date_text(ends[nearest])}."
            )
            remedy = "Use the hub's newest tasks.json, end the data where a round does, or name a `round` under `hub`."
            raise InputError(message, section.place("tasks"), remedy)
        request = self.request(target, day)
        if not (weeks := request.weeks(day, data_day)):
            message = f"The round of {date_text(day)} takes no week after the data, which end on {date_text(data_day)}."
            place = section.place("round" if section.round else "tasks")
            raise InputError(message, place, "Choose a later round, or end the data earlier.")
        return Round(day, weeks, request.peak_days(day))

    def request(self, target: str, day: int) -> HubRequest:
        """What the round of that day asks of a target."""
        requests = self._requests[target]
        if found := [request for request in requests if day in request.days]:
            return found[0]
        raise self._no_round(target, day, [day for request in requests for day in request.days])

    def _requests_of(self, name: str, targets: Sequence[str]) -> list[HubRequest]:
        """Groups of rounds that we cannot answer are passed over, as long as one is left."""
        section = self.section
        names = {group: [one.name for task in group.tasks for one in task.targets] for group in self.groups}
        groups = [group for group in self.groups if name in names[group]]
        if not groups:
            place = getattr(name, "place", section.place("tasks"))
            remedy = suggest(name, (known for own in names.values() for known in own))
            raise InputError(f"The hub has no target '{name}'.", place, remedy)
        if section.round:
            groups = [group for group in groups if str(section.round) in group.ids] or groups
        requests, problems = [], list[Problem]()
        for group in groups:
            with collected(problems):
                requests.append(_request(group, name, targets, section))
        if not requests:
            raise InputError(problems[-1:])
        days = [day for request in requests for day in request.days]
        if section.round and (day := (section.round - EPOCH).days) not in days:
            raise self._no_round(name, day, days)
        return requests

    def _no_round(self, target: str, day: int, days: list[int]) -> InputError:
        message = f"The hub has no round of '{target}' on {date_text(day)}. {_span(days)}"
        remedy = f"The nearest is {date_text(min(days, key=lambda other: abs(other - day)))}."
        return InputError(message, self.section.place("round" if self.section.round else "tasks"), remedy)


def _request(group: RoundGroup, name: str, targets: Sequence[str], section: HubSection) -> HubRequest:
    weekly = weekly_answers(group, name, targets, section)
    tasks, column = [answer.task for answer in weekly], group.round_column
    ids = tuple({value for task in tasks for value in task.task_ids[column].values}) if column else group.ids
    if not (days := days_of(ids)):
        message = f"The hub's rounds are not dates, but {quoted(group.ids, 3)}."
        raise unsupported(message, section)
    return HubRequest(group, days, weekly, peak_answers(group, name, section), timing_of(group, tasks, days, section))


def _span(days: list[int]) -> str:
    return f"Its rounds run from {date_text(min(days))} to {date_text(max(days))}."
