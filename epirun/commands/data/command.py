"""Read a surveillance file, say how it was read and what is odd in it, and plot it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from epirun.data.oddities import find_oddities
from epirun.data.reader import Reading
from epirun.errors import InputError
from epirun.observation.series import Series
from epirun.results import Outcome, Result, Table, labelled, stack, table_from_rows
from epirun.scenario.data_file import file_scenario, with_kind
from epirun.scenario.load import Scenario
from epirun.scenario.model_files import is_yaml_file
from epirun.scenario.series import load_reading
from epirun.scenario.variant import Variant
from epirun.workflows.recent_counts import recent_counts
from epirun.workflows.runner import Keywords, Options, Source, run


def read_data(source: Source, series: Mapping[str, Any] | None = None, **keywords: Unpack[Keywords]) -> Result:
    """Read a data file, with `series` holding keys such as `column` and `kind`; or all series of a scenario."""
    if isinstance(source, Mapping) or is_yaml_file(source):
        if series:
            raise InputError("`series` is for a data file.", None, "Set those keys under `data` in the scenario.")
        return run("data", compute, source, keywords)
    keys, warnings = with_kind(source, series or {})
    result = run("data", compute, file_scenario(source, keys), keywords)
    return replace(result, warnings=(*warnings, *result.warnings))


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Read each series of each variant, and say how it was read and what is odd in it."""
    found = scenario.map(_readings)
    readings = {
        (v.name, name): reading
        for v, own in zip(scenario.variants, found, strict=True)
        for name, reading in own.items()
    }
    is_single = len(readings) == 1
    labels = {key: {} if is_single else {"variant": key[0], "series": key[1]} for key in readings}
    outcome = Outcome(
        {"series": stack(labelled(_rows(reading.reported), **labels[key]) for key, reading in readings.items())}
    )
    outcome.summary = table_from_rows(
        {"series": key[1], **labels[key], **_summary_row(reading.series)} for key, reading in readings.items()
    )
    titles = {key: key[1] if len(found) == 1 else f"{key[0]} {key[1]}" for key in readings}
    for key, reading in readings.items():
        prefix = "" if is_single else f"{titles[key]}: "
        outcome.findings += [prefix + sentence for sentence in (*reading.notes, *find_oddities(reading.series))]
    if options.plots:
        from epirun.commands.data.plots import figures

        series = {key: reading.series for key, reading in readings.items()}
        outcome.figures, outcome.undrawn = figures(scenario.name, series, titles, bool(scenario.for_each))
    return outcome


def _readings(variant: Variant) -> dict[str, Reading]:
    if not variant.spec.data:
        raise InputError("The scenario has no `data`.", variant.place(), "Add a series, or name a data file.")
    readings = {str(name): load_reading(variant, name, variant.warn) for name in variant.spec.data}
    for name, reading in readings.items():
        if reading.report_dates is None:
            # It warns if the end looks incomplete, as the analyses would.
            recent_counts(variant, name, None, variant.warn, "warn")
        if reading.series.kind != "level":
            # It warns of negative counts, or refuses them, as every other command would.
            reading.series.counts(variant.warn)
    return readings


def _rows(series: Series) -> Table:
    return (
        {"date": series.dates, "value": series.values} if series.dated else {"day": series.days, "value": series.values}
    )


def _summary_row(series: Series) -> dict[str, Any]:
    known = series.known().values
    return {
        "kind": series.kind,
        "every": series.interval,
        "first": series.label(series.days[0]),
        "last": series.label(series.days[-1]),
        "values": len(known),
        "last value": known[-1],
        **({"sum": known.sum()} if series.kind == "new" else {}),
    }
