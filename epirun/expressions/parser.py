"""Text to expression graph, by recursive descent. Nothing is passed to `eval`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from epirun.errors import InputError, Place, suggest
from epirun.expressions.tree import Node, call, make, name, number

MOST_CHARACTERS = 20_000
MOST_NESTING = 60

FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "floor", "min", "max"),
    *("mix", "into", "overall", "averted"),
)
IDENTIFIER = r"[^\W\d][\w\u0300-\u036f\u0900-\u0dff]*"

_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?(?:[0-9]+(?:_[0-9]+)*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<date>[0-9]{{4}}-[0-9]{{1,2}}-[0-9]{{1,2}}(?![\w.]))
    | (?P<odd_date>[0-9]{{1,2}}(?P<mark>[-/.])[0-9]{{1,2}}(?P=mark)(?:19|20)[0-9]{{2}}(?![\w.])
        | (?:19|20)[0-9]{{2}}(?P<sign>[/.])[0-9]{{1,2}}(?P=sign)[0-9]{{1,2}}(?![\w.]))
    | (?P<number>{_NUMBER.pattern})
    | (?P<name>{IDENTIFIER})
    | (?P<symbol>\*\*|<=|>=|\S))""",
    re.VERBOSE,
)
_LOOKALIKES = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "[": "(", "]": ")"}

# Turns the text of a date into its day.
DateReader = Callable[[str], float]


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int


def parse(text: str, place: Place | None = None, read_date: DateReader | None = None) -> Node:
    """The graph of an arithmetic expression. `^` binds tighter than a sign, and from the right."""
    # Values by group are mostly bare numbers, and may be hundreds of thousands. Long ones make the pattern backtrack.
    if len(text) <= 30 and _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
        return number(value)
    parser = _Parser(text, place, read_date)
    return parser.whole(parser.sum)


def parse_condition(text: str, place: Place | None = None, read_date: DateReader | None = None) -> Node:
    """Comparisons joined by `and` and `or`, as nodes `below`, `at_most`, `and` and `or`."""
    parser = _Parser(text, place, read_date)
    return parser.whole(parser.either)


