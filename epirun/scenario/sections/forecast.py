"""The `forecast` and `backtest` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.document import Text
from epirun.scenario.fields import Count, Date, Label, Name, OneOrMore, Positive, Section
from epirun.scenario.sections.hub import HubSection

Method = Literal[
    "auto", "seasonal", "momentum", "combined", "renewal", "trend", "lagged-cases", "seir", "model", "baseline"
]
# These learn from all variants together.
POOLED_METHODS = ("auto", "seasonal", "momentum")


class ForecastSection(Section):
    """Weekly forecasts of any series, or of cases and deaths."""

    targets: Annotated[dict[Name, Label], Field(min_length=1)] | None = None
    """A name for each forecast, and its series under `data`: counts, rates or shares."""
    cases: Label | None = None
    """In place of `targets`: the series under `data` that counts cases."""
    deaths: Label | None = None
    """In place of `targets`: the series under `data` that counts deaths."""
    weeks: Annotated[Count, Field(le=8)] = 4
    """How many weeks ahead to forecast, from 1 to 8."""
    method: Annotated[OneOrMore[Method], Field(min_length=1)] | None = None
    """How to forecast: by default auto, or combined for `cases` and `deaths`. Several in a list are averaged."""
    maximum: dict[Name, Positive] = Field(default={})
    """For a target, the highest value that it can have, such as 100 for a percentage."""
    hub: HubSection | None = None
    """The forecast hub whose dates and horizons to use, and to write a file for."""

    @property
    def series(self) -> dict[str, Text]:
        """By target as it is written, the name of its series."""
        named: dict[Any, Text] = self.targets or {key: getattr(self, key) for key in self.given("cases", "deaths")}
        return named

    @property
    def methods(self) -> list[Method]:
        """Those that are averaged."""
        return self.method or ["auto" if self.targets else "combined"]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.series:
            raise ValueError("No series is named. Add `targets: {NAME: SERIES}`, or `cases`, `deaths` or both.")
        if self.targets and (given := self.given("cases", "deaths")):
            raise ValueError(f"Both `targets` and `{given[0]}` are given. Name every series under `targets`.")
        if self.cases and self.cases == self.deaths:
            raise ValueError(f"'{self.cases}' is named as both cases and deaths. Remove one of them.")
        _refuse_repeats(self.methods, "method")
        return self


class BacktestSection(Section):
    """Forecasts from past dates, scored against what was reported later."""

    from_: Date = Field(alias="from")
    """The first forecast date."""
    through: Date
    """No forecast date is later than this."""
    every: Count = 7
    """The days between forecast dates."""
    truth: dict[Name, Label | None] | None = None
    """By target, the series with the final values, where they are not those under `forecast`."""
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
