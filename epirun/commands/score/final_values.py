"""The series that a `score` section names as the final values of a target."""

import re
from dataclasses import replace

import numpy as np

from epirun.data.reader import read_series
from epirun.data.records import Records, read_records
from epirun.data.request import Filter, Log, SeriesRequest
from epirun.data.selection import select_rows
from epirun.data.spelling import fold
from epirun.data.target_data import TARGET, column_named, is_target_data, read_target_data
from epirun.errors import InputError, Place, suggest
from epirun.observation.series import Series
from epirun.scenario.series import series_request
from epirun.scenario.variant import Variant

# The reader's advice gives each key with its option, and `score` has only those of the period.
_OPTION = re.compile(r" \(--(?!from |through )[^)]*\)")


class NoFinalValues(InputError):
    """The file has no rows for this variant and target, though it may have for others."""


def final_values(variant: Variant, name: str, target: str, used_at: Place) -> Series:
    """The named series. Of a file with several targets, it has the rows of this one."""
    if name not in (declared := variant.spec.data or {}):
        remedy = suggest(name, declared) if declared else "Add it under `data`, with its `file` and `kind`."
        raise InputError(f"There is no series '{name}' under `data`.", used_at, remedy)
    log = Log()
    try:
        series = _read(series_request(variant, name), target, log)
    except InputError as error:
        raise type(error)(replace(one, remedy=_without_options(one.remedy)) for one in error.problems) from None
    for warning in log.warnings:
        variant.warn(f"Series '{name}': {_without_options(warning)}")
    series.refuse_months("`score`")
    return series


def _read(request: SeriesRequest, target: str, log: Log) -> Series:
    records = read_records(request.path, request.sheet, request.encoding)
    request = _of_target(request, target, records)
    _require_rows(records, request)
    if is_target_data(records, request):
        return read_target_data(records, request, log)
    reading = read_series(request)
    log.warnings += reading.warnings
    series = reading.series
    if request.kind == "new" and series.span == 1 and len(np.unique(series.days)) == 1:
        log.warnings.append("It has only one date, whose value is taken for that of the week that ends then.")
        return replace(series, span=7)
    return series


def _of_target(request: SeriesRequest, target: str, records: Records) -> SeriesRequest:
    column = column_named(records, TARGET)
    if not column or any(records.matches(rule.column) == records.matches(column) for rule in request.where):
        return request
    if fold(target) not in map(fold, records.rows_by_text(records.matches(column)[0])):
        return request
    return replace(request, where=[*request.where, Filter(column, [target], request.place())])


def _require_rows(records: Records, request: SeriesRequest) -> None:
    # A guessed code page may yet be corrected by the labels that are asked for.
    if records.body.guessed_encoding:
        return
    for rule in request.where:
        records.find(rule.column, rule.place)
    try:
        select_rows(records, request, Log())
    except InputError as error:
        # A malformed row is a fault of the file, and is placed in it.
        if error.problems[0].place not in [rule.place for rule in request.where]:
            raise
        raise NoFinalValues(error.problems) from None


def _without_options(advice: str) -> str:
    bare, count = _OPTION.subn("", advice)
    return f"{bare} Such keys go under `data`, in a scenario with a `score` section." if count else advice
