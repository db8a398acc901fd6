"""The flags of `epirun score`."""

from dataclasses import replace
from typing import Annotated

import typer

from epirun.cli.common import Common, placed, with_common_options
from epirun.cli.display import show_warnings
from epirun.errors import InputError, Place


@with_common_options
def command(
    common: Common,
    truth: Annotated[
        list[str] | None,
        typer.Option(metavar="TARGET=FILE", help="The final values of cases, deaths or another target. Repeatable."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="METHOD", help="The method that relative WIS is against.")
    ] = None,
) -> None:
    """Score forecasts in hubverse or older hub files: those named here, or in a scenario's `score` section."""
    from epirun.commands.score.files import files_scenario
    from epirun.scenario.model_files import is_yaml_file

    keys = placed({"baseline": baseline}, "score.")
    if all(map(is_yaml_file, common.files)):
        if truth:
            message = "This option is for forecast files."
            raise InputError(message, Place("--truth"), "Set `score.truth` in the scenario.")
        common.run("score", keys)
        return
    scenario, warnings = files_scenario([str(file) for file in common.files], truth or [])
    show_warnings(warnings)
    replace(common, files=common.files[:1]).run("score", keys, lambda _file: scenario)
