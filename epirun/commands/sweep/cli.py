"""The flags of `epirun sweep`."""

from typing import Annotated, Any

import typer

from epirun.cli.common import Common, Draws, Engine, Scheduler, assignments, placed, with_common_options
from epirun.errors import InputError, Place

_RANGE = "NAME=MIN:MAX:COUNT"


@with_common_options
def command(
    common: Common,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar=_RANGE,
            help="Multiply an input by COUNT factors from MIN to MAX, or by a list, NAME=A,B,C. Repeatable.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar=_RANGE, help="Like --scale, but the values replace the input's own. Repeatable."),
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="grid (the default) runs every combination. lhs draws a Latin hypercube, and sobol also gives "
            "sensitivity indices; for these two, write ranges as MIN:MAX.",
        ),
    ] = None,
    samples: Annotated[str | None, typer.Option(metavar="N", help="How many samples lhs or sobol draws.")] = None,
    seed: Annotated[
        str | None, typer.Option(metavar="N", help="The random seed of lhs or sobol. By default 1.")
    ] = None,
    trajectories: Annotated[bool, typer.Option("--trajectories", help="Also write every run's daily rows.")] = False,
    parquet: Annotated[bool, typer.Option("--parquet", help="Write the runs as Parquet, not CSV.")] = False,
    over_draws: Annotated[
        bool, typer.Option("--over-draws", help="Run each row for all draws, for its ranges and probabilities.")
    ] = False,
    draws: Draws = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
) -> None:
    """Run a model for many values of its inputs, to see how much they matter.

    FILE is a scenario with a `model`. The values come from its `sweep` section, or from --scale and --vary. An
    interrupted sweep resumes when it is run again.

    Examples:
      Try nine values of c0, from 4% below the scenario's to 4% above:
        epirun init --example second-wave-1
        epirun sweep second-wave-1.yaml --scale c0=0.96:1.04:9

      Try every pair of seven values of Rt and two of T_inf:
        epirun init --example sir
        epirun sweep sir.yaml --vary Rt=1.5:3:7 --vary T_inf=3,5

      Draw 200 values from a range:
        epirun init --example sir
        epirun sweep sir.yaml --vary Rt=1.5:3 --design lhs --samples 200
    """
    from epirun.scenario.document import from_python

    section = {}
    for key, texts in (("scale", scale), ("vary", vary)):
        if texts:
            axes = {name: _axis(text, key) for name, text in assignments(texts, f"--{key}").items()}
            section[key] = from_python(axes, Place(f"--{key}"))
    keys: dict[str, Any] = {"sweep": section} if section else {}
    given = {"design": design, "samples": samples, "seed": seed, "trajectories": trajectories, "parquet": parquet}
    keys |= placed({"draws": draws}) | placed(given | {"over_draws": over_draws or bool(draws)}, "sweep.")
    common.run("sweep", keys, engine=engine, scheduler=scheduler)


def _axis(text: str, flag: str) -> dict[str, Any]:
    parts = [part.strip() for part in text.split(":" if ":" in text else ",")]
    if not all(parts) or (":" in text and len(parts) > 3):
        remedy = "Write it like 0.9:1.1:9 for nine values, or list them like 1.05,1.3."
        raise InputError(f"'{text}' is not a range or a list.", Place(f"--{flag}"), remedy)
    return dict(zip(("min", "max", "count"), parts, strict=False)) if ":" in text else {"values": parts}
