"""Which week a hub means by a horizon, and which data its forecasters have. tasks.json says neither."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

from epirun.commands.forecast.hub.targets import unsupported
from epirun.data.hub_tasks import ModelTask, RoundGroup, days_of
from epirun.errors import InputError
from epirun.hubverse import SATURDAY
from epirun.scenario.sections.hub import HubSection

SUNDAY = SATURDAY + 1


@dataclass(frozen=True)
class Timing:
    """The weekday on which weeks end, and the days from a round's date to the ends of two of them."""

    weekday: int
    horizon_1_ends: int
    data_ends: int
    is_guess: bool

    def end_day(self, reference_day: int, horizon: int) -> int:
        """The last day of a horizon's week."""
        return self._nearest_end(reference_day + self.horizon_1_ends) + 7 * (horizon - 1)

    def data_day(self, reference_day: int) -> int:
        """The last day of the newest week that a round's forecasters have."""
        return self._nearest_end(reference_day + self.data_ends)

    def _nearest_end(self, day: int) -> int:
        """A round that is moved by a day, as for a holiday, keeps its weeks."""
        return day + (self.weekday - day + 3) % 7 - 3


def horizons_of(texts: Iterable[str]) -> list[int]:
    """Those of the texts that are whole numbers, in order."""
    return sorted({int(text) for text in texts if re.fullmatch(r"-?\d{1,4}", text)})


def timing_of(group: RoundGroup, tasks: Sequence[ModelTask], rounds: list[int], section: HubSection) -> Timing:
    """The timing of a target's tasks, given the days of their rounds in order."""

    def listed(column: str | None) -> tuple[str, ...]:
        return tuple(value for task in tasks for value in task.task_ids[column].values) if column else ()

    horizons, ends = horizons_of(listed(group.horizon_column)), days_of(listed(group.end_column))
    if not horizons and not ends:
        message = "The hub lists neither horizons nor end dates, so its file could not say which week is meant."
        raise unsupported(message, section)
    round_weekday = mode(day % 7 for day in rounds)
    weekday = mode(day % 7 for day in ends) if ends else SATURDAY
    first = section.horizon_1_ends
    if first is None:
        first = _by_custom((round_weekday - weekday) % 7, weekday, bool(horizons))
    if is_guess := first is None:
        first = _by_listed_dates(rounds, horizons, ends)
    if first is None:
        message = "The hub's tasks.json does not show which week it means by horizon 1."
        remedy = (
            "Look it up in the hub's instructions, and add `horizon_1_ends: DAYS` under `hub`: "
            "the days from a round's date to the last day of that week."
        )
        raise InputError(message, section.place("tasks"), remedy)
    if ends and (shift := (weekday - round_weekday - first) % 7):
        raise _ends_no_week(section, "horizon_1_ends", first, shift)
    data = section.data_ends
    if data is None:
        data = _data_ends(first, horizons, group.due)
    elif shift := (first - data) % 7:
        raise _ends_no_week(section, "data_ends", data, shift)
    return Timing((round_weekday + first) % 7, first, data, is_guess)


def _ends_no_week(section: HubSection, key: str, days: int, shift: int) -> InputError:
    message = f"None of the hub's weeks ends {days} days from a round's date."
    return InputError(message, section.place(key), f"Try {days + shift - 7} or {days + shift}.")


def _by_custom(since_end: int, weekday: int, has_horizons: bool) -> int | None:
    """The days to the end of horizon 1 from a round's date, which is `since_end` days after a week's end."""
    # Without horizons the file has only dates, and any numbering will do.
    if since_end <= 2 or not has_horizons:
        return 7 - since_end
    # ISO weeks are published late in the next week, so on Wednesday the first unknown week is the one just ended.
    return -since_end if (weekday, since_end) == (SUNDAY, 3) else None


def _by_listed_dates(rounds: list[int], horizons: list[int], ends: list[int]) -> int | None:
    """The same, if the first and the last end dates agree on it. Hubs pad and cut these lists, so it is a guess."""
    shown = {ends[side] - rounds[side] - 7 * (horizons[side] - 1) for side in (0, -1)} if ends else set()
    return shown.pop() if len(shown) == 1 and -7 < min(shown) < 14 else None


def _data_ends(first: int, horizons: list[int], due: int | None) -> int:
    """The newest week is horizon 0, or else the last that is over before the round's date and its deadline."""
    # A hub that counts from 1 and is still open after its date has dated the round by its data.
    is_dated_by_data = bool(horizons) and horizons[0] >= 1 and (due is None or due > 0)
    latest = 0 if is_dated_by_data else min(due or 0, 0) - 1
    return min(first - 7, latest - (latest - first) % 7)
