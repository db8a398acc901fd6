from typing import Annotated

import typer

from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(
    common: Common,
    draws: Annotated[
        str | None, typer.Option(metavar="FILE", help="Run each draw in a fit's draws.csv.")
    ] = None,
    engine: Engine = "auto",
) -> None:
    """Run each variant, and write its daily table, metrics and plots."""
    from epirun.workflows.simulate import compute

    common.run("simulate", compute, {"draws": draws} if draws else None, engine=engine)
