"""The flags of `epirun sweep`."""

from typing import Annotated, Any

import typer

from epirun.cli.common import Common, Engine, assignments, placed, with_common_options
from epirun.errors import InputError, Place

_RANGE = "NAME=MIN:MAX:COUNT"


@with_common_options
def command(
    common: Common,
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar=_RANGE, help="Multiply a value by these factors, or by A,B,C. Repeatable."),
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar=_RANGE, help="Replace a value with these, or with A,B,C. Repeatable.")
    ] = None,
    design: Annotated[
        str | None, typer.Option(metavar="NAME", help="grid, lhs or sobol. The last two take MIN:MAX.")
    ] = None,
    samples: Annotated[str | None, typer.Option(metavar="N", help="How many samples lhs or sobol draws.")] = None,
    seed: Annotated[str | None, typer.Option(metavar="N", help="The seed of lhs or sobol.")] = None,
    trajectories: Annotated[bool, typer.Option("--trajectories", help="Also write every run's daily rows.")] = False,
    parquet: Annotated[bool, typer.Option("--parquet", help="Write the runs as Parquet, not CSV.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")] = None,
    engine: Engine = "auto",
) -> None:
    """Run each variant for many values. An interrupted sweep resumes when it is run again."""
    from epirun.scenario.document import from_python

    section = {}
    for key, texts in (("scale", scale), ("vary", vary)):
        if texts:
            axes = {name: _axis(text, key) for name, text in assignments(texts, f"--{key}").items()}
            section[key] = from_python(axes, Place(f"--{key}"))
    keys: dict[str, Any] = {"sweep": section} if section else {}
    given = {"design": design, "samples": samples, "seed": seed, "trajectories": trajectories, "parquet": parquet}
    common.run("sweep", keys | placed(given, "sweep."), engine=engine, scheduler=scheduler)


def _axis(text: str, flag: str) -> dict[str, Any]:
    parts = [part.strip() for part in text.split(":" if ":" in text else ",")]
    if not all(parts) or (":" in text and len(parts) > 3):
        remedy = "Write it like 0.9:1.1:9 for nine values, or list them like 1.05,1.3."
        raise InputError(f"'{text}' is not a range or a list.", Place(f"--{flag}"), remedy)
    return dict(zip(("min", "max", "count"), parts, strict=False)) if ":" in text else {"values": parts}
