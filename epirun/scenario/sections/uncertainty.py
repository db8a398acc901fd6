"""The keys that turn one run into many: stochastic runs, and draws of parameters."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epirun.scenario.fields import Count, Label, Name, Section, Seed
from epirun.scenario.sections.sweep import RangeSection

MOST_RUNS, USUAL_COUNT = 100_000, 1000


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

    file: Label | None = None
    """The draws.csv of a fit, or any table with a column for each parameter."""
    variant: Label | None = None
    """Whose draws to take, where the file has those of several variants."""
    sample: dict[Name, RangeSection] = Field(default={})
    """Names, each with the distribution from which it is drawn."""
    count: Annotated[Count, Field(le=MOST_RUNS)] | None = None
    """How many draws to make of `sample`. By default 1,000; beside a file, one for each of its rows."""
    seed: Seed | None = None
    """For `sample`. By default 1."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.file is None and not self.sample:
            raise ValueError("Nothing is drawn. Give the `file` of a fit, or distributions under `sample`.")
        if self.file is None and self.variant is not None:
            raise ValueError("`variant` chooses among the draws of a `file`. Add one, or remove it.")
        if self.file is not None and self.count is not None:
            raise ValueError("The `file` says how many draws there are. Remove `count`.")
        if not self.sample and self.seed is not None:
            raise ValueError("`seed` is for `sample`, and has no effect on a file. Remove it.")
        return self


def _as_section(written: Any) -> Any:
    return {"file": written} if isinstance(written, str) else written


Draws = Annotated[DrawsSection, BeforeValidator(_as_section, json_schema_input_type=DrawsSection | str)]
