"""Score anyone's forecasts against the final values."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from epirun.analysis.forecast.evaluation import weekly_totals
from epirun.commands.score.findings import scored
from epirun.data.hub import location_key, matching_files, read_forecasts
from epirun.data.records import read_records
from epirun.data.wording import fold
from epirun.errors import InputError, Place, suggest
from epirun.hubverse import TARGETS, Forecast
from epirun.results import Outcome, Result
from epirun.scenario.hub_files import forecasts_for, read_others
from epirun.scenario.load import Scenario
from epirun.scenario.observations import load_series
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.wording import listing

# What the hubs' files of final values call their columns.
_DATES, _VALUES = ("target_end_date", "date"), ("observation", "oracle_value", "value")


def score(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Score the forecasts of a `score` section. The tables are `scores`, `summary` and `scores_by_date`."""
    return run("score", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    truth: dict[tuple[str, str], dict[int, float]] = {}

    def of_variant(variant: Variant) -> list[Forecast]:
        section = variant.spec.score
        if section is None:
            remedy = "Add one, or name the files: epirun score FORECASTS --truth cases=FILE."
            raise InputError("There is no `score` section.", variant.place(), remedy)
        everything = read_others(variant, "score", "forecasts")
        if not (own := forecasts_for(variant, everything)):
            remedy = "Name a variant like its location. " + suggest(variant.name, (one.location for one in everything))
            raise InputError(f"No forecast is for '{variant.name}'.", variant.place("score"), remedy)
        methods, targets = ({getattr(one, key): None for one in everything} for key in ("method", "target"))
        if section.baseline and section.baseline not in methods:
            place = variant.place("score", "baseline")
            raise InputError(f"No forecast is by '{section.baseline}'.", place, suggest(section.baseline, methods))
        for key, name in section.truth.items():
            target, place = TARGETS.get(key, key), variant.place("score", "truth", key)
            if target not in targets:
                raise InputError(f"No forecast has the target '{target}'.", place, suggest(target, targets))
            truth[variant.name, target] = weekly_totals(load_series(variant, name, variant.warn, place), lambda _: None)
        if unscored := [target for target in targets if (variant.name, target) not in truth]:
            variant.warn(f"There are no final values for {listing(unscored)}, which is not scored.")
        return [one for one in own if (variant.name, one.target) in truth]

    forecasts = [one for own in scenario.each(of_variant) for one in own]
    first = scenario.variants[0]
    named = [method for method in dict.fromkeys(one.method for one in forecasts) if "baseline" in method.lower()]
    baseline = (first.spec.score and first.spec.score.baseline) or (named[0] if len(named) == 1 else "")
    forecasts.sort(key=lambda one: one.method == baseline)
    outcome = scored(scenario.name, forecasts, truth, baseline, first.place("score"), options.plots)
    outcome.findings.append(
        f"Relative WIS is against {baseline}." if baseline else "Relative WIS is empty. Name a method with --baseline."
    )
    return outcome


def files_scenario(files: Sequence[str], truths: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The scenario of forecast files and TARGET=FILE pairs named on the command line, and warnings."""
    paths = [path for file in files for path in matching_files(Path(file), None)]
    forecasts = read_forecasts([(None, path) for path in paths], lambda _: None)
    if not forecasts:
        raise InputError(
            "No weekly forecast here has a median and quantiles that pair up.", Place(files[0]), "Check it."
        )
    targets, locations = (list({getattr(one, key): None for one in forecasts}) for key in ("target", "location"))
    if not truths:
        raise InputError("The final values are not named.", None, "Add --truth cases=FILE, or --truth deaths=FILE.")
    series, covered = {}, dict[str, dict[str, str] | None]()
    for text in truths:
        target, _, file = ("", "", text) if os.path.exists(text) else text.rpartition("=")  # noqa: PTH110
        if not target and len(targets) > 1:
            remedy = f"Write --truth TARGET=FILE. The targets are {listing(targets)}."
            raise InputError(f"Say which target '{file}' holds.", Place("--truth"), remedy)
        target = target or targets[0]
        series[target], covered[target] = _truth_series(Path(file), TARGETS.get(target, target))
    # Of the spellings of one location, the longest has kept its zeros.
    spellings = [*locations, *(name for own in covered.values() for name in (own or {}).values() if name.isdigit())]
    longest = {location_key(name): name for name in sorted(spellings, key=len)}
    locations = list(dict.fromkeys(longest[location_key(name)] for name in locations))
    known = [name for name in locations if all(own is None or location_key(name) in own for own in covered.values())]
    if not known or (len(known) > 1 and None in covered.values()):
        remedy = f"Give the final values a column `location`, with {listing(locations)}."
        raise InputError("The final values are not those of the forecasts' locations.", Place("--truth"), remedy)
    section = {"forecasts": [str(path) for path in paths], "truth": {target: target for target in series}}
    variants = {name: {} if None in covered.values() else _filter_for(name, series, covered) for name in known}
    absent = [name for name in locations if name not in known]
    scenario = {
        "name": Path(paths[0]).name.partition(".")[0],
        "data": series,
        "score": section,
        "variants": variants,
    }
    return scenario, [f"There are no final values for {listing(absent)}."] * bool(absent)


def _filter_for(
    location: str, series: Mapping[str, dict[str, Any]], covered: Mapping[str, Mapping[str, str] | None]
) -> dict[str, Any]:
    """A variant's keys, which choose the location as each file of final values spells it."""
    others = {
        target: series[target] | {"where": series[target].get("where", {}) | {"location": written}}
        for target, own in covered.items()
        if own and fold(written := own[location_key(location)]) != fold(location)
    }
    return {"where": {"location": location}} | ({"data": others} if others else {})


def _truth_series(file: Path, target: str) -> tuple[dict[str, Any], dict[str, str] | None]:
    """Its entry under `data`, and its locations by their keys, if it names any."""
    records = read_records(file)
    entry: dict[str, Any] = {"file": str(file), "kind": "new"}
    for key, names in (("date", _DATES), ("column", _VALUES), ("as_of", ("as_of",))):
        if present := [name for name in names if records.matches(name)]:
            entry[key] = present[0]
    entry |= {"where": {"target": target}} if records.matches("target") else {}
    columns = records.matches("location")
    return entry, {location_key(name): name for name in records.body.texts(columns[0]).unique()} if columns else None
