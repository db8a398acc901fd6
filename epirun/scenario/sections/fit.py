"""The `fit`, `project` and `compare` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epirun.observation.likelihoods import LIKELIHOODS
from epirun.scenario.fields import (
    Count,
    DateOrDay,
    Flag,
    Formula,
    Label,
    Name,
    Number,
    OneOrMore,
    Positive,
    Section,
    Seed,
)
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
    by: Literal["week"] | None = None
    """Fits the sums of daily counts by week, which suits reports that slip from one day to the next."""
    of: Label | None = None
    """For binomial noise: the series of tests, of which this one counts the positives."""
    dispersion: Positive | None = None
    """The negative binomial's size, which by default is estimated."""

    @model_validator(mode="after")
    def _suits_its_noise(self) -> Self:
        if self.noise == "binomial" and self.of is None:
            raise ValueError("Binomial noise needs the number of tests. Name their series with `of`.")
        if self.of is not None and self.noise != "binomial":
            raise ValueError("`of` has no effect without `noise: binomial`. Add that, or remove `of`.")
        if self.of is not None and (self.weekday or self.compare == "cumulative"):
            key = "weekday" if self.weekday else "compare"
            raise ValueError(
                f"Binomial noise sets each report against its own tests, which leaves nothing for `{key}`."
            )
        if self.by and (self.weekday or self.compare == "cumulative"):
            key = "weekday" if self.weekday else "compare"
            raise ValueError(f"`by: week` fits each week's new counts, which leaves nothing for `{key}`. Remove one.")
        if self.dispersion is not None and self.noise not in (None, "negative-binomial"):
            raise ValueError(f"`dispersion` has no effect with {self.noise} noise. Remove one of them.")
        return self


class RandomWalkSection(Section):
    """Lets a parameter drift: its logarithm, or the logit of a share, takes a random walk."""

    every: Count = 7
    """The days from one knot to the next."""
    sd: Annotated[Number, Field(ge=1e-4, le=10)] | None = None
    """The standard deviation of a step, on that scale. By default it is estimated."""
    breaks: OneOrMore[DateOrDay] = Field(default=[])
    """Dates on which it may jump."""
    after: Literal["drift", "hold"] = "drift"
    """Whether it goes on drifting once the data end, or holds its last value."""


class EstimateSection(DistributionSection):
    """The bounds of one estimate, and its prior."""

    random_walk: RandomWalkSection | None = None
    """Lets it change in time."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if len(self.given("min", "max")) < 2:
            raise ValueError("An estimate needs bounds. Give both `min` and `max`.")
        self.check_shape()
        return self


class PosteriorSection(Section):
    """Draws from the posterior: by MCMC, by particle MCMC or, where a parameter drifts, by a Laplace approximation."""

    draws: Annotated[Count, Field(ge=10, le=100_000)] = 2000
    """How many to keep. The chains run until they are worth as many independent ones."""


class FitSection(Section):
    """What `epirun fit` estimates, and from what."""

    method: Literal["multistart", "annealing"] = "multistart"
    """How the best fit is looked for."""
    observe: Annotated[dict[Name, ObserveSection], Field(min_length=1)]
    """By the name of a series under `data`."""
    estimate: Annotated[dict[Name, EstimateSection], Field(max_length=60)] = Field(default={})
    """Parameters, `population` and initial counts (initial.E). The search starts from their own values."""
    likelihood: Literal["equations", "particle"] = "equations"
    """particle fits the `stochastic` model, by a particle filter. It needs nothing under `estimate`."""
    particles: Annotated[Count, Field(ge=10, le=1_000_000)] = 2000
    """How many each filter has."""
    posterior: PosteriorSection | None = None
    """Also sample the posterior."""
    seed: Seed = 1
    """The seed of the search and of the posterior."""
    starts: Annotated[Count, Field(ge=2, le=2000)] | None = None
    """How many points the search descends from in each round. By default 24, or 8 for a particle filter."""

    @property
    def drifts(self) -> bool:
        """Whether any estimate takes a random walk."""
        return any(estimate.random_walk for estimate in self.estimate.values())

    @property
    def is_filtered(self) -> bool:
        """Whether the likelihood comes from a particle filter."""
        return self.likelihood == "particle"

    @model_validator(mode="after")
    def _suits_its_likelihood(self) -> Self:
        if not self.is_filtered and "particles" in self.model_fields_set:
            raise ValueError("`particles` has no effect without `likelihood: particle`. Add that, or remove it.")
        if not self.is_filtered and not self.estimate:
            raise ValueError(
                "`fit` has no `estimate`, or an empty one. Add one, as in `estimate: {Rt: {min: 0.5, max: 5}}`."
            )
        if self.is_filtered and self.drifts:
            raise ValueError(
                "A particle filter cannot fit a `random_walk`. Estimate the levels of a schedule, as in "
                "`Rt: {steps: {0: early, 30: late}}`, or remove `likelihood: particle`."
            )
        return self

    @model_validator(mode="after")
    def _uses_priors(self) -> Self:
        for name, estimate in self.estimate.items():
            if estimate.distribution and not (self.posterior or self.drifts):
                raise ValueError(f"The prior of '{name}' has no effect without a posterior. Add `posterior: {{}}`.")
        return self


class ProjectSection(Section):
    """What `epirun project` projects."""

    weeks: Annotated[Count, Field(le=520)] = 8
    """How many weeks to go on from the end of the data."""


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
