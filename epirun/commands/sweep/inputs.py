"""Each variant's `sweep` section as a design of experiments, and as a task that can be run."""

import numpy as np

from epirun.analysis.distributions import Levels
from epirun.analysis.simulation import daily_columns
from epirun.analysis.sweep.design import Axis, Design
from epirun.analysis.sweep.task import Task
from epirun.commands.sweep.replicates import read_replicates, swept_draws, swept_model
from epirun.errors import InputError, Problem, collected, suggest
from epirun.model.form import Model
from epirun.scenario.document import Text
from epirun.scenario.effects import check_varied
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import check_changeable, model_of
from epirun.scenario.sections.sweep import AxisSection, SweepSection
from epirun.scenario.variant import Variant
from epirun.workflows.distributions import read_domain
from epirun.workflows.limits import SWEEP_BATCH, TRAJECTORIES, Held, check_amount, check_sweeps
from epirun.workflows.runner import Options, solver_settings

_FEWEST_SOBOL_SAMPLES = 128


def read_tasks(scenario: Scenario, options: Options) -> dict[str, Task]:
    """The work of each chosen variant, by its name."""
    designs = read_designs(scenario, "tables" if options.returns_tables else "nothing")
    tasks = {}
    for variant, (model, design, trajectories) in zip(scenario.variants, designs, strict=True):
        replicates = read_replicates(variant, scenario, model, design, options.engine)
        settings = solver_settings(variant, options.engine)
        task = tasks[variant.name] = Task(model, design, settings, trajectories, replicates)
        check_amount(SWEEP_BATCH, task.numbers_a_chunk, "The smallest part of the sweep", variant, "sweep")
    return tasks


def read_designs(scenario: Scenario, holds: Held = "nothing") -> list[tuple[Model, Design, list[str]]]:
    """For each chosen variant: its model with the swept inputs, its design, and the trajectories to keep."""
    check_sweeps(scenario, holds)
    designs = dict(zip(scenario.variants, scenario.map(_design), strict=True))
    places = {axis.name: _key(variant, axis).place for variant, design in designs.items() for axis in design.axes}
    check_varied(places, "Sweeping", scenario.variants)
    idle: dict[Text, list[Variant]] = {}
    planned = scenario.map(lambda variant: _planned(variant, designs[variant], scenario, idle))
    for name, variants in idle.items():
        if len(variants) == len(scenario.variants):
            raise InputError(f"Scaling '{name}' has no effect, since it is 0.", name.place, "Use `vary`.")
        for variant in variants:
            variant.warn(f"Sweeping '{name}' has no effect in this variant.")
    return planned


def _key(variant: Variant, axis: Axis) -> Text:
    """The name of an axis as it was typed, with its place."""
    section = _section(variant)
    return next(name for name in (*section.scale, *section.vary) if name == axis.name)


def _section(variant: Variant) -> SweepSection:
    if variant.spec.sweep is None:
        remedy = "Add a `sweep` section, or an option such as --scale Rt=0.9:1.1:9 or --vary T_inf=3,4,5."
        raise InputError("Nothing says what to sweep.", variant.place(), remedy)
    return variant.spec.sweep


def _design(variant: Variant) -> Design:
    section = _section(variant)
    model_of(variant)  # Its faults are reported before those of the axes.
    axes, problems = [], list[Problem]()
    for key, entries in (("scale", section.scale), ("vary", section.vary)):
        for name, axis in entries.items():
            with collected(problems):
                axes.append(_axis(variant, key, name, axis))
    if problems:
        raise InputError(problems)
    samples = section.samples or 0
    if section.design == "sobol" and samples < _FEWEST_SOBOL_SAMPLES:
        variant.warn(f"With only {samples} samples the Sobol indices and their intervals mean little. Use 1,024, say.")
    elif section.design == "sobol" and samples & (samples - 1):
        better = 1 << samples.bit_length()
        variant.warn(f"Sobol' points are best balanced in powers of 2: {better:,} samples, say, not {samples:,}.")
    return Design(section.design, tuple(axes), samples, 1 if section.seed is None else section.seed)


def _axis(variant: Variant, key: str, name: str, section: AxisSection) -> Axis:
    """An axis under `key`, "scale" or "vary": listed values, evenly spaced ones, or a distribution to sample."""
    spread = read_domain(variant, name, section)
    if isinstance(spread, Levels):
        return Axis(str(name), key == "scale", spread.values)
    if (spread.low == spread.high) != (section.count == 1):
        fault = "is empty" if spread.low == spread.high else "has two ends, but a count of 1"
        remedy = "Give a wider range and a count of 2 or more, or list one value."
        raise InputError(f"The range of '{name}' {fault}.", variant.place("sweep", key, name), remedy)
    if section.count is None:
        return Axis(str(name), key == "scale", spread)
    levels = (np.geomspace if spread.is_logarithmic else np.linspace)(spread.low, spread.high, section.count)
    if section.count <= 100_000:
        # So that the table says 1.02, not 1.0200000000000002.
        rounded = np.array([float(f"{level:.14g}") for level in levels])
        # Steps that are tiny beside the values need all of their digits.
        if section.count == 1 or (abs(rounded - levels)[1:] <= 1e-6 * np.diff(levels)).all():
            levels = rounded
    return Axis(str(name), key == "scale", levels)


def _planned(
    variant: Variant, design: Design, scenario: Scenario, idle: dict[Text, list[Variant]]
) -> tuple[Model, Design, list[str]]:
    """A variant's item of `read_designs`. The names whose sweep does not change it are noted in `idle`."""
    axes = [axis for axis in design.axes if variant.can_vary(axis.name)]
    model = swept_model(variant, axes, swept_draws(variant, scenario, axes, _section(variant).over_draws))
    for axis in design.axes:
        name = _key(variant, axis)
        if axis not in axes or (axis.scaled and model.inputs.get(axis.name, 1) == 0):
            idle.setdefault(name, []).append(variant)
        if axis in axes:
            check_changeable(variant, model, name)
        others = {*model.metrics, "status", *(other.name for other in design.axes if other is not axis)}
        for clash in {axis.name, axis.column} & others:
            raise InputError(f"Two columns of sweep.csv would be named '{clash}'.", name.place, "Rename one.")
        if not axis.scaled and name in variant.own_names:
            variant.warn(f"The sweep replaces the value that was set for '{name}'. To multiply it, use `scale`.")
    return model, design, _trajectories(variant, model, design)


def _trajectories(variant: Variant, model: Model, design: Design) -> list[str]:
    """The daily columns that are to be written for every run."""
    wanted, place = _section(variant).trajectories, variant.place("sweep", "trajectories")
    if not wanted:
        return []
    known = daily_columns(model_of(variant))
    columns = known if wanted is True else list(dict.fromkeys(map(str, wanted)))
    for name in columns:
        if name not in known:
            raise InputError(f"'{name}' is not a daily column.", place, suggest(name, known))
    subject = f"{design.runs:,} runs of {model.days:,} days"
    check_amount(TRAJECTORIES, design.runs * model.days * len(columns), subject, variant, "sweep", "trajectories")
    return columns
