"""The one list of commands. Each is a folder of `epirun.commands`, imported only when it is used."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

# The jobs by which --help groups the commands.
WRITING, RUNNING, MONITORING = "Write a scenario", "Run a model", "See what the data say"
FITTING, FORECASTING, SHARING = "Fit a model, and decide", "Forecast", "Share the results"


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
        Command("init", WRITING),
        Command("check", WRITING, "check"),
        Command("models", WRITING),
        Command("schema", WRITING),
        Command("simulate", RUNNING, "simulate", ReportPart(40, "model", "What the model gives", "fitted")),
        Command("sweep", RUNNING, "sweep", ReportPart(50, "sweep", "How much the inputs matter", "fitted")),
        Command("data", MONITORING, "read_data"),
        Command("fetch", MONITORING, "fetch"),
        Command("nowcast", MONITORING, "nowcast", ReportPart(15, "nowcast", "Reports still to come", "data")),
        Command("rt", MONITORING, "rt", ReportPart(10, "rt", "The reproduction number", "data")),
        Command("fit", FITTING, "fit", ReportPart(30, "fit", "The model against the data")),
        Command("project", FITTING, "project", ReportPart(35, "project", "The coming weeks, by the model")),
        Command("optimise", FITTING, "optimise", ReportPart(37, "optimise", "The decision"), alias="optimize"),
        Command("compare", FITTING, "compare", ReportPart(60, "compare", "Projected final sizes", "data")),
        Command("forecast", FORECASTING, "forecast", ReportPart(20, "forecast", "The coming weeks", "data")),
        Command("backtest", FORECASTING, "backtest", ReportPart(70, "backtest", "How past forecasts fared", "data")),
        Command("score", FORECASTING, "score", ReportPart(80, "score", "Scores of forecasts")),
        Command("report", SHARING, "report"),
        Command("rerun", SHARING, "rerun"),
    )
}
FUNCTIONS = {name: own for own in COMMANDS.values() for name in (own.function, own.alias) if name}
# By command, in the order of the page.
PARTS = {name: part for part, name in sorted((c.part, c.name) for c in COMMANDS.values() if c.part)}
