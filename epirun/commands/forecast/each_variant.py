"""A forecast's work for each variant, where some variants depend on the others."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from epirun.commands.forecast.forecasting import Forecasting
from epirun.commands.forecast.inputs import ForecastProblem
from epirun.errors import InputError
from epirun.scenario.faults import tried
from epirun.scenario.load import Scenario
from epirun.scenario.sections.forecast import POOLED_METHODS
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.runner import Options

Problem = TypeVar("Problem", bound=ForecastProblem)
Found = TypeVar("Found")


def for_each_forecast(
    scenario: Scenario,
    options: Options,
    task: str,
    read: Callable[[Variant], Problem],
    analyse: Callable[[Forecasting, Variant, Problem, Callable[[float], None]], Found],
    is_live: bool,
) -> tuple[dict[Variant, Found], dict[str, str]]:
    """As `for_each_variant`, going on past failures. Variants that depend on each other stay in this process."""
    joint = [variant for variant in scenario.variants if _depends_on_others(variant, is_live)]
    problems = tried(joint, read, InputError)[0]
    for problem in problems:
        problem.check_for_hub()
    reader = AlreadyRead({problem.variant: problem for problem in problems}, read)
    analysis = partial(analyse, Forecasting(problems, is_live))
    return for_each_variant(scenario, replace(options, jobs=1) if joint else options, task, reader, analysis, True)


def _depends_on_others(variant: Variant, is_live: bool) -> bool:
    if (section := variant.spec.forecast) is None:
        return False
    methods = [*section.methods, *(variant.spec.backtest.methods if variant.spec.backtest and not is_live else ())]
    return bool(section.hub or section.targets or set(methods) & set(POOLED_METHODS))
