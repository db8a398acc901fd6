"""The variants that are drawn together, and what keeps their figures alike: names, colours and the time axis."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epirun.analysis.simulation import Simulation
from epirun.model.quantities import Quantities
from epirun.results import Floats
from epirun.writers import grids, style
from epirun.writers.omissions import first_of


class VariantSet:
    """A scenario's simulations by variant. `baseline` has the baseline, if any, even where it was not chosen."""

    def __init__(self, scenario: str, simulations: Mapping[str, Simulation], baseline: Mapping[str, Simulation]):
        self.scenario, self.simulations = scenario, simulations
        self.quantities = Quantities(run.model for run in simulations.values())
        self.are_overlaid = len(simulations) <= style.MOST_OVERLAID
        starts = [run.model.start for run in simulations.values()]
        known = [start for start in starts if start]
        # The date of 0 on the time axis. Without one, each variant's days are counted from its own beginning.
        self.origin = min(known) if known == starts else None
        self._are_dates_lost = bool(known) and not self.origin
        # A baseline without a start has no place on a calendar.
        self.baseline = {name: run for name, run in baseline.items() if run.model.start or not self.origin}

    def only(self, name: str) -> "VariantSet":
        """One of the variants, on its own."""
        return VariantSet(self.scenario, {name: self.simulations[name]}, {})

    def having(self, column: str) -> dict[str, Simulation]:
        """The variants that have a daily column."""
        return {name: run for name, run in self.simulations.items() if column in run.daily}

    def look(self, name: str) -> dict[str, Any]:
        """A variant's colour and dashes. Where there are too many to overlay, their panels name them instead."""
        return style.line_style(list(self.simulations).index(name) if self.are_overlaid else 0)

    def labelled_look(self, name: str) -> dict[str, Any]:
        """The look of a variant's line among the others, with its name for the legend. A lone variant needs none."""
        return self.look(name) | (
            {"label": style.shown(name, style.LONGEST_IN_A_LEGEND)} if len(self.simulations) > 1 else {}
        )

    def titled(self, subject: str) -> str:
        """The title of a figure that shows all the variants."""
        return f"{subject}, by variant" if len(self.simulations) > 1 else subject

    def offset(self, run: Simulation) -> int:
        """Where a variant's day 0 lies on the time axis."""
        return (run.model.start - self.origin).days if self.origin and run.model.start else 0

    def times(self, run: Simulation) -> Floats:
        """Where each of a variant's days lies on the time axis."""
        return np.arange(run.model.days, dtype=float) + self.offset(run)

    def draw(self, axes: Axes, run: Simulation, column: str, look: Mapping[str, Any], bands: bool = True) -> None:
        """Draw a column's line and, for an ensemble, its central 95% and 50% bands."""
        times = self.times(run)
        if bands and (quantiles := run.bands.get(column)) is not None:
            for lower, upper in (quantiles[[0, -1]], quantiles[[2, -3]]):
                axes.fill_between(times, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
        axes.plot(times, run.daily[column], marker="o" if len(times) == 1 else None, **look)

    def overlay(self, axes: Axes, column: str) -> None:
        """Draw a column of every variant that has it."""
        for name, run in self.having(column).items():
            self.draw(axes, run, column, self.labelled_look(name))

    def panels(self, names: Iterable[str]) -> tuple[Figure, dict[str, Axes], str]:
        """Small multiples on one scale: the figure, each variant's named panel, and a note if some have none."""
        shown, note = first_of(names, style.MOST_PANELS, "variants")
        figure, panels = grids.alike_panels(len(shown), sharex=True, sharey=True)
        if len(self.simulations) > 1:
            for axes, name in zip(panels, shown, strict=True):
                style.panel_title(axes, name)
        return figure, dict(zip(shown, panels, strict=True)), note

    def label_panels(self, panels: list[Axes], label: str) -> None:
        """Label the axes of a grid of counts over time."""
        for axes in panels:
            style.day_axis(axes, self.origin, 8 if len(panels) == 1 else 4)
            style.count_axis(axes, label)
        grids.label_outer(panels)

    def finish(self, figure: Figure, title: str, *notes: str, bands: bool = True) -> None:
        """Give a figure over time its title, and its notes with those on ensembles and on the time axis."""
        chance = time = ""
        if any(run.runs for run in self.simulations.values()):
            has_bands = bands and any(axes.collections for axes in figure.axes)
            chance = "Values are means of the runs."
            if has_bands:
                chance = "Lines are means of the runs; bands hold the middle 50% and 95% of them on each day."
        if self._are_dates_lost:
            time = "Not every variant has a start date, so days are counted from each one's own beginning."
        style.title(figure, title, chance, time, *notes, f"Scenario: {self.scenario}.")


def union(names: Iterable[Iterable[str]]) -> list[str]:
    """Each name once, in the order in which they first appear."""
    return list(dict.fromkeys(chain.from_iterable(names)))
