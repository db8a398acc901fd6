"""The `forecast` and `backtest` sections."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Count, Date, Label, Name, OneOrMore, Section

Method = Literal["combined", "renewal", "trend", "lagged-cases", "seir", "model", "baseline"]


class Targets(Section):
    """The series of cases and of deaths. One is enough."""

    cases: Label | None = None
    """The series under `data` that counts cases."""
    deaths: Label | None = None
    """The series under `data` that counts deaths."""

    @model_validator(mode="after")
    def _names_a_series(self) -> Self:
        if self.cases is None and self.deaths is None:
            raise ValueError("No series is named. Add `cases`, `deaths` or both, each a series under `data`.")
        if self.cases == self.deaths:
            raise ValueError(f"'{self.cases}' is named as both cases and deaths. Remove one of them.")
        return self


class ForecastSection(Targets):
    """Forecasts of weekly cases and deaths."""

    weeks: Annotated[Count, Field(le=8)] = 4
    """How many weeks ahead to forecast, from 1 to 8."""
    method: Annotated[OneOrMore[Method], Field(min_length=1)] = Field(default=["combined"])
    """How to forecast. Several methods in a list are combined with equal weights."""

    @model_validator(mode="after")
    def _methods_differ(self) -> Self:
        _refuse_repeats(self.method, "method")
        return self


class BacktestSection(Section):
    """Forecasts from past dates, scored against what was reported later."""

    from_: Date = Field(alias="from")
    """The first forecast date."""
    through: Date
    """No forecast date is later than this."""
    every: Count = 7
    """The days between forecast dates."""
    truth: Targets | None = None
    """The series with the final values, where they are not those under `forecast`."""
    methods: OneOrMore[Method] = Field(default=[])
    """Further methods to score, each on its own, beside the forecast's method and the baseline."""
    against: dict[Name, Annotated[OneOrMore[Name], Field(min_length=1)]] = Field(default={})
    """Other people's forecasts to score: a name, and its hub files. A file name may hold `*`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.through < self.from_:
            raise ValueError(f"`through` ({self.through}) is before `from` ({self.from_}). Swap them.")
        _refuse_repeats(self.methods, "methods")
        return self


Files = Annotated[OneOrMore[Name], Field(min_length=1)]


class ScoreSection(Section):
    """Forecasts for `epirun score`. Each variant is one location, by its name or its `where`."""

    forecasts: Annotated[
        Annotated[dict[Name, Files], Tag("<named>")] | Annotated[Files, Tag("<files>")],
        Discriminator(lambda written: "<named>" if isinstance(written, dict) else "<files>"),
    ]
    """Hub files, or names each with their files. A file name may hold `*`."""
    truth: Annotated[dict[Name, Label], Field(min_length=1)]
    """For cases, deaths or any other target, the series with the final values."""
    baseline: Label | None = None
    """The method that relative WIS is against. By default, the one with baseline in its name."""


def _refuse_repeats(methods: list[Method], key: str) -> None:
    for method in methods:
        if methods.count(method) > 1:
            raise ValueError(f"`{key}` lists '{method}' twice. Remove one.")
