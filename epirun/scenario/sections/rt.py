"""The `rt` section: how to estimate the reproduction number from reported cases."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epirun.scenario.fields import Count, DateOrDay, Label, Number, Positive, Section

# Published tables are rounded, so their weights miss 1 by a little.
WEIGHT_TOLERANCE = 0.01

METHOD_KEYS = {
    "seir": ("deaths", "T_inf", "T_inc", "underreporting", "window", "half_width", "predict", "predict_from"),
    "cori": ("serial_interval", "imported", "window"),
    "ratio": ("window", "lag"),
    "renewal": ("serial_interval", "delay"),
}

Days = Annotated[Positive, Field(le=365)]
Period = Annotated[Number, Field(ge=0.1, le=365)]


class WaitingTimeSection(Section):
    """A waiting time in days: a gamma distribution by its mean and sd, or a table of weights."""

    mean: Days | None = None
    """The mean, in days."""
    sd: Days | None = None
    """The standard deviation, in days."""
    weights: list[Annotated[Number, Field(ge=0)]] | None = None
    """The chance of 0, 1, 2 ... days. They add up to 1."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.weights is None:
            if self.mean is None or self.sd is None:
                raise ValueError("A distribution needs both `mean` and `sd`, or else `weights`.")
        elif self.mean is not None or self.sd is not None:
            raise ValueError("`weights` fix the mean and sd. Give either `weights`, or `mean` and `sd`.")
        elif abs(sum(self.weights) - 1) > WEIGHT_TOLERANCE:
            raise ValueError(
                f"The weights add up to {sum(self.weights):g}, not 1. Give the chance of 0, 1, 2 ... days."
            )
        return self


class SerialIntervalSection(WaitingTimeSection):
    """Days from one case to a case that it causes, which is one day at the least."""

    @model_validator(mode="after")
    def _at_least_a_day(self) -> Self:
        if self.weights and self.weights[0] > 0:
            raise ValueError(
                "The first weight is for an interval of 0 days, and must be 0. "
                "If the list begins with day 1, put a 0 in front."
            )
        if self.mean is not None and self.mean <= 1:
            raise ValueError("A serial interval is a day at the least, so its mean must be above 1.")
        return self


class RtSection(Section):
    """How `epirun rt` estimates the reproduction number."""

    method: Literal["seir", "cori", "ratio", "renewal"]
    """seir: Zingano's daily fit. cori: as EpiEstim. ratio: as the RKI. renewal: by date of infection."""
    cases: Label
    """The series of cases, by its name under `data`."""
    deaths: Label | None = None
    """For seir: the series of deaths. Without it the lethality is 0."""
    imported: Label | None = None
    """For cori: the series of cases infected elsewhere. `cases` then holds the local cases only."""
    serial_interval: SerialIntervalSection | None = None
    """For cori and renewal: days from one case to a case that it causes."""
    delay: WaitingTimeSection | None = None
    """For renewal: days from infection to the date that a case has in the data."""
    window: Count = 7
    """For seir, cori and ratio: the days of data behind each estimate."""
    lag: Count = 4
    """For ratio: days between the two sums, which stands for the serial interval."""
    T_inf: Period = 14.0
    """For seir: the mean infectious period, in days."""
    T_inc: Period = 5.2
    """For seir: the mean incubation period, in days."""
    underreporting: Annotated[Number, Field(ge=1)] = 2.0
    """For seir: infections for each reported case."""
    half_width: Count = 3
    """For seir: Rt2 and Rt3 compare the days this far after and before each date."""
    predict: Annotated[Count, Field(le=3650)] | None = None
    """For seir: the number of days to predict."""
    predict_from: DateOrDay | None = None
    """For seir: the last day of data that the prediction may use. By default, the last there is."""

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        own = METHOD_KEYS[self.method]
        for key in sorted(self.model_fields_set - {"method", "cases", *own}):
            if getattr(self, key) is not None:
                users = " or ".join(method for method, keys in METHOD_KEYS.items() if key in keys)
                raise ValueError(f"`{key}` has no effect on the method {self.method}. Remove it, or use {users}.")
        if "serial_interval" in own and self.serial_interval is None:
            raise ValueError(
                f"The method {self.method} needs the disease's serial interval. "
                "Add `serial_interval: {mean: DAYS, sd: DAYS}`."
            )
        if self.predict_from is not None and self.predict is None:
            raise ValueError("`predict_from` has no effect without `predict`. Add `predict: DAYS`.")
        if self.cases in (self.deaths, self.imported):
            raise ValueError(f"The series '{self.cases}' is named twice. Give each role its own series.")
        return self
