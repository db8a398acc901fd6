"""Limits on the size of a command's work as a whole, which are applied before it begins."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Literal

from epirun.analysis.ensemble import QUANTILES, stored_columns
from epirun.analysis.footprint import MOST_NUMBERS
from epirun.analysis.simulation import daily_columns, group_columns
from epirun.errors import InputError
from epirun.results import row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.sections.sweep import MOST_RUNS, SweepSection
from epirun.scenario.variant import Variant
from epirun.workflows.model_size import ModelSize, model_sizes
from epirun.workflows.uncertainty import parameter_draws

# What of a sweep stays in memory.
Held = Literal["nothing", "results", "tables"]


@dataclass(frozen=True)
class Limit:
    """The most that there may be of something, and what to do about more."""

    most: int
    # What follows the amount in "... would make 1,000".
    unit: str
    remedy: str


GROUPS = Limit(100_000_000, "groups", "Use fewer groups, or run a few variants at a time with --variant.")
MATRICES = Limit(MOST_NUMBERS, "entries of matrices", "Use `coupling`, or fewer groups, layers or variants.")
TABLES = Limit(
    MOST_NUMBERS,
    "cells of tables",
    "Use fewer days, groups or variants. `epirun sweep` gives metrics without daily tables.",
)
ENSEMBLE = Limit(MOST_NUMBERS, "numbers", "Use fewer runs or days.")
_GROUP_DAYS = "days of a group to solve"
SOLVING = Limit(10**13, _GROUP_DAYS, "Use fewer runs, days or groups.")
STOCHASTIC_SOLVING = Limit(10**11, _GROUP_DAYS, SOLVING.remedy)
FITTED_RUN = Limit(50_000_000, f"{_GROUP_DAYS} in each of a fit's thousands of runs", "Use fewer days or groups.")
FIT_BATCH = Limit(MOST_NUMBERS, "numbers at once", "Use fewer `starts` or `draws`, or a shorter period.")
FILTER = Limit(MOST_NUMBERS, "numbers in a filter", "Use fewer of them, fewer groups, or a shorter period.")
SWEEP_BATCH = Limit(MOST_NUMBERS, "numbers at once", "Use fewer days, groups, stochastic runs or `trajectories`.")
TRAJECTORIES = Limit(
    2_000_000_000, "numbers of trajectories", "List fewer columns under `trajectories`, or make fewer runs."
)
SWEPT_RUNS = Limit(MOST_RUNS, "runs", "Use fewer values or draws.")
SWEEP_IN_MEMORY = Limit(
    MOST_NUMBERS, "cells to hold in memory", "Make fewer runs, or use `epirun sweep`, which writes as it goes."
)
# Besides the value, a row of bands.csv has the variant, the day, the output and the quantile.
_BAND_CELLS = 5 * len(QUANTILES)


def check_amount(limit: Limit, amount: int, subject: object, variant: Variant, *keys: str) -> None:
    """Refuse an amount above the limit, at the place of the variant's `keys`."""

    if amount > limit.most:
        message = f"{subject} would make {amount:,} {limit.unit}, and the limit is {limit.most:,}."
        raise InputError(message, variant.place(*keys), limit.remedy)


def check_models(scenario: Scenario) -> None:
    """Refuse models that are too large, for any command that builds that of every chosen variant."""
    found = list(model_sizes(scenario))
    for limit, amounts in (
        (GROUPS, [size.groups for size in found]),
        (MATRICES, [size.matrix_entries for size in found]),
    ):
        if found:
            subject = f"{len(found):,} variants" if len(found) > 1 else "The model"
            check_amount(limit, sum(amounts), subject, found[amounts.index(max(amounts))].variant, "strata")


def check_simulation(scenario: Scenario, draws: Callable[[Variant], int]) -> None:
    """Refuse what is too large to simulate. `draws` gives the number of a variant's draws."""
    check_models(scenario)
    found = list(model_sizes(scenario))
    _check_runs(_Runs(size, size.repeats, size.columns, size.columns, size.columns) for size in found)
    # A model may have more columns than its keys show.
    _check_runs(_built(found, draws))


def simulation_warnings(scenario: Scenario) -> list[str]:
    """What `simulate` would refuse, as warnings, since a scenario too large to simulate may yet be swept."""
    try:
        check_simulation(scenario, partial(_count_draws, scenario))
    except InputError as error:
        return [
            f"{problem.place}: `epirun simulate` would refuse this. {problem.message} {problem.remedy}"
            for problem in error.problems
        ]
    return []


def check_report(scenario: Scenario) -> None:
    """Check all parts of a report, so that none is refused after another has run."""
    # Every variant runs on the draws of a fit.
    fits = [variant.spec.fit for variant in scenario.all_variants if variant.spec.fit]
    sampled = max((fit.posterior.draws for fit in fits if fit.posterior), default=0)
    check_fits(scenario)
    check_sweeps(scenario.having("sweep"), holds="results")
    if not scenario.having("project").variants:
        check_simulation(scenario.with_baseline(), lambda variant: sampled or _count_draws(scenario, variant))


