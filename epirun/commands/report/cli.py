"""The flags of `epirun report`."""

from epirun.cli.common import Common, Draws, Engine, placed, with_common_options


@with_common_options
def command(common: Common, draws: Draws = None, engine: Engine = "auto") -> None:
    """Run all that a scenario asks for, and write it up as one page, report.html.

    FILE is a scenario. The page holds its own plots, so it can be sent on by itself.

    Examples:
      Write outputs/hospital-trigger/report/report.html:
        epirun init --example hospital-trigger
        epirun report hospital-trigger.yaml
    """
    common.run("report", placed({"draws": draws}), engine=engine)
