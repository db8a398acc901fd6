"""The forecast hubs' codes for what is forecast, in a reader's words."""

import re
from collections.abc import Iterable

from epirun.quantity import Quantity
from epirun.writers.wording import listing

# As in "inc case" and "wk inc flu hosp".
_CODE = re.compile(r"(wk )?inc (?P<disease>flu |covid |rsv )?(?P<event>case|death|hosp)")
_DISEASES = {"flu ": "influenza ", "covid ": "COVID-19 ", "rsv ": "RSV ", None: ""}
_EVENTS = {"case": "cases", "death": "deaths", "hosp": "hospital admissions"}


def target_quantity(target: str) -> Quantity:
    """The weekly count that a target stands for. One that is not known keeps its name."""
    if code := _CODE.fullmatch(target):
        return Quantity(_DISEASES[code["disease"]] + _EVENTS[code["event"]], per="week")
    return Quantity(target, per="week", is_symbol=True)


def code_sentences(targets: Iterable[str]) -> list[str]:
    """The sentence that explains a table's column of targets, if it has codes."""
    words = {target: target_quantity(target).label for target in targets}
    meanings = [f"'{target}' is {label} a week" for target, label in words.items() if label != target]
    return [f"In the tables, {listing(meanings)}."] if meanings else []
