"""Interventions, and the windows of time that they share with metrics."""

from typing import Self

from pydantic import Field, model_validator

from epirun.scenario.fields import Formula, Label, Name, Section
from epirun.scenario.sections.strata import Groups


class WindowSection(Section):
    """A window of time."""

    from_: Formula | None = Field(None, alias="from")
    """The first day or date."""
    until: Formula | None = None
    """The first day or date after the end."""
    through: Formula | None = None
    """The last day or date, all of which is included; in place of `until`."""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.until is not None and self.through is not None:
            raise ValueError("Both `until` and `through` end this window. Keep one of them.")
        return self


class MoveSection(Section):
    """People moved all at once."""

    from_: Label | None = Field(None, alias="from")
    """The compartment they leave. Without it, they enter the population."""
    to: Label | None = None
    """The compartment they enter. Without it, they leave the population."""
    people: Formula
    """How many. No more are moved than `from` holds."""

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.from_ == self.to:
            raise ValueError("This move leads nowhere. Give `from`, `to`, or two different compartments.")
        return self


class InterventionSection(WindowSection):
    """A change to parameters for a time, or a move of people on one day."""

    set: dict[Name, Formula] | None = None
    """Parameters and the values that replace theirs."""
    multiply: dict[Name, Formula] | None = None
    """Parameters and their multipliers, which compound with those of other interventions."""
    ramp: Formula | None = None
    """The days over which the effect builds up."""
    when: Formula | None = None
    """The condition that switches it on, such as `I > 1000`."""
    release: Formula | None = None
    """The condition that switches it off again. Without this or `lasts`, it stays on."""
    lasts: Formula | None = None
    """The days after which it goes off again; in place of `release`."""
    at: Formula | None = None
    """The day or date of a `move`."""
    move: MoveSection | None = None
    """The people to move."""
    where: Groups | None = None
    """The groups on which it acts."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        lasting = self.given("from", "until", "through", "set", "multiply", "ramp", "when", "release", "lasts")
        if self.move and lasting:
            raise ValueError(f"A `move` happens once, `at` a day, and takes no `{lasting[0]}`. Remove it.")
        if (self.move is None) != (self.at is None):
            raise ValueError("`at` and `move` go together. Add the other or, for a lasting change, use `from`.")
        if not (self.move or self.set or self.multiply):
            raise ValueError("This intervention does nothing. Add `set`, `multiply` or `move`.")
        if self.when is None and (ends := self.given("release", "lasts")):
            raise ValueError(f"`{ends[0]}` ends what `when` begins. Add `when`, or use `until`.")
        if self.release is not None and self.lasts is not None:
            raise ValueError("Both `release` and `lasts` end this intervention. Keep one of them.")
        return self
