"""A model: compartments, and the flows between them."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Count, Formula, Label, Name, OneOrMore, Section
from epirun.scenario.sections.labels import LabelledSection
from epirun.scenario.sections.strata import Groups
from epirun.scenario.sections.values import ParameterValue


class FlowSection(Section):
    """People moving from one compartment to another."""

    from_: Label | None = Field(None, alias="from")
    """The compartment they leave. Without it, they enter the population."""
    to: Label | None = None
    """The compartment they enter. Without it, they leave the population."""
    rate: Formula | None = None
    """For each person in `from`, a day."""
    total: Formula | None = None
    """People a day. It never takes more than `from` holds."""
    stages: Annotated[Count, Field(le=200)] | None = None
    """Split `from` into this many stages with the same mean stay, which makes the stay less variable."""
    where: Groups | None = None
    """The groups in which the flow runs."""
    priority: Groups | None = None
    """The order in which a `total` serves the groups. Those not listed get nothing."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        # The groups alone are for a flow that the model inherits.
        if self.model_fields_set and self.model_fields_set <= {"where", "priority"}:
            return self
        amount = self.one_of("rate", "total")
        if self.from_ is None and (self.to is None or amount == "rate"):
            raise ValueError("This flow has no `from`. Add it or, for people who arrive, give `to` and `total`.")
        if self.from_ == self.to:
            raise ValueError(f"This flow leads from '{self.to}' to itself. Correct `from` or `to`.")
        if self.stages and amount == "total":
            raise ValueError("`stages` shapes a stay, which a `total` does not set. Give the flow a `rate`.")
        if self.priority is not None and (amount == "rate" or self.from_ is None):
            raise ValueError("`priority` shares out a `total` that has a `from`. Give both, or use `where`.")
        return self


class OutputSection(LabelledSection):
    """A further column of the daily table."""

    count: Formula | None = None
    """An expression of flows, added up over each day."""
    level: Formula | None = None
    """An expression of compartments and parameters, read at the start of each day."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        # Labels alone are for an output that the model inherits.
        if self.given("count", "level") or not self.model_fields_set & {"label", "unit"}:
            self.one_of("count", "level")
        return self


class ImmunisableSection(Section):
    """Who could be immunised."""

    compartments: OneOrMore[Label] | None = None
    """Compartments from which people are infected. By default all of them, apart from those of vectors."""
    where: Groups | None = None
    """The groups. By default, all."""


class ModelSection(Section):
    """A model of your own."""

    description: Label | None = None
    """Any text."""
    extends: Label | None = None
    """A built-in model or a model file, to which this one adds."""
    compartments: list[Label] | None = None
    """The compartments' names."""
    compartment_labels: dict[Name, Label | None] | None = None
    """For any compartment, its name in plots and the report."""
    rest: Label | None = None
    """The compartment that starts with everyone not listed under `initial`."""
    parameters: dict[Name, ParameterValue | None] | None = None
    """Default values, which a scenario may replace."""
    flows: dict[Name, FlowSection | None] | None = None
    """The flows, by name."""
    outputs: dict[Name, OutputSection | None] | None = None
    """Columns such as `cases` and `deaths`, by name."""


def _form(written: Any) -> str:
    return "<inline>" if isinstance(written, dict) else "<name>"


ModelChoice = Annotated[Annotated[Name, Tag("<name>")] | Annotated[ModelSection, Tag("<inline>")], Discriminator(_form)]
