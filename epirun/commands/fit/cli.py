"""The flags of `epirun fit`."""

from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(common: Common, engine: Engine = "auto") -> None:
    """Calibrate each variant to its data, with intervals and a flag where the data do not decide."""
    common.run("fit", engine=engine)
