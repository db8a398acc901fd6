"""Checking a variant's data, and the sections that use them, without doing their work."""

from epirun.commands.backtest import inputs as backtest
from epirun.commands.compare.inputs import read_comparison
from epirun.commands.fit.inputs import read_problem
from epirun.commands.forecast import inputs as forecast
from epirun.commands.rt import inputs as rt
from epirun.commands.score import inputs as score
from epirun.scenario.load import Scenario
from epirun.scenario.series import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings


def check_analyses(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    spec = variant.spec
    for name in spec.data or {}:
        load_series(variant, name, variant.warn)
    rt.check_inputs(variant, scenario, settings)
    if spec.fit:
        read_problem(variant, scenario.all_variants, settings)
    if spec.compare:
        read_comparison(variant, settings)
    for command in forecast, backtest, score:
        command.check_inputs(variant, scenario, settings)
