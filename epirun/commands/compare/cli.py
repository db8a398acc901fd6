"""The flags of `epirun compare`."""

from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(common: Common, engine: Engine = "auto") -> None:
    """Project final sizes by logistic, SIR and SEIR curves, and test whether they differ."""
    common.run("compare", engine=engine)
