"""The flags of `epirun report`."""

from epirun.cli.common import Common, Draws, Engine, placed, with_common_options


@with_common_options
def command(common: Common, draws: Draws = None, engine: Engine = "auto") -> None:
    """Run all that a scenario asks for, and write it up as one page, report.html."""
    common.run("report", placed({"draws": draws}), engine=engine)