class _Parser:
    """One method for each rule of the grammar, from the loosest binding to the tightest.

    either     = both {"or" both}
    both       = comparison {"and" comparison}
    comparison = "(" either ")" | sum ("<" | "<=" | ">" | ">=") sum
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | atom [("^" | "**") signed]
    atom       = "(" sum ")" | name ["(" sum {"," sum} ")"] | date | number
    """

    def __init__(self, text: str, place: Place | None, read_date: DateReader | None):
        self.text, self.place, self.read_date = text.strip(), place, read_date
        if len(text) > MOST_CHARACTERS:
            raise self.error(f"is longer than {MOST_CHARACTERS:,} characters", "Name its parts as parameters.")
        self.tokens = [
            _Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(self.text)
            for kind in ("date", "odd_date", "number", "name", "symbol")
            if match[kind]
        ] + [_Token("end", "", len(self.text))]
        self.position = self.depth = 0

    def error(self, what: str, remedy: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f"'{shown}' {what}.", self.place, remedy)

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str | None:
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1].text

    def whole(self, rule: Callable[[], Node]) -> Node:
        if not self.text:
            raise InputError("The value is empty.", self.place, "Give a number or an expression.")
        node = rule()
        if self.next.kind != "end":
            raise self.unexpected()
        return node

    def unexpected(self) -> InputError:
        token, before = self.next, self.tokens[max(self.position - 1, 0)]
        if token.kind == "end":
            return self.error("ends too early", "Complete it, and close every bracket.")
        if token.text == "," and before.kind == "number":
            return self.error(
                "has a comma in a number",
                "In place of a decimal comma write a point (0.5), and write thousands as 40000 or 40_000.",
            )
        if token.text in _LOOKALIKES:
            remedy = f"Write '{_LOOKALIKES[token.text]}' in its place."
        elif token.text in ("<", "<=", ">", ">=") and any(own.text[:1] in "<>" for own in self.tokens[: self.position]):
            remedy = "Join two comparisons with `and`, as in '1 < x and x < 2'."
        elif token.text == "." and before.text == "initial":
            remedy = "For an initial count, name a parameter there, as in `initial: {I: first_cases}`, and use that."
        elif token.text == "%":
            remedy = "Write a percentage as a fraction, such as 0.4."
        elif token.kind == before.kind == "number":
            remedy = "Write a number with no spaces and one point at the most, such as 40_000.5."
        elif token.kind in ("name", "number") or token.text == "(":
            remedy = "Leave out units, and write every product with '*'."
        else:
            remedy = "Expressions use + - * / ^, brackets and functions."
        return self.error(f"has an unexpected '{token.text}' at character {token.start + 1}", remedy)

    def either(self) -> Node:
        node = self.both()
        while self.take("or"):
            node = make("or", [node, self.both()])
        return node

    def both(self) -> Node:
        node = self.comparison()
        while self.take("and"):
            node = make("and", [node, self.comparison()])
        return node

    def comparison(self) -> Node:
        if self.brackets_hold_comparison():
            self.position += 1
            node = self.nested(self.either)
            self.close()
            return node
        left = self.sum()
        sign = self.take("<", "<=", ">", ">=")
        if sign is None:
            raise self.error("is not a condition", "Compare with <, <=, > or >=, as in 'I > 1000'.")
        sides = [left, self.sum()]
        return make("at_most" if "=" in sign else "below", sides if "<" in sign else reversed(sides))

    def brackets_hold_comparison(self) -> bool:
        depth = 0
        for token in self.tokens[self.position :]:
            depth += {"(": 1, ")": -1}.get(token.text, 0)
            if depth <= 0 or token.text in ("<", "<=", ">", ">="):
                break
        return depth > 0

    def sum(self) -> Node:
        node = self.product()
        while sign := self.take("+", "-"):
            node = call("add" if sign == "+" else "sub", node, self.product())
        return node

    def product(self) -> Node:
        node = self.signed()
        while sign := self.take("*", "/"):
            node = call("mul" if sign == "*" else "div", node, self.signed())
        return node

    def signed(self) -> Node:
        if sign := self.take("+", "-"):
            node = self.nested(self.signed)
            return -node if sign == "-" else node
        base = self.atom()
        return call("pow", base, self.nested(self.signed)) if self.take("^", "**") else base

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise self.error(f"is nested more than {MOST_NESTING} deep", "Name its parts as parameters.")
        node = rule()
        self.depth -= 1
        return node

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def atom(self) -> Node:
        if self.take("("):
            node = self.nested(self.sum)
            self.close()
            return node
        token = self.next
        if token.kind in ("symbol", "end"):
            raise self.unexpected()
        self.position += 1
        if token.kind == "name":
            return self.function(token.text) if self.take("(") else name(token.text)
        if token.kind == "odd_date":
            raise self.error("looks like a date", "Write it as year-month-day, like 2020-03-23.")
        if token.kind == "date":
            if self.read_date is None:
                raise self.error("is a date, but the scenario has no start", "Add `start:` with the first day.")
            return number(self.read_date(token.text))
        if not math.isfinite(float(token.text)):
            raise self.error("holds a number that is too large", "Numbers end near 1e308.")
        return number(float(token.text))

    def function(self, function: str) -> Node:
        if function not in FUNCTIONS:
            remedy = "Write log, the natural logarithm." if function == "ln" else suggest(function, FUNCTIONS)
            raise self.error(f"calls the unknown function '{function}'", remedy)
        args = [self.nested(self.sum)]
        while self.take(","):
            before, comma, after = self.tokens[self.position - 2 : self.position + 1]
            glued = before.kind == after.kind == "number" and after.start == comma.start + 1
            if glued and (function not in ("min", "max") or ", " in self.text):
                self.position -= 1
                raise self.unexpected()
            args.append(self.nested(self.sum))
        self.close()
        if function in ("min", "max"):
            if len(args) < 2:
                raise self.error(f"gives {function} one value", "Give it two or more.")
            return reduce(lambda left, right: call(function, left, right), args)
        if len(args) != 1:
            raise self.error(f"gives {function} {len(args)} values", "Give it one.")
        return call(function, args[0])
