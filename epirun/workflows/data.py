"""Read a surveillance file, say how it was read and what is odd in it, and plot it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from epirun.data.oddities import find_oddities
from epirun.data.reader import Reading
from epirun.errors import InputError, Place
from epirun.results import Outcome, Result, Table, labelled, stack, table_from_rows
from epirun.scenario.document import from_python
from epirun.scenario.load import Scenario, is_scenario_file, scenario_from_mapping
from epirun.scenario.observations import load_reading
from epirun.scenario.variant import Variant
from epirun.series import Series
from epirun.workflows.runner import Keywords, Options, Source, run
from epirun.writers.names import file_names

MOST_PLOTS = 50


def read_data(source: Source, series: Mapping[str, Any] | None = None, **keywords: Unpack[Keywords]) -> Result:
    """Read a data file, with `series` holding keys such as `column` and `kind`; or all series of a scenario."""
    if isinstance(source, Mapping) or is_scenario_file(source):
        if series:
            raise InputError("`series` is for a data file.", None, "Set those keys under `data` in the scenario.")
        return run("data", compute, source, keywords)
    keys, warnings = with_kind(source, series or {})
    result = run("data", compute, file_scenario(source, keys), keywords)
    return replace(result, warnings=(*warnings, *result.warnings))


def series_name(file: str | os.PathLike[str], series: Mapping[str, Any]) -> str:
    return str(series.get("column") or Path(file).name.partition(".")[0] or "series")


def file_scenario(file: str | os.PathLike[str], series: Mapping[str, Any], **sections: Any) -> dict[str, Any]:
    """The scenario of a data file that was named in place of one. `series` holds its keys under `data`."""
    keys = {key: from_python(value, Place(f"--{key.replace('_', '-')}")) for key, value in series.items()}
    entry = from_python({"file": os.fspath(file), **keys}, Place(str(file)))
    return {
        "name": Path(file).name.partition(".")[0] or "data",
        "data": {series_name(file, series): entry},
        **sections,
    }


def with_kind(
    file: str | os.PathLike[str], series: Mapping[str, Any], must_be_clear: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """The keys with the `kind` that the values suggest, if they had none, and a warning that states it."""
    if series.get("kind"):
        return dict(series), []
    (variant,) = scenario_from_mapping(file_scenario(file, {**series, "kind": "level"}), str(file)).variants
    guess = load_reading(variant, series_name(file, series), lambda _: None, guess_kind=True).guess
    assert guess is not None
    if guess.doubt and must_be_clear:
        raise InputError(
            f"It is not clear what the values of this file are: {guess.doubt}.",
            Place(str(file)),
            "Add --kind new, or cumulative, level or linelist. `epirun data` shows the series.",
        )
    reading = "new counts" if guess.kind == "new" else "a running total"
    warning = f"No --kind was given. The values of {Path(file).name} look {guess.kind}, and are read as {reading}."
    return {**series, "kind": guess.kind}, [warning + f" That is not sure: {guess.doubt}." * bool(guess.doubt)]


def compute(scenario: Scenario, options: Options) -> Outcome:
    found = scenario.each(_readings)
    readings = {
        (v.name, name): each for v, own in zip(scenario.variants, found, strict=True) for name, each in own.items()
    }
    is_single = len(readings) == 1
    labels = {key: {} if is_single else {"variant": key[0], "series": key[1]} for key in readings}
    outcome = Outcome(
        {"series": stack(labelled(_rows(each.reported), **labels[key]) for key, each in readings.items())}
    )
    outcome.summary = table_from_rows(
        {"series": key[1], **labels[key], **_outline(each.series)} for key, each in readings.items()
    )
    titles = {key: key[1] if len(found) == 1 else f"{key[0]} {key[1]}" for key in readings}
    for key, each in readings.items():
        prefix = f"{titles[key]}: " * (not is_single)
        outcome.findings += [prefix + sentence for sentence in (*each.notes, *find_oddities(each.series))]
    if options.plots:
        from epirun.writers.plots.series import plot_series

        files = file_names(titles.values())
        for key, each in list(readings.items())[:MOST_PLOTS]:
            series = replace(each.series, name=titles[key], negatives="keep")
            daily = None if series.kind == "level" else series.daily(lambda _: None)
            outcome.figures["series" if is_single else f"series_{files[titles[key]]}"] = partial(
                plot_series, series, daily
            )
    return outcome


def _readings(variant: Variant) -> dict[str, Reading]:
    if not variant.spec.data:
        raise InputError("The scenario has no `data`.", variant.place(), "Add a series, or name a data file.")
    readings = {name: load_reading(variant, name, variant.warn) for name in variant.spec.data}
    for each in readings.values():
        if each.series.kind != "level":
            # It warns of negative counts, or refuses them, as every other command would.
            each.series.counts(variant.warn)
    return readings


def _rows(series: Series) -> Table:
    return (
        {"date": series.dates, "value": series.values} if series.dated else {"day": series.days, "value": series.values}
    )


def _outline(series: Series) -> dict[str, Any]:
    known = series.values[~np.isnan(series.values)]
    return {
        "kind": series.kind,
        "every": series.interval,
        "first": series.label(series.days[0]),
        "last": series.label(series.days[-1]),
        "values": len(known),
        "last value": known[-1],
        **({"sum": known.sum()} if series.kind == "new" else {}),
    }
