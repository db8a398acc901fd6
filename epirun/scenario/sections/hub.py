"""The key `hub` of the `forecast` section."""

from epirun.scenario.fields import Date, Label, Section


class HubSection(Section):
    """The forecast hub to write a file for."""

    tasks: Label
    """The hub's `tasks.json`, relative to this scenario."""
    model: Label
    """The name under which the hub knows the forecasts, as team-model."""
    round: Date | None = None
    """The date of the round. By default it is the one that follows the data."""
