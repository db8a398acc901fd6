"""Decides whether a page's output is stale, or differs only as it may on another machine."""

import difflib
import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from manual.pages import Block

_TOKEN = re.compile(
    r"""(?P<date>\d{4}-\d\d-\d\d)
    | (?P<number>-?(\d{1,3}(,\d{3})+(?!\d)|\d+)(\.\d+)?(e[-+]?\d+)?)
    | (?P<rule>─+)
    | (?P<word>[^\W\d]\w*|\S)
    """,
    re.VERBOSE,
)
# Below this, a number is the solver's error around zero.
_NEGLIGIBLE = Decimal("1e-9")


@dataclass(frozen=True)
class Tolerance:
    """How far a number may move, as a share of its size and beyond its rounding; and how many days a date may."""

    share: Decimal
    days: int


SOLVED = Tolerance(share=Decimal("1e-5"), days=0)
# One changed bit sends a search or a Markov chain along another path.
SAMPLED = Tolerance(share=Decimal("0.1"), days=3)


def stale_parts(bodies: dict[Block, str]) -> str:
    """A diff of each block that disagrees with its new body. Empty if there is none."""
    diff: list[str] = []
    for block, body in bodies.items():
        if not agree(block.body, body, SAMPLED if "sampled" in block.marks else SOLVED):
            old, new = block.body.splitlines(), body.splitlines()
            diff += difflib.unified_diff(old, new, f"the block at line {block.line}", "its output now", lineterm="")
    return "\n".join(diff)


def agree(old: str, new: str, tolerance: Tolerance) -> bool:
    """Whether the words are the same, and the numbers and dates close. Padding and line breaks do not count."""
    old_tokens, new_tokens = list(_TOKEN.finditer(old)), list(_TOKEN.finditer(new))
    return len(old_tokens) == len(new_tokens) and all(
        _tokens_agree(first, second, tolerance) for first, second in zip(old_tokens, new_tokens, strict=True)
    )


def _tokens_agree(old: re.Match[str], new: re.Match[str], tolerance: Tolerance) -> bool:
    match old.lastgroup, new.lastgroup:
        case "rule", "rule":
            return True
        case "date", "date":
            return abs(date.fromisoformat(old[0]) - date.fromisoformat(new[0])).days <= tolerance.days
        case "number", "number":
            first, second = (Decimal(token[0].replace(",", "")) for token in (old, new))
            rounding = min(_last_place(first), _last_place(second))
            return abs(first - second) <= max(rounding, tolerance.share * max(abs(first), abs(second)), _NEGLIGIBLE)
    return old[0] == new[0]


def _last_place(number: Decimal) -> Decimal:
    """One unit in the last significant digit. epirun rounds to three digits at least, so 30 is not 31 rounded."""
    digits = max(len(number.normalize().as_tuple().digits), 3)
    return Decimal(10) ** (number.adjusted() - digits + 1) if number else Decimal(0)
