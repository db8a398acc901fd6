"""The `optimise` section."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from epirun.scenario.document import Entries, Text
from epirun.scenario.fields import Count, Formula, Label, Name, Number, OneOrMore, Section, Seed
from epirun.scenario.sections.interventions import WindowSection

Objectives = Annotated[OneOrMore[Formula], Field(min_length=1)]


class ChoiceSection(WindowSection):
    """What may be chosen for a parameter, or for a flow."""

    min: Formula | None = None
    """The lowest value: a number or a date. Between two dates, a whole day is chosen."""
    max: Formula | None = None
    """The highest value: a number or a date."""
    values: Annotated[OneOrMore[Formula], Field(min_length=1)] | None = None
    """The values, of which one is chosen."""
    every: Count | None = None
    """The days of a period. Each period of the window gets a value, and outside it the parameter keeps its own."""
    order: Label | None = None
    """For a flow: the dimension whose groups are put in order, as its `priority`."""

    @model_validator(mode="before")
    @classmethod
    def _is_no_list(cls, written: Any) -> Any:
        if isinstance(written, list):
            raise ValueError("A list may be a range or its values. Write `{min: 0, max: 1}` or `{values: [0, 1]}`.")
        return written

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        bounds, window = self.given("min", "max"), self.given("from", "until", "through")
        if self.order is not None:
            if others := [*bounds, *window, *self.given("values", "every")]:
                raise ValueError(f"`order` chooses a flow's priority, and takes no `{others[0]}`. Remove one.")
        elif self.values is not None and bounds:
            raise ValueError(f"`values` lists them all, and leaves nothing for `{bounds[0]}`. Remove one.")
        elif self.values is None and len(bounds) < 2:
            raise ValueError("This choice is not complete. Give `min` and `max`, `values`, or for a flow `order`.")
        elif window and self.every is None:
            raise ValueError(f"`{window[0]}` bounds the periods of `every`. Add `every: 7`, say, or remove it.")
        return self


class ConditionSection(Section):
    """A condition that a choice must meet."""

    holds: Formula
    """Comparisons of metrics and chosen values, such as `most_beds <= 3000`, joined by `and` or `or`."""
    probability: Annotated[Number, Field(gt=0, le=1)] = 1
    """The least share of the draws or stochastic runs in which it must hold. By default, all."""


def _as_section(written: Any) -> Any:
    return Entries.at(written.place, {Text("holds", written.place): written}) if isinstance(written, Text) else written


Condition = Annotated[ConditionSection, BeforeValidator(_as_section, json_schema_input_type=ConditionSection | str)]


class OptimiseSection(Section):
    """What `epirun optimise` chooses, and to what end."""

    choose: dict[Name, ChoiceSection] = Field(default={})
    """Parameters or flows, each with what may be chosen."""
    minimise: Objectives | None = None
    """An expression of metrics and chosen values, whose mean is to be least. Two give the trade-off between them."""
    maximise: Objectives | None = None
    """The same, for one whose mean is to be greatest."""
    subject_to: dict[Name, Condition] = Field(default={})
    """Conditions, by name. A sweep with `over_draws` gives their probabilities too."""
    seed: Seed = 1
    """For the search's own random steps."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        count = len(self.minimise or ()) + len(self.maximise or ())
        if count > 2:
            raise ValueError(f"There are {count} objectives. Keep one or two, and make the others conditions.")
        if self.choose and not count:
            raise ValueError("Nothing says which choice is best. Add `minimise` or `maximise`.")
        # Conditions alone serve a sweep.
        if not self.choose and (count or not self.subject_to):
            raise ValueError("Nothing is chosen. Add `choose: {NAME: {min: 0, max: 1}}`, say.")
        return self
