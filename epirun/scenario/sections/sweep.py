"""The `sweep` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Count, Flag, Formula, Label, Name, OneOrMore, Positive, Section, Seed

MOST_RUNS = 200_000_000
MOST_ON_AN_AXIS = 10_000_000


class DistributionSection(Section):
    """The range of a value, and its distribution."""

    min: Formula | None = None
    """The lowest value: a number or a date."""
    max: Formula | None = None
    """The highest value: a number or a date."""
    distribution: Literal["uniform", "log-uniform", "normal", "log-normal"] | None = None
    """How values are spread. The last two take `mean` and `sd`, and are cut off at any `min` and `max`."""
    mean: Formula | None = None
    """The mean of the value itself, also for log-normal."""
    sd: Positive | None = None
    """The standard deviation of the value itself, also for log-normal."""

    def check_shape(self) -> None:
        """Refuse a `mean` or `sd` that the distribution lacks, or has no use for."""
        is_normal = self.distribution in ("normal", "log-normal")
        if is_normal and len(self.given("mean", "sd")) < 2:
            raise ValueError(f"A {self.distribution} distribution needs `mean` and `sd`. Add them.")
        if not is_normal and (shape := self.given("mean", "sd")):
            raise ValueError(f"`{shape[0]}` has no effect here. Add `distribution: normal` or log-normal.")


class RangeSection(DistributionSection):
    """The values that one name may take."""

    values: Annotated[OneOrMore[Formula], Field(min_length=1)] | None = None
    """The values themselves. In a sampled design each is as likely as the others."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        others = self.given(*(key for key in type(self).model_fields if key != "values"))
        if self.values is not None and others:
            raise ValueError(f"`values` lists them all, and leaves nothing for `{others[0]}`. Remove one.")
        self.check_shape()
        if self.values is None and self.mean is None and len(self.given("min", "max")) < 2:
            raise ValueError("This range is not complete. Give `min` and `max`, or `values`.")
        return self


class AxisSection(RangeSection):
    """The values that one name takes."""

    count: Annotated[Count, Field(le=MOST_ON_AN_AXIS)] | None = None
    """On a grid, the number of values from `min` through `max`."""


def _form(written: Any) -> str:
    return "<flag>" if str(written).lower() in ("true", "false", "yes", "no") else "<columns>"


class SweepSection(Section):
    """The runs of `epirun sweep`."""

    design: Literal["grid", "lhs", "sobol"] = "grid"
    """Every combination; a Latin hypercube; or Sobol' points, which also give sensitivity indices."""
    samples: Annotated[Count, Field(le=MOST_RUNS)] | None = None
    """For lhs, the number of runs. For sobol, each sample is two runs and one more for each swept name."""
    seed: Seed | None = None
    """For lhs and sobol. By default 1."""
    scale: dict[Name, AxisSection] = Field(default={})
    """Names, each with the factors that multiply the variant's own value."""
    vary: dict[Name, AxisSection] = Field(default={})
    """Names, each with the values that replace the variant's own."""
    trajectories: Annotated[
        Annotated[Flag, Tag("<flag>")] | Annotated[OneOrMore[Label], Tag("<columns>")], Discriminator(_form)
    ] = False
    """Also write the daily rows of every run: true for all columns, or a list of them."""
    parquet: Flag = False
    """Write the runs and their trajectories as Parquet, in place of CSV."""
    over_draws: Flag = False
    """Run each row for all the `draws` or stochastic runs: for ranges, and the probability of each condition."""

    @model_validator(mode="after")
    def _suits_design(self) -> Self:
        if not (self.scale or self.vary):
            raise ValueError("Nothing is swept. Add a name under `scale` or `vary`.")
        for name in self.scale.keys() & self.vary.keys():
            raise ValueError(f"'{name}' is both scaled and varied. Keep one of them.")
        if self.design == "grid" and (sampling := self.given("samples", "seed")):
            raise ValueError(f"`{sampling[0]}` has no effect on a grid. Remove it, or set `design` to lhs or sobol.")
        if self.design != "grid" and self.samples is None:
            raise ValueError(f"The design {self.design} needs a number of samples. Add `samples: 1024`, say.")
        for name, axis in {**self.scale, **self.vary}.items():
            if self.design != "grid" and axis.count:
                raise ValueError(f"The `count` of '{name}' is for a grid; {self.design} takes `samples`. Remove it.")
            if self.design == "grid" and axis.mean is not None:
                raise ValueError(f"'{name}' is {axis.distribution}, which a grid cannot be. Use `design: lhs`.")
            if self.design == "grid" and axis.values is None and axis.count is None:
                raise ValueError(f"On a grid, '{name}' needs a number of values. Add `count`, or write MIN:MAX:COUNT.")
        return self
