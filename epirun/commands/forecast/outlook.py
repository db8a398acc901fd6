"""One variant's forecasts, with the weeks that they follow on from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epirun.hubverse import Forecast, Peak
from epirun.writers.wording import rounded_text


@dataclass(frozen=True)
class Outlook:
    """The mappings are by target, and hold the total of the seven days through each day."""

    forecasts: list[Forecast]
    peaks: list[Peak]
    # As the forecast took them: with a nowcast added or without an incomplete end, and without negative counts.
    totals: dict[str, dict[int, float]]
    # As they were published.
    published: dict[str, dict[int, float]]
    # The targets whose last values are estimates, from a nowcast or from past revisions.
    nowcast: set[str]
    is_warned: bool
    # The targets whose week has a value of its own, and not the total of its days.
    own_weeks: set[str]
    # The size of one case.
    units: dict[str, float]

    @property
    def furthest(self) -> list[Forecast]:
        """Each target's last week."""
        return [weeks[-1] for weeks in by_target(self.forecasts).values()]

    def last_week(self, target: str) -> float:
        """The total of the last seven days that are all known, or NaN if there are none."""
        totals = self.totals[target]
        return totals[max(totals)] if totals else np.nan

    def comparison(self, target: str) -> str:
        """The words that set a forecast against `last_week`, if there is one."""
        if not (totals := self.totals[target]):
            return ""
        total = f"{'a nowcast of ' if target in self.nowcast else ''}{rounded_text(self.last_week(target))}"
        week = "the week ending" if target in self.own_weeks else "the seven days through"
        return f"against {total} in {week} {np.datetime64(max(totals), 'D')}"


def by_target(forecasts: Iterable[Forecast]) -> dict[str, list[Forecast]]:
    """The forecasts of each target, in their order."""
    grouped: dict[str, list[Forecast]] = {}
    for forecast in forecasts:
        grouped.setdefault(forecast.target, []).append(forecast)
    return grouped