def check_fits(scenario: Scenario) -> None:
    """Refuse a model that is too large to fit, as far as that shows before the data are read."""
    check_models(scenario)
    for size in model_sizes(scenario.having("fit")):
        check_amount(FITTED_RUN, size.groups * size.days, size, size.variant, "days")


def check_sweeps(scenario: Scenario, holds: Held = "nothing") -> None:
    """Refuse sweeps that are too large, before any axis is laid out, since one may have millions of values."""
    check_models(scenario)
    sweeps = [(size, section) for size in model_sizes(scenario) if (section := size.variant.spec.sweep)]
    if (runs := sum(_rows(section) * size.repeats for size, section in sweeps)) > MOST_RUNS:
        message = f"The sweep has {runs:,} runs, and the limit is {MOST_RUNS:,}."
        raise InputError(message, scenario.variants[0].place("sweep"), "Use fewer values, or `design: lhs`.")
    work, held = _Totals(), 0
    for size, section in sweeps:
        rows, wanted, variant = _rows(section), section.trajectories, size.variant
        subject = f"{rows * size.repeats:,} runs of {size}"
        columns = size.columns if wanted is True else len(set(wanted)) if wanted else 0
        check_amount(TRAJECTORIES, rows * size.days * columns, subject, variant, "sweep", "trajectories")
        check_amount(SWEEP_BATCH, size.repeats * size.days, "The smallest part of the sweep", variant, "sweep")
        work.add(_solving(variant), rows * size.repeats * size.groups * size.days, subject, variant, "sweep")
        if holds != "nothing":
            held += rows * (_metrics(variant) + size.days * columns)
        if holds == "tables":
            # Each has the variant, the run, and the status or the day.
            held += rows * (3 + len(section.scale) + len(section.vary) + (3 * size.days if columns else 0))
        check_amount(SWEEP_IN_MEMORY, held, "The sweep", variant, "sweep")


@dataclass(frozen=True)
class _Runs:
    """What `simulate` makes of a variant."""

    size: ModelSize
    count: int
    # Columns: of daily.csv, of daily_by_group.csv, and those that are kept of every run.
    daily: int
    by_group: int
    stored: int

    @property
    def cells(self) -> int:
        size = self.size
        labels = 3 if size.variant.spec.start else 2
        cells = size.days * (labels + self.daily)
        if size.dimensions:
            cells += size.days * size.groups // size.cells * (labels + len(size.dimensions) + self.by_group)
        if size.mapped_days:
            cells += size.groups * size.mapped_days * (labels + 2 + size.columns)
        if self.count > 1:
            cells += size.days * self.daily * _BAND_CELLS + self.count * (2 + _metrics(size.variant))
        return cells


class _Totals:
    """Sums over the variants, each refused as soon as it passes its limit."""

    def __init__(self) -> None:
        self._sums: dict[Limit, tuple[int, int]] = {}

    def add(self, limit: Limit, amount: int, subject: str, variant: Variant, key: str) -> None:
        earlier, total = self._sums.get(limit, (0, 0))
        self._sums[limit] = earlier + 1, total + amount
        if earlier:
            subject = f"The first {earlier + 1:,} variants, of which '{variant.name}' has {subject},"
        check_amount(limit, total + amount, subject, variant, key)


def _check_runs(variants: Iterable[_Runs]) -> None:
    totals = _Totals()
    for runs in variants:
        size, variant = runs.size, runs.size.variant
        subject = f"{runs.count:,} runs of {size}" if runs.count > 1 else str(size)
        key = "stochastic" if variant.spec.stochastic else "draws" if variant.spec.draws else "days"
        if runs.count > 1:
            check_amount(ENSEMBLE, runs.count * (size.days * runs.stored + size.cells - 1), subject, variant, key)
        totals.add(TABLES, runs.cells, subject, variant, "days")
        totals.add(_solving(variant), runs.count * size.groups * size.days, subject, variant, key)


def _built(found: Iterable[ModelSize], draws: Callable[[Variant], int]) -> Iterator[_Runs]:
    for size in found:
        # The command reports a faulty variant, together with the others.
        with suppress(InputError):
            model, count = model_of(size.variant), draws(size.variant)
            count = size.repeats if size.variant.spec.stochastic else max(count, 1)
            daily = set(daily_columns(model)) - {"Rt", "R_eff"}
            yield _Runs(size, count, len(daily), len(group_columns(model)), len(stored_columns(model)))


def _count_draws(scenario: Scenario, variant: Variant) -> int:
    return row_count(parameter_draws(variant, scenario.all_variants))


def _solving(variant: Variant) -> Limit:
    return STOCHASTIC_SOLVING if variant.spec.stochastic else SOLVING


def _metrics(variant: Variant) -> int:
    """The number of metrics. Without `metrics`, a model has three or so."""
    return len(variant.spec.metrics or {}) or 3


def _rows(section: SweepSection) -> int:
    axes = [*section.scale.values(), *section.vary.values()]
    if section.design == "grid":
        return prod(axis.count or len(axis.values or ()) for axis in axes)
    return (section.samples or 0) * (len(axes) + 2 if section.design == "sobol" else 1)
