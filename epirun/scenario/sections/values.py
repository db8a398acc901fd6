"""The forms that a parameter, an initial count or a population can take."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Formula, Label, Section
from epirun.scenario.sections.strata import ByGroupSection

Points = Annotated[dict[Formula, Formula], Field(min_length=1)]


class ScheduleSection(Section):
    """A value that follows the calendar."""

    steps: Points | None = None
    """Days or dates, each with the value that holds from then on."""
    linear: Points | None = None
    """Days or dates with values, joined by straight lines and held level outside them."""
    series: Label | None = None
    """The name of a series under `data`, which gives a value for each day."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        self.one_of("steps", "linear", "series")
        return self


def _form(written: Any) -> str:
    if not isinstance(written, dict):
        return "<formula>"
    return "<by group>" if {"by", "values"} & written.keys() else "<schedule>"


Value = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[ScheduleSection, Tag("<schedule>")]
    | Annotated[ByGroupSection, Tag("<by group>")],
    Discriminator(_form),
]
