"""Text in a scenario to expressions, with dates as days from the start."""

import datetime
import math
from collections.abc import Callable

from epirun.errors import InputError, Place, Problem
from epirun.expressions.parser import parse, parse_condition
from epirun.expressions.tree import ONE, ZERO, Node, call, make, name
from epirun.model.definition import Window, Written
from epirun.scenario.document import Text
from epirun.scenario.fields import ISO_DATE, to_date
from epirun.scenario.sections.interventions import WindowSection


class Formulas:
    """Parses expressions. A faulty one is noted in `problems` and gives a stand-in, so that more can be found."""

    def __init__(self, start: datetime.date | None, problems: list[Problem]):
        self.start, self.problems = start, problems

    def refuse(self, message: str, place: Place | None, remedy: str) -> None:
        """Note a problem, and go on."""
        self.problems.append(Problem(message, place, remedy))

    def expression(self, text: Text) -> Written:
        """Parse a number, a date or arithmetic."""
        return self._parsed(text, parse, ONE)

    def condition(self, text: Text | None) -> Written | None:
        """Parse a comparison such as `I > 1000`, where there is one."""
        return None if text is None else self._parsed(text, parse_condition, make("below", [ONE, ZERO]))

    def optional(self, text: Text | None) -> Written | None:
        """Parse an expression, where there is one."""
        return None if text is None else self.expression(text)

    def window(self, section: WindowSection) -> Window:
        """The half-open window of time that `from`, and `until` or `through`, give."""
        end = self.optional(section.until)
        if last := self.optional(section.through):
            end = Written(call("floor", last.node) + 1, last.text, last.place)
        return Window(self.optional(section.from_), end, bool(last))

    def _parsed(self, text: Text, parser: Callable[..., Node], stand_in: Node) -> Written:
        def day_of(date: str) -> float:
            assert self.start is not None
            try:
                return (to_date(date) - self.start).days
            except ValueError as error:
                raise InputError(str(error), text.place) from None

        # Programs that write YAML give a date a time of day.
        date = ISO_DATE.fullmatch(text.strip())
        source = "-".join(date.groups()) if date else text
        try:
            node = parser(source, text.place, day_of if self.start else None)
            return Written(node, text.strip(), text.place, is_date=bool(date))
        except InputError as error:
            self.problems += error.problems
            return Written(stand_in, text.strip(), text.place)


def named(text: Text) -> Written:
    """A name that is not parsed, and so may hold any letters."""
    return Written(name(text), str(text), text.place)


def plain_number(text: Text, start: datetime.date | None) -> float:
    """A number, a date as its day, or arithmetic on those."""
    problems: list[Problem] = []
    node = Formulas(start, problems).expression(text).node
    if problems:
        raise InputError(problems)
    if node.op != "number" or not math.isfinite(node.data):
        raise InputError(f"'{text}' is not a number.", text.place, "Give a finite number or a date.")
    return float(node.data)
