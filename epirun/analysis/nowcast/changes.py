"""The recent changes in a triangle, arranged as events among cases at risk, by report date and delay.

A rise is an event in reverse time: of the cases reported by delay k, it counts those that came at k. Right truncation
does not bias that hazard: see Lagakos, Barraj and De Gruttola (1988), "Nonparametric analysis of truncated survival
data, with application to AIDS". A fall is an event in forward time, among the cases that stood a step before.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epirun.results import Floats, Indices

# The weeks of reports to learn from. Older ones say little about today's delays, and cost time.
WEEKS = 16
# A band's dispersion is shrunk towards that of all delays, which counts as this many 2 x 2 tables.
PRIOR_TABLES = 10.0
# Fractional counts that differ by less than this share of the largest differ only by rounding error.
RESOLUTION = 1e-6


@dataclass(frozen=True, eq=False)
class CountChanges:
    """Arrays of shape (weeks, steps in a week, delays). Report dates run back from the present, and delays from 1.

    Both are 0 where a change was not observed.
    """

    events: Floats
    at_risk: Floats

    @property
    def delays(self) -> Indices:
        """The delay of each column, in steps."""
        return np.arange(1, self.events.shape[2] + 1)

    @cached_property
    def bands(self) -> Floats:
        """The 0-1 matrix of shape (delays, bands) that sums over the delays 1, 2-3, 4-7 and so on."""
        band = np.log2(self.delays).astype(int)
        return np.eye(band[-1] + 1)[band]

    @cached_property
    def dispersion(self) -> Floats:
        """Each delay's variance over the binomial's, at least 1. Reports that come in batches raise it.

        It is Pearson's statistic of the 2 x 2 tables of cells a week apart, so it needs no model of the hazards.
        """
        events, at_risk = self.events, self.at_risk
        both = at_risk[1:] + at_risk[:-1]
        hazard = ratio(events[1:] + events[:-1], both)
        variance = ratio(at_risk[1:] * at_risk[:-1], both - 1) * hazard * (1 - hazard)
        squares = (events[1:] - hazard * at_risk[1:]) ** 2
        # Tables with several events count equally, and those with fewer count less.
        weights = 1 / (variance + 1)
        found, due = ((weights * terms).sum(axis=(0, 1)) @ self.bands for terms in (squares, variance))
        overall = (found.sum() + 1) / (due.sum() + 1)
        return self.bands @ ((found + PRIOR_TABLES * overall) / (due + PRIOR_TABLES)).clip(1)


def ratio(above: Floats, below: Floats) -> Floats:
    """The quotient, and 0 where the divisor is not positive."""
    return above / np.where(below > 0, below, np.inf)


def case_size(totals: Floats, last_age: int, period: int) -> float:
    """What one case adds to `totals`: 1 if they are whole numbers, and otherwise as much as their noise implies."""
    values = totals[totals > 0]
    if (values == values.round()).all():
        return 1.0
    gaps = np.diff(np.sort(values), prepend=0)
    least = RESOLUTION * values.max()
    grain = gaps[gaps > least].min(initial=values.max())
    rises, _, _ = rises_and_falls(totals / grain, last_age, period)
    return float(grain * np.average(rises.dispersion, weights=rises.events.sum(axis=(0, 1)) + RESOLUTION))


def rises_and_falls(totals: Floats, last_age: int, period: int) -> tuple[CountChanges, CountChanges, Floats]:
    """The rises and the falls of `totals`, and what the totals would be without the falls.

    `period` is the number of steps in a week.
    """
    steps = np.diff(totals)
    falls = np.nan_to_num(-steps).clip(0)
    gross = totals + np.pad(falls.cumsum(axis=1), ((0, 0), (1, 0)))
    columns = np.arange(steps.shape[1])
    rows = len(totals) - 2 + last_age - np.arange(WEEKS * period)[:, None] - columns
    cells = rows.clip(0, len(totals) - 1), columns
    seen = (rows == cells[0]) & ~np.isnan(steps[cells])

    def by_report_date(values: Floats) -> Floats:
        return np.where(seen, values[cells], 0).reshape(WEEKS, period, -1)

    return (
        CountChanges(by_report_date(steps.clip(0)), by_report_date(gross[:, 1:])),
        CountChanges(by_report_date(falls), by_report_date(totals[:, :-1])),
        gross,
    )
