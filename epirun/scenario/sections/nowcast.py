"""The `nowcast` section: how to allow for reports that are still to come."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from epirun.scenario.fields import Count, DateOrDay, Flag, Label, Section

LONGEST_DELAY = 366


class NowcastSection(Section):
    """What `epirun nowcast` estimates. `rt`, `forecast` and `fit` use the same nowcast."""

    cases: Label | None = None
    """The series, by its name under `data`. It may be left out if only one has report dates."""
    max_delay: Annotated[Count, Field(le=LONGEST_DELAY)] | None = None
    """The delay in days at which a count is taken as complete. By default it is chosen from the data."""
    window: Annotated[Count, Field(le=LONGEST_DELAY)] = 1
    """Each value is the sum over this many days."""
    days: Count | None = None
    """How many last dates to give. By default, those within `max_delay`."""
    from_: DateOrDay | None = Field(None, alias="from")
    """The first past day to replay, with only what was known by then."""
    through: DateOrDay | None = None
    """The last day to replay. Every command then takes it for the present."""
    every: Count | None = None
    """The days between replayed days. By default 1, or 7 for weekly counts."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        first, last = self.from_, self.through
        if self.every is not None and first is None:
            raise ValueError("`every` has no effect without `from`. Add the first day to replay.")
        if first is not None and last is not None:
            if type(first) is not type(last):
                raise ValueError("This replay mixes a date with a day number. Give both ends in one way.")
            if first > last:  # type: ignore[operator]
                raise ValueError(f"`through` ({last}) is before `from` ({first}). Swap them.")
        return self


def _form(written: Any) -> str:
    return "<section>" if isinstance(written, dict) else "<flag>"


NowcastChoice = Annotated[
    Annotated[NowcastSection, Tag("<section>")] | Annotated[Flag, Tag("<flag>")], Discriminator(_form)
]
