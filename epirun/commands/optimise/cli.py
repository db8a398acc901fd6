"""The flags of `epirun optimise`."""

from epirun.cli.common import Common, Draws, Engine, Scheduler, placed, with_common_options


@with_common_options
def command(common: Common, draws: Draws = None, scheduler: Scheduler = None, engine: Engine = "auto") -> None:
    """Find the best strength, date or order of a measure, under uncertainty.

    FILE is a scenario with a `model` and an `optimise` section, which says what to choose, what to make least or
    greatest, and which conditions must hold. The uncertainty is that of its `fit`, `draws` or `stochastic` runs. If no
    choice meets the conditions, the nearest is shown and the exit status is 1. `epirun optimize` does the same.

    Examples:
      Find the mildest lockdown that keeps to the beds with 90% probability:
        epirun init --example least-lockdown
        epirun optimise least-lockdown.yaml
    """
    common.run("optimise", placed({"draws": draws}), engine=engine, scheduler=scheduler)
