"""The keys that turn one run into many: stochastic runs, and draws of parameters."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epirun.scenario.fields import Count, Fraction, Label, Name, Section, Seed
from epirun.scenario.sections.sweep import RangeSection

MOST_RUNS, USUAL_COUNT = 100_000, 1000
_USUAL_STEP = 0.25


class StochasticSection(Section):
    """Runs with whole people, in which events happen by chance."""

    runs: Annotated[Count, Field(le=MOST_RUNS)] = 1000
    """How many runs to make."""
    seed: Seed = 1
    """With a run's number, it decides all of that run's draws."""
    method: Literal["auto", "exact", "euler"] = "auto"
    """auto leaps over busy stretches. exact makes every event on its own. euler takes steps of one length."""
    step: Annotated[Fraction, Field(ge=0.001, le=1)] | None = None
    """For euler: the days in a step, such as 1 / 12. A day holds a whole number of them. By default 1 / 4."""
    outbreak: Count | None = None
    """A run is extinct if it ends with fewer infections than this. By default, the root of the population."""

    @property
    def steps_a_day(self) -> int:
        """Those of Euler's method."""
        return round(1 / (self.step or _USUAL_STEP))

    @model_validator(mode="after")
    def _has_whole_steps(self) -> Self:
        if self.step is not None and self.method != "euler":
            raise ValueError("`step` has no effect without `method: euler`. Add that, or remove `step`.")
        # A step may be typed to a few digits, as 0.083 for a twelfth.
        if self.step is not None and abs(self.step * self.steps_a_day - 1) > 0.011:
            fewer = int(1 / self.step)
            remedy = f"Write {f'1 / {fewer}' if fewer > 1 else 1} or 1 / {fewer + 1}."
            raise ValueError(f"A day does not hold a whole number of steps of {self.step:g}. {remedy}")
        return self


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
