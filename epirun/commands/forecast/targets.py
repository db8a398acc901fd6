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


def target_quantities(targets: Iterable[str]) -> dict[str, Quantity]:
    """By code, the quantities that a report shows in a table's column of targets."""
    return {target: target_quantity(target) for target in targets}


def code_sentences(targets: Iterable[str]) -> list[str]:
    """The line that explains the codes in the terminal's table, if it has any."""
    words = {target: target_quantity(target).label for target in targets}
    meanings = [f"'{target}' is {label} a week" for target, label in words.items() if label != target]
    return [f"In the tables, {listing(meanings)}."] if meanings else []
