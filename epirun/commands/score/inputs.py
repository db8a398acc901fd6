"""A variant's `score` section: its forecasts, and the final values to score them against."""

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.forecast.series import weekly_totals
from epirun.errors import InputError, suggest
from epirun.hubverse import TARGETS, Forecast
from epirun.scenario.hub_files import forecasts_for, read_others
from epirun.scenario.load import Scenario
from epirun.scenario.series import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.writers.wording import listing


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError if a `score` section names series or files that cannot be used."""
    if section := variant.spec.score:
        for key, name in section.truth.items():
            load_series(variant, name, variant.warn, variant.place("score", "truth", key)).refuse_months("`score`")
        read_others(variant, "score", "forecasts")


def read_scoring(variant: Variant) -> tuple[list[Forecast], Truth]:
    """The variant's forecasts of the targets that have final values, and those values."""
    remedy = "Add one, or name the files: epirun score FORECASTS --truth cases=FILE."
    section = variant.required(variant.spec.score, "score", remedy)
    everything = read_others(variant, "score", "forecasts")
    if not (own := forecasts_for(variant, everything)):
        nearest = suggest(variant.name, (forecast.location for forecast in everything))
        remedy = f"Name a variant like its location. {nearest}"
        raise InputError(f"No forecast is for '{variant.name}'.", variant.place("score"), remedy)
    methods = dict.fromkeys(forecast.method for forecast in everything)
    if section.baseline and section.baseline not in methods:
        place = variant.place("score", "baseline")
        raise InputError(f"No forecast is by '{section.baseline}'.", place, suggest(section.baseline, methods))
    targets, truth = dict.fromkeys(forecast.target for forecast in everything), {}
    for key, name in section.truth.items():
        target, place = TARGETS.get(key, key), variant.place("score", "truth", key)
        if target not in targets:
            raise InputError(f"No forecast has the target '{target}'.", place, suggest(target, targets))
        truth[variant.name, target] = weekly_totals(load_series(variant, name, variant.warn, place))
    if unscored := [target for target in targets if (variant.name, target) not in truth]:
        variant.warn(f"There are no final values for {listing(unscored)}, which is not scored.")
    return [forecast for forecast in own if (variant.name, forecast.target) in truth], truth
