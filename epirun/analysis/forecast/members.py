"""The members of `auto`. Each turns a `Situation` into quantiles, and knows nothing of the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from epirun.analysis.forecast.panel import Panel
from epirun.analysis.forecast.quantiles import interpolation, widened
from epirun.analysis.forecast.seasonal.features import Features, features
from epirun.analysis.forecast.seasonal.network import LEADS, network
from epirun.analysis.forecast.seasonal.own_past import corrections
from epirun.hubverse import MEDIAN
from epirun.results import Floats


@dataclass(eq=False)
class Situation:
    """What is known of one target in all places on one day, and the weeks that are to be forecast."""

    panel: Panel
    # For each place and week: how many weeks it ends after the place's last value. Daily data give fractions.
    leads: Floats
    # For each place: the standard deviation of the log of its last value, which may yet be revised.
    doubt: Floats
    # The quantiles of a method that takes one place at a time, by its name. They are NaN where it has none.
    alone: Callable[[str], Floats]
    _growth: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def features(self) -> Features:
        """Those of the panel."""
        return features(self.panel)

    def latest(self, by_week: Floats) -> Floats:
        """Each place's entry for the week of its last value."""
        return by_week[np.arange(len(by_week)), self.panel.last_known]

    def growth(self, name: str) -> Floats:
        """A network's quantiles of growth over `LEADS`, corrected by the past, with shape (places, leads, levels)."""
        if name not in self._growth:
            own, places = network(name), np.arange(len(self.panel.values))
            rows = self.features.matrix(own.names, places, self.panel.last_known)
            growth = own.growth(rows)
            self._growth[name] = growth + corrections(self.panel, self.features, own, rows, growth)[..., None]
        return self._growth[name]

    def after(self, growth: Floats, leads: Floats) -> Floats:
        """The log quantiles that follow from a growth over `LEADS`, at other leads."""
        between = interpolation(leads, np.append(0, LEADS))[..., 1:] @ growth
        # Within the first week, the spread grows as that of a random walk.
        medians = between[..., MEDIAN, None]
        between = medians + (between - medians) / np.sqrt(leads.clip(1e-9, 1))[..., None]
        return self.latest(self.features.anchor)[:, None, None] + widened(between, self.doubt[:, None])

    @property
    def floor(self) -> Floats:
        """What is added to each place's values before their log is taken. Members are averaged on that scale."""
        return self.latest(self.features.floor)


class Member(Protocol):
    """A way to forecast all the places of a situation."""

    def __call__(self, situation: Situation) -> Floats:
        """The quantiles of log(value + floor), with shape (places, weeks, levels)."""


def seasonal(situation: Situation) -> Floats:
    """From recent growth, the time of year and the same weeks of earlier years."""
    return situation.after(situation.growth("seasonal"), situation.leads)


def momentum(situation: Situation) -> Floats:
    """From recent growth alone, for waves that keep to no calendar."""
    return situation.after(situation.growth("momentum"), situation.leads)


def flat(situation: Situation) -> Floats:
    """No change from the last week, with the spread of `momentum`."""
    growth = situation.growth("momentum")
    return situation.after(growth - growth[..., MEDIAN, None], situation.leads)


def combined(situation: Situation) -> Floats:
    """The regressions on daily counts, which see a turn within the week. `momentum` stands in where they fail."""
    logs = widened(np.log(situation.alone("combined") + situation.floor[:, None, None]), situation.doubt[:, None])
    return np.where(np.isnan(logs), momentum(situation), logs)


MEMBERS: dict[str, Member] = {"seasonal": seasonal, "momentum": momentum, "flat": flat, "combined": combined}
