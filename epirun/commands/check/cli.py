"""The flags of `epirun check`."""

from epirun.cli.common import Common, with_common_options


@with_common_options
def command(common: Common) -> None:
    """Validate scenarios. Print each model's equations, inputs and R0, and draw its diagram."""
    common.run("check")
