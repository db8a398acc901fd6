"""The forms that a parameter, an initial count or a population can take."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Formula, Label, Section
from epirun.scenario.sections.labels import LabelledSection
from epirun.scenario.sections.space import PerCellSection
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
    if "per_cell" in written:
        return "<per cell>"
    return "<by group>" if {"by", "values"} & written.keys() else "<schedule>"


Value = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[ScheduleSection, Tag("<schedule>")]
    | Annotated[ByGroupSection, Tag("<by group>")]
    | Annotated[PerCellSection, Tag("<per cell>")],
    Discriminator(_form),
]


class LocatedPopulationSection(Section):
    """With `for_each`: the population of each of its values."""

    column: Label | None = None
    """The column of populations. It is needed unless `file` has only one column of numbers."""
    file: Label | None = None
    """A file with a row for each value. By default, the file of the first series."""
    by: Label | None = None
    """The column of `file` that has the values, if it is not named as that of `for_each` is."""


def _population_form(written: Any) -> str:
    return "<by location>" if isinstance(written, dict) and {"column", "file"} & written.keys() else _form(written)


Population = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[ScheduleSection, Tag("<schedule>")]
    | Annotated[ByGroupSection, Tag("<by group>")]
    | Annotated[PerCellSection, Tag("<per cell>")]
    | Annotated[LocatedPopulationSection, Tag("<by location>")],
    Discriminator(_population_form),
]


class LabelledValueSection(LabelledSection):
    """A parameter with a label or a unit."""

    value: Value | None = None
    """Its value. Without one, it keeps the value that it inherits."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.value is None and not self.model_fields_set & {"label", "unit"}:
            raise ValueError("`value` is empty. Give it a number or an expression.")
        return self


class LabelledScheduleSection(LabelledSection, ScheduleSection):
    """A parameter that follows the calendar."""


class LabelledByGroupSection(LabelledSection, ByGroupSection):
    """A parameter with a value for each group."""


class LabelledPerCellSection(LabelledSection, PerCellSection):
    """A parameter with a value for each cell."""


def _parameter_form(written: Any) -> str:
    keys = written.keys() if isinstance(written, dict) else set()
    others = {"by", "per_cell", *ScheduleSection.model_fields}
    is_plain = keys & LabelledValueSection.model_fields.keys() and not keys & others
    return "<labelled value>" if is_plain else _form(written)


ParameterValue = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[LabelledValueSection, Tag("<labelled value>")]
    | Annotated[LabelledScheduleSection, Tag("<schedule>")]
    | Annotated[LabelledByGroupSection, Tag("<by group>")]
    | Annotated[LabelledPerCellSection, Tag("<per cell>")],
    Discriminator(_parameter_form),
]
