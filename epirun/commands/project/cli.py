"""The flags of `epirun project`."""

from typing import Annotated

import typer

from epirun.cli.common import Common, Engine, placed, with_common_options

Weeks = Annotated[str | None, typer.Option(metavar="N", help="How many weeks to go on after the data. By default 8.")]


@with_common_options
def command(common: Common, weeks: Weeks = None, engine: Engine = "auto") -> None:
    """Fit a model, and project the coming weeks under each variant.

    FILE is a scenario with a `fit` section. The model is fitted once, and each of the fit's draws goes on from the end
    of the data under every variant. Give R a `random_walk`, so that the intervals allow for its changing. After
    a particle filter, it also gives the probability that the outbreak is over by each date.

    Examples:
      Learn R(t) from simulated cases, and compare two dates for a lockdown:
        epirun init --example simulated-project
        epirun project simulated-project.yaml --weeks 6
    """
    common.run("project", placed({"weeks": weeks}, "project."), engine=engine)
