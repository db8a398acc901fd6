"""The names of what is forecast: the hubs' codes in a reader's words, and what a name says of its series."""

import re
from collections.abc import Iterable
from typing import Literal

from epirun.quantity import Quantity
from epirun.writers.wording import listing

# As in "inc case" and "wk inc flu hosp".
_CODE = re.compile(r"(wk )?inc (?P<disease>flu |covid |rsv )?(?P<event>case|death|hosp)")
_DISEASES = {"flu ": "influenza ", "covid ": "COVID-19 ", "rsv ": "RSV ", None: ""}
_EVENTS = {"case": "cases", "death": "deaths", "hosp": "hospital admissions"}
# The words of a name, which may be joined by marks or written in camel case.
_WORD = re.compile(r"%|[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])")
_DEATHS = re.compile(
    r"deaths?|dead|died|deceased|fatalities|tote|todesf\w+|verstorbene?|d[eé]c[eè]s|deceduti|decessi|[oó]bitos"
    r"|fallecidos|muertes|defunciones"
)
_CASES = re.compile(r"cases?|confirmed|infections?|f[aä]e?lle|fallzahl|casos|casi|cas")
_PERCENT = re.compile(r"%|percent(age)?|pct|prozent|porcentaje|pourcentage")
_SHARE = re.compile(r"shares?|prop|proportion|fraction|positivity|anteil")
_NEITHER = re.compile(r"admissions?|admitted|hosp\w*|icu|beds?|occupancy|visits?|ili|ari|sari|wili|rates?|inzidenz")


def target_quantity(target: str) -> Quantity:
    """What a target stands for. One that is not a hub's code for a weekly count keeps its name."""
    if code := _CODE.fullmatch(target):
        return Quantity(_DISEASES[code["disease"]] + _EVENTS[code["event"]], per="week")
    return Quantity(target, is_symbol=True)


def meaning_of(name: str) -> Literal["cases", "deaths", "other"] | None:
    """What a name says that its series is, if anything."""
    if _says(name, _PERCENT, _SHARE):
        return "other"
    if _says(name, _DEATHS):
        return "deaths"
    if _says(name, _CASES):
        return "cases"
    return "other" if _says(name, _NEITHER) else None


def implied_maximum(names: Iterable[str], highest: float) -> float | None:
    """1 or 100, if one of a series' names says that it is a share, and its `highest` value agrees."""
    name = " ".join(names)
    if _says(name, _PERCENT, _SHARE) and highest <= 100:
        return 100 if highest > 1 or _says(name, _PERCENT) else 1
    return None


def _says(name: str, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word.lower()) for word in _WORD.findall(name) for pattern in patterns)


def target_quantities(targets: Iterable[str]) -> dict[str, Quantity]:
    """By code, the quantities that a report shows in a table's column of targets."""
    return {target: target_quantity(target) for target in targets}


def code_sentences(targets: Iterable[str]) -> list[str]:
    """The line that explains the codes in the terminal's table, if it has any."""
    words = {target: target_quantity(target).label for target in targets}
    meanings = [f"'{target}' is {label} a week" for target, label in words.items() if label != target]
    return [f"In the tables, {listing(meanings)}."] if meanings else []
