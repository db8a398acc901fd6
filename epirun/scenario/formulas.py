"""Text in a scenario to expressions, with dates as days from the start."""

import datetime
from collections.abc import Callable

from epirun.errors import InputError, Place, Problem
from epirun.expressions.parser import parse, parse_condition
from epirun.expressions.tree import ONE, ZERO, Node, call, make, name
from epirun.model.definition import Window, Written
from epirun.scenario.document import Entries, Text
from epirun.scenario.fields import ISO_DATE, to_date


class Formulas:
    """A faulty expression is noted in `problems` and gives a stand-in, so that the search goes on."""

    def __init__(self, start: datetime.date | None, problems: list[Problem]):
        self.start, self.problems = start, problems

    def refuse(self, message: str, place: Place | None, remedy: str) -> None:
        self.problems.append(Problem(message, place, remedy))

    def expression(self, text: Text) -> Written:
        return self._parsed(text, parse, ONE)

    def condition(self, text: Text) -> Written:
        return self._parsed(text, parse_condition, make("below", [ONE, ZERO]))

    def optional(self, section: Entries, key: str) -> Written | None:
        return None if section.get(key) is None else self.expression(section[key])

    def window(self, section: Entries) -> Window:
        end = self.optional(section, "until")
        if last := self.optional(section, "through"):
            end = Written(call("floor", last.node) + 1, last.text, last.place)
        return Window(self.optional(section, "from"), end, bool(last))

    def _parsed(self, text: Text, parser: Callable[..., Node], stand_in: Node) -> Written:
        def day_of(date: str) -> float:
            assert self.start is not None
            try:
                return (to_date(date) - self.start).days
            except ValueError as error:
                raise InputError(str(error), text.place) from None

        # Programs that write YAML give a date a time of day.
        source = text[:10] if ISO_DATE.fullmatch(text) else text
        try:
            return Written(parser(source, text.place, day_of if self.start else None), text.strip(), text.place)
        except InputError as error:
            self.problems += error.problems
            return Written(stand_in, text.strip(), text.place)


def named(text: Text) -> Written:
    """A name that is not parsed, and so may hold any letters."""
    return Written(name(text), str(text), text.place)
