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
        typer.Option(
            metavar="TARGET=FILE",
            help="The final values of a target. Omit TARGET= if the file names it, or there is only one. Repeatable.",
        ),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="METHOD", help="The method whose score the others' are divided by.")
    ] = None,
) -> None:
    r"""Score forecasts, yours or other people's, against what was reported later.

    FILE is a file of quantile forecasts in the hubverse's or the older forecast hubs' format, or a folder of them,
    which need --truth; or a scenario with a `score` section. The score is the weighted interval score (WIS), and
    lower is better.

    Examples:
      Forecast from the data to late July, and score that against the later cases:
        epirun init --example simulated-forecast
        epirun forecast data/simulated.csv --column cases --through 2020-07-26
        cut -d, -f1,2 data/simulated.csv > final-cases.csv
        epirun score outputs/simulated/forecast/forecast.csv \
          --truth cases=final-cases.csv
    """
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
