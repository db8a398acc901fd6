"""What one variant issues on one date."""

from dataclasses import dataclass, field

from epirun.analysis.forecast.auto import Blend
from epirun.commands.forecast.hub.rounds import Hub
from epirun.errors import InputError
from epirun.hubverse import Forecast, Peak
from epirun.workflows.recent_counts import RecentCounts


@dataclass
class Issued:
    """The forecasts of each method follow one another. The mappings are by target."""

    hub: Hub | None
    forecasts: list[Forecast] = field(default_factory=list)
    counts: dict[str, RecentCounts] = field(default_factory=dict)
    peaks: list[Peak] = field(default_factory=list)
    blends: dict[str, Blend] = field(default_factory=dict)
    # The factor by which a last week was corrected for its revisions to come.
    corrections: dict[str, float] = field(default_factory=dict)
    # Why a target has no forecast, where others have.
    failed: dict[str, InputError] = field(default_factory=dict)

    @property
    def main(self) -> list[Forecast]:
        """The forecasts of the variant's own method, which is the first."""
        return [forecast for forecast in self.forecasts if forecast.method == self.forecasts[0].method]
