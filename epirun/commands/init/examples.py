"""The examples: the shipped scenarios that need no download."""

import re
import textwrap
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from epirun.commands.init.shipped import LEFT_OUT, shipped_scenarios
from epirun.errors import InputError, Place, did_you_mean
from epirun.scenario.load import load_scenario
from epirun.workflows.registry import PARTS

_PACKAGED = Path(__file__).with_name("scenarios")
# An editable install runs from the checkout, which has the only copy.
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "scenarios"


@dataclass(frozen=True)
class Example:
    """A scenario, and the files that it needs. They are relative to FOLDER, and its own is first."""

    name: str
    files: list[str]

    def purpose(self) -> str:
        """The first sentence of its description."""
        description = " ".join(load_scenario(FOLDER / self.files[0]).description.split())
        return re.split(r"(?<=[.?]) (?=[A-Z`])", description)[0]

    def commands(self) -> list[str]:
        """The commands for which it has a section, and then `report`."""
        scenario = load_scenario(FOLDER / self.files[0])
        asked = {command: part for command, part in PARTS.items() if scenario.having(part.key).variants}
        # Beside a fit, `simulate` and `sweep` would run the search's starting values. A report runs the fitted ones.
        commands = [command for command, part in asked.items() if part.runs_on != "fitted" or "fit" not in asked]
        return [*commands, "report"] if commands else ["data"]


def examples() -> dict[str, Example]:
    """Every example, by name."""
    shipped = shipped_scenarios(FOLDER)
    return {name: Example(name, scenario.files) for name, scenario in shipped.items() if scenario.self_contained}


def find_example(wanted: str) -> Example:
    """The example of that name, with or without .yaml."""
    name, known, place = wanted.removesuffix(".yaml"), examples(), Place("--example")
    if name in known:
        return known[name]
    listing = "`epirun init --example` lists the examples."
    if name in _left_out():
        message = f"'{name}' needs data that do not come with epirun, so it is not an example."
        remedy = f"It is scenarios/{name}.yaml in epirun's source, and says where its data come from. {listing}"
        raise InputError(message, place, remedy)
    near = did_you_mean(Path(name).name, known)
    raise InputError(f"There is no example '{wanted}'.", place, f"{near} {listing}".strip())


def _left_out() -> list[str]:
    if (FOLDER / LEFT_OUT).is_file():
        return (FOLDER / LEFT_OUT).read_text(encoding="utf-8").splitlines()
    return [name for name, scenario in shipped_scenarios(FOLDER).items() if not scenario.self_contained]


def example_listing(width: int) -> str:
    """Each example with its commands and what it shows, in lines of at most `width`."""
    lines = []
    for name, example in examples().items():
        # In a checkout, the folder may hold a user's own unfinished scenario.
        with suppress(InputError):
            lines.append(f"{name} ({', '.join(example.commands())})")
            lines += textwrap.wrap(example.purpose(), width, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([*lines, "", "`epirun init --example NAME` writes one here, with the files that it needs."])
