"""A variant's `backtest` section: its forecast dates, methods, final values and other people's forecasts."""

from epirun.commands.forecast.inputs import ForecastProblem
from epirun.commands.forecast.series import weekly_totals
from epirun.errors import InputError
from epirun.hubverse import TARGETS
from epirun.observation.series import EPOCH, Series
from epirun.scenario.hub_files import read_others
from epirun.scenario.load import Scenario
from epirun.scenario.sections.forecast import Targets
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import settled

MOST_DATES = 5000


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError if a `backtest` section, or the forecast that it repeats, names what cannot be used."""
    if section := variant.spec.backtest:
        for target in section.truth.given(*TARGETS) if section.truth else ():
            _final_values(variant, section.truth, target).refuse_months("`backtest`")
        ForecastProblem(variant, settings)
        read_others(variant, "backtest", "against")


class BacktestProblem(ForecastProblem):
    """A forecast to repeat from each of `days`, to be scored against `truth` beside the forecasts of `others`.

    `ensembles` are lists of methods to average: the `forecast` section's first, and always the baseline.
    """

    def __init__(self, variant: Variant, settings: Settings):
        super().__init__(variant, settings)
        remedy = "Add `backtest: {from: DATE, through: DATE}`."
        section = variant.required(variant.spec.backtest, "backtest", remedy)
        self.days = range((section.from_ - EPOCH).days, (section.through - EPOCH).days + 1, section.every)
        if len(self.days) > MOST_DATES:
            message = f"The backtest has {len(self.days):,} dates, and the limit is {MOST_DATES:,}."
            raise InputError(message, variant.place("backtest"), "Shorten it, or raise `every`.")
        final = {target: settled(variant, name) for target, name in self.names.items()}
        for target in section.truth.given(*TARGETS) if section.truth else ():
            if target not in final:
                place = variant.place("backtest", "truth", target)
                raise InputError(f"There is a truth for {target}, which are not forecast.", place, "Remove it.")
            final[target] = _final_values(variant, section.truth, target)
        self.truth = {(variant.name, TARGETS[target]): weekly_totals(series) for target, series in final.items()}
        ensembles = [tuple(self.section.method), *((name,) for name in (*section.methods, "baseline"))]
        self.others = read_others(variant, "backtest", "against")
        self.ensembles = list(dict.fromkeys(ensembles))


def _final_values(variant: Variant, truth: Targets | None, target: str) -> Series:
    return settled(variant, getattr(truth, target), variant.place("backtest", "truth", target))
