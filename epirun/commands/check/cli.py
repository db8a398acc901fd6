"""The flags of `epirun check`."""

from epirun.cli.common import Common, with_common_options


@with_common_options
def command(common: Common) -> None:
    """Validate a scenario, and show its model's equations, inputs, R0 and diagram.

    FILE is a scenario. Its data files are read, but nothing is simulated or fitted.

    Examples:
      See what a model with hospital beds amounts to:
        epirun init --example hospital-trigger
        epirun check hospital-trigger.yaml
    """
    common.run("check")
