"""The keys that turn one run into many: stochastic runs, and draws of parameters."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from epirun.scenario.fields import Count, Label, Section, Seed

MOST_RUNS = 100_000


class StochasticSection(Section):
    """Runs with whole people, in which events happen by chance."""

    runs: Annotated[Count, Field(le=MOST_RUNS)] = 1000
    """How many runs to make."""
    seed: Seed = 1
    """With a run's number, it decides all of that run's draws."""
    method: Literal["auto", "exact"] = "auto"
    """auto leaps over busy stretches. exact makes every event on its own, which suits only small outbreaks."""
    outbreak: Count | None = None
    """A run is extinct if it ends with fewer infections than this. By default, the root of the population."""


class DrawsSection(Section):
    """Draws of parameters, each of which is run."""

    file: Label
    """The draws.csv of a fit, or any table with a column for each parameter."""
    variant: Label | None = None
    """Whose draws to take, where the file has those of several variants."""


def _as_section(written: Any) -> Any:
    return {"file": written} if isinstance(written, str) else written


Draws = Annotated[DrawsSection, BeforeValidator(_as_section, json_schema_input_type=DrawsSection | str)]
