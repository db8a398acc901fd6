"""The flags of `epirun simulate`."""

from epirun.cli.common import Common, Draws, Engine, placed, with_common_options


@with_common_options
def command(common: Common, draws: Draws = None, engine: Engine = "auto") -> None:
    """Run each variant, and write its daily table, metrics and plots."""
    common.run("simulate", placed({"draws": draws}), engine=engine)
