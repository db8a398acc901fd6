"""A variant's `backtest` section: its forecast dates, methods, final values and other people's forecasts."""

from epirun.commands.forecast.inputs import ForecastProblem, ForecastTarget
from epirun.commands.forecast.series import week_ending, weekly_totals
from epirun.errors import InputError, suggest
from epirun.observation.series import EPOCH, Series
from epirun.scenario.hub_files import read_others
from epirun.scenario.load import Scenario
from epirun.scenario.sections.forecast import ForecastSection
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import settled

MOST_DATES = 5000


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError if a `backtest` section, or the forecast that it repeats, names what cannot be used."""
    if variant.spec.backtest:
        for series in _stated_truths(variant, ForecastProblem(variant, settings)).values():
            series.refuse_months("`backtest`")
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
        stated = _stated_truths(variant, self)
        self._final = {own: stated.get(key) or settled(variant, own.latest.name) for key, own in self.targets.items()}
        self.truth = {(variant.name, key.code): weekly_totals(key.incidence(own)) for key, own in self._final.items()}
        ensembles = [tuple(self.section.methods), *((name,) for name in (*section.methods, "baseline"))]
        self.others = read_others(variant, "backtest", "against")
        self.ensembles = list(dict.fromkeys(ensembles))

    def week_ending(self, target: ForecastTarget) -> int:
        """Only the weeks that are published can be scored."""
        return week_ending(target.latest if target.is_weekly else self._final[target])

    def _section(self, section: ForecastSection) -> ForecastSection:
        """Each date has its own round, whichever the forecast names."""
        return (
            section.model_copy(update={"hub": section.hub.model_copy(update={"round": None})})
            if section.hub
            else section
        )


def _stated_truths(variant: Variant, problem: ForecastProblem) -> dict[str, Series]:
    """By key of a target, the final values that `truth` names."""
    found, section = {}, variant.spec.backtest
    for key, name in ((section and section.truth) or {}).items():
        place = variant.place("backtest", "truth", key)
        if name and key not in problem.section.series:
            remedy = f"{suggest(key, problem.section.series)} Or remove it."
            raise InputError(f"There is a truth for {key}, which is not forecast.", place, remedy)
        if name and key in problem.targets:
            found[str(key)] = settled(variant, name, place)
    return found
