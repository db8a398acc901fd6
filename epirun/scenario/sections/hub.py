"""The key `hub` of the `forecast` section."""

from typing import Annotated

from pydantic import Field

from epirun.scenario.fields import Date, Label, Name, Section, Whole

DaysFromRound = Annotated[Whole, Field(ge=-56, le=56)]


class HubSection(Section):
    """The forecast hub to write a file for."""

    tasks: Label
    """The hub's `tasks.json`, relative to this scenario."""
    model: Label
    """The name under which the hub knows the forecasts, as team-model."""
    round: Date | None = None
    """The date of the round. By default it is the one that follows the data."""
    task_ids: dict[Name, Label] = Field(default={})
    """The value of each further column of the hub's, such as `age_group`, where it offers several."""
    horizon_1_ends: DaysFromRound | None = None
    """The days from a round's date to the end of the week of horizon 1. By default the hub's dates decide."""
    data_ends: DaysFromRound | None = None
    """The days from a round's date to the end of its newest week of data, such as -7."""
