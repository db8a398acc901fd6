"""The `fit` and `compare` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epirun.observation.likelihoods import LIKELIHOODS
from epirun.scenario.fields import Count, Flag, Formula, Label, Name, Number, OneOrMore, Positive, Section, Seed
from epirun.scenario.sections.strata import Groups
from epirun.scenario.sections.sweep import DistributionSection


class DelaySection(Section):
    """A gamma distribution of days. Either value may be a parameter, and so be estimated."""

    mean: Formula
    """The mean days from an event to its report."""
    sd: Formula
    """Their standard deviation."""


class ObserveSection(Section):
    """What one series measures."""

    output: Label
    """An output or a compartment of the model."""
    noise: Literal[tuple(LIKELIHOODS)] | None = None  # type: ignore[valid-type]
    """By default least-squares for a level and with `compare: cumulative`, and otherwise negative-binomial."""
    compare: Literal["new", "cumulative", "level"] | None = None
    """Whether new counts or running totals are compared. By default, as the series has them."""
    where: Groups | None = None
    """The groups that the series covers."""
    reporting: Formula | None = None
    """The share that is reported: a number, or an expression of parameters."""
    delay: DelaySection | None = None
    """The days from an event to its report."""
    weekday: Flag = False
    """Whether to estimate a factor for each day of the week."""


class EstimateSection(DistributionSection):
    """The bounds of one estimate and, for a posterior, its prior."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if len(self.given("min", "max")) < 2:
            raise ValueError("An estimate needs bounds. Give both `min` and `max`.")
        self.check_shape()
        return self


class PosteriorSection(Section):
    """Draws from the posterior, by MCMC."""

    draws: Annotated[Count, Field(ge=10, le=100_000)] = 2000
    """How many to keep. The chains run until they are worth as many independent ones."""


class FitSection(Section):
    """What `epirun fit` estimates, and from what."""

    method: Literal["multistart", "annealing"] = "multistart"
    """How the best fit is looked for."""
    observe: Annotated[dict[Name, ObserveSection], Field(min_length=1)]
    """By the name of a series under `data`."""
    estimate: Annotated[dict[Name, EstimateSection], Field(min_length=1, max_length=60)]
    """Parameters, `population` and initial counts (initial.E). The search starts from their own values."""
    posterior: PosteriorSection | None = None
    """Also sample the posterior."""
    seed: Seed = 1
    """The seed of the search and of the posterior."""
    starts: Annotated[Count, Field(ge=2, le=2000)] | None = None
    """How many points the search descends from in each round. By default 24."""

    @model_validator(mode="after")
    def _uses_priors(self) -> Self:
        for name, estimate in self.estimate.items():
            if estimate.distribution and not self.posterior:
                raise ValueError(f"The prior of '{name}' has no effect without a posterior. Add `posterior: {{}}`.")
        return self


class CompareSection(Section):
    """The projections of `epirun compare`."""

    cases: Label
    """The series of cases, by its name under `data`."""
    deaths: Label | None = None
    """The series of deaths. Their projection is that of cases times the last ratio of deaths to cases."""
    methods: Annotated[OneOrMore[Literal["logistic", "sir", "seir"]], Field(min_length=1)] = Field(
        default=["logistic", "sir", "seir"]
    )
    """The curves to fit."""
    min_cases: Annotated[Number, Field(ge=0)] = 100
    """The fit begins on the first day with this many cases in all."""
    T_inc: Positive | None = None
    """For seir: the mean days from infection to being infectious. By default 5.2."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.methods)) < len(self.methods):
            raise ValueError("`methods` lists one twice. Remove it.")
        if self.T_inc is not None and "seir" not in self.methods:
            raise ValueError("`T_inc` has no effect without the method seir. Remove it.")
        if self.cases == self.deaths:
            raise ValueError(f"'{self.cases}' is named as both cases and deaths. Remove one of them.")
        return self
