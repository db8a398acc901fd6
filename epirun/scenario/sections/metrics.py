"""The numbers that sum up a run."""

from typing import Self

from pydantic import model_validator

from epirun.scenario.fields import Count, Formula, Label
from epirun.scenario.sections.interventions import WindowSection
from epirun.scenario.sections.labels import LabelledSection
from epirun.scenario.sections.strata import Groups

KINDS = ("peak", "peak_day", "total", "final", "first_day", "value", "days_under", "wave")


class MetricSection(LabelledSection, WindowSection):
    """One column of the summary."""

    peak: Label | None = None
    """A daily column, for its highest value."""
    peak_day: Label | None = None
    """A daily column, for the first day of its highest value."""
    total: Label | None = None
    """A daily column, for its sum."""
    final: Label | None = None
    """A daily column, for its value at the end."""
    first_day: Label | None = None
    """A daily column, for the first day on which it is `above` a value or, after its peak, `below` one."""
    below: Formula | None = None
    """The threshold of `first_day`."""
    above: Formula | None = None
    """The threshold of `first_day`."""
    value: Formula | None = None
    """An expression of parameters, compartments and other metrics. averted(X) is the baseline's X less this one's."""
    at: Formula | None = None
    """The day of `value`, or a metric that gives it. By default, the end."""
    days_under: Label | None = None
    """An intervention, for the days it was in force."""
    wave: Count | None = None
    """The number of a wave, from 1."""
    measure: Label | None = None
    """The column of waves.csv to take for that `wave`."""
    where: Groups | None = None
    """The groups of which it is taken. By default, all."""
    discount: Formula | None = None
    """For `total` and `days_under`: the yearly rate at which later days count less, such as 0.03."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        kind = self.one_of(*KINDS)
        owners = {"below": "first_day", "above": "first_day", "at": "value", "measure": "wave"}
        for key in self.given(*owners):
            if owners[key] != kind:
                raise ValueError(f"`{key}` belongs with `{owners[key]}`, not with `{kind}`. Remove it.")
        if kind in ("value", "wave") and (window := self.given("from", "until", "through")):
            raise ValueError(f"`{kind}` takes no window. Remove `{window[0]}`.")
        if self.discount is not None and kind not in ("total", "days_under"):
            raise ValueError(f"`discount` belongs with `total` or `days_under`, not with `{kind}`. Remove it.")
        if self.where is not None and kind in ("days_under", "wave"):
            raise ValueError(f"`{kind}` is the same for all groups, and takes no `where`. Remove it.")
        if kind == "first_day":
            self.one_of("below", "above")
        if kind == "wave" and self.measure is None:
            raise ValueError("`wave` needs a `measure`. Name a column of waves.csv, such as peak.")
        return self
