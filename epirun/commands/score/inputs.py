"""A variant's `score` section: its forecasts, and the final values to score them against."""

from collections.abc import Collection, Mapping

from epirun.analysis.forecast.evaluation import Truth
from epirun.commands.forecast.series import weekly_totals
from epirun.commands.score.final_values import NoFinalValues, final_values
from epirun.errors import InputError, suggest
from epirun.hubverse import TARGETS, Forecast
from epirun.observation.series import Series
from epirun.scenario.hub_files import read_others
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.writers.wording import listing


def check_inputs(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Raise an InputError if a `score` section names series or files that cannot be used."""
    if section := variant.spec.score:
        targets = read_others(variant, "score", "forecasts").targets
        _series(variant, {target_of(key, targets): (key, name) for key, name in section.truth.items()})


def target_of(key: str, targets: Collection[str]) -> str:
    """The target that a key of `truth` stands for: `cases` and `deaths` are short for the hubs' names."""
    return key if key in targets else TARGETS.get(key, key)


def read_scoring(variant: Variant) -> tuple[list[Forecast], Truth]:
    """The variant's forecasts of the targets that have final values, and those values."""
    remedy = "Add one, or name the files: epirun score FORECASTS --truth cases=FILE."
    section = variant.required(variant.spec.score, "score", remedy)
    everything = read_others(variant, "score", "forecasts")
    if not (own := everything.of(variant)):
        remedy = f"Name a variant like its location. {suggest(variant.name, everything.locations)}"
        raise InputError(f"No forecast is for '{variant.name}'.", variant.place("score"), remedy)
    if section.baseline and section.baseline not in everything.methods:
        place, remedy = variant.place("score", "baseline"), suggest(section.baseline, everything.methods)
        raise InputError(f"No forecast is by '{section.baseline}'.", place, remedy)
    targets, wanted = dict.fromkeys(forecast.target for forecast in own), {}
    for key, name in section.truth.items():
        if (target := target_of(key, everything.targets)) not in everything.targets:
            place, remedy = variant.place("score", "truth", key), suggest(target, everything.targets)
            raise InputError(f"No forecast has the target '{target}'.", place, remedy)
        if target in targets:
            wanted[target] = key, name
    truth = {(variant.name, target): weekly_totals(series) for target, series in _series(variant, wanted).items()}
    if unscored := [target for target in targets if target not in wanted]:
        variant.warn(f"There are no final values for {listing(unscored)}, which is not scored.")
    return [forecast for forecast in own if (variant.name, forecast.target) in truth], truth


def _series(variant: Variant, wanted: Mapping[str, tuple[str, str]]) -> dict[str, Series]:
    """By target, the series of its key and name. A place may lack the final values of some targets, but not of all."""
    found, absent = {}, {}
    for target, (key, name) in wanted.items():
        try:
            found[target] = final_values(variant, name, target, variant.place("score", "truth", key))
        except NoFinalValues as error:
            absent[target] = error
    for target, lack in absent.items():
        if not found:
            raise InputError(lack.problems)
        variant.warn(f"There are no final values for {target}, which is not scored. {lack.problems[0].message}")
    return found
