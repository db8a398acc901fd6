"""The one list of commands. Each is a folder of `epirun.commands`, imported only when it is used."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

MODELS, DATA, SHARING = "Models", "Data", "Sharing and reference"


class ReportPart(NamedTuple):
    """A command's section of a report. A scenario asks for it by having `key`."""

    position: int
    key: str
    heading: str
    # "fitted": it runs on the values of the report's fit. "data": what-ifs that share their data share its result.
    runs_on: Literal["scenario", "fitted", "data"] = "scenario"


@dataclass(frozen=True)
class Command:
    """A folder whose `cli.py` has the flags, and whose `command.py` has the Python function and `compute`."""

    name: str
    # The heading above it in --help.
    panel: str
    # Its name in the Python API, if it has one.
    function: str | None = None
    part: ReportPart | None = None
    # Another spelling of both its names.
    alias: str | None = None

    def module(self, file: str = "command") -> Any:
        """A file of its folder."""
        return import_module(f"epirun.commands.{self.name}.{file}")

    @property
    def runs_scenarios(self) -> bool:
        """Whether it has a `compute`, and so writes a record that `rerun` can repeat."""
        return bool(self.function) and hasattr(self.module(), "compute")


# In the order of --help.
COMMANDS = {
    command.name: command
    for command in (
        Command("init", MODELS),
        Command("check", MODELS, "check"),
        Command("simulate", MODELS, "simulate", ReportPart(40, "model", "What the model gives", "fitted")),
        Command("sweep", MODELS, "sweep", ReportPart(50, "sweep", "How much the inputs matter", "fitted")),
        Command("fit", MODELS, "fit", ReportPart(30, "fit", "The model against the data")),
        Command("project", MODELS, "project", ReportPart(35, "project", "The coming weeks, by the model")),
        Command("optimise", MODELS, "optimise", ReportPart(37, "optimise", "The decision"), alias="optimize"),
        Command("data", DATA, "read_data"),
        Command("fetch", DATA, "fetch"),
        Command("nowcast", DATA, "nowcast", ReportPart(15, "nowcast", "Reports still to come", "data")),
        Command("rt", DATA, "rt", ReportPart(10, "rt", "The reproduction number", "data")),
        Command("compare", DATA, "compare", ReportPart(60, "compare", "Projected final sizes", "data")),
        Command("forecast", DATA, "forecast", ReportPart(20, "forecast", "The coming weeks", "data")),
        Command("backtest", DATA, "backtest", ReportPart(70, "backtest", "How past forecasts fared", "data")),
        Command("score", DATA, "score", ReportPart(80, "score", "Scores of forecasts")),
        Command("report", SHARING, "report"),
        Command("rerun", SHARING, "rerun"),
        Command("models", SHARING),
        Command("schema", SHARING),
    )
}
FUNCTIONS = {name: own for own in COMMANDS.values() for name in (own.function, own.alias) if name}
# By command, in the order of the page.
PARTS = {name: part for part, name in sorted((c.part, c.name) for c in COMMANDS.values() if c.part)}
