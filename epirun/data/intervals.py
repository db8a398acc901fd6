"""The days, weeks or months that the values of a file stand for."""

from dataclasses import replace

from epirun.data import headings
from epirun.data.layouts import DatedEntries, window
from epirun.data.messages import setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.spacing import find_span, months_apart, shifted_to_last_day, span_of
from epirun.errors import InputError
from epirun.observation.series import MONTH, Days, Series, month_ends, month_starts

# The dates of fewer cases than this may all be a month's first by chance.
FEWEST_MONTHS_OF_CASES = 3


def with_intervals(series: Series, entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> Series:
    """The series with its `span` and `months`, and each value dated by the last day of its interval."""
    if entries.dates.weekly or entries.dates.months:
        months = entries.dates.months
        _refuse_dated_by(request, "named months" if months else "week numbers")
        return replace(series, span=span_of(months) or 7, months=months)
    # A publisher may go from daily to weekly reports, so the period that is wanted decides.
    part = series.between(*window(request, series.dated))
    part = part if len(part.days) > 3 else series
    is_line_list = request.kind == "linelist"
    known, fewest = part.known().days, FEWEST_MONTHS_OF_CASES if is_line_list else 0
    for days in (part.days, known) if len(known) > 3 else (part.days,):
        months = months_apart(days) if series.dated and len(days) >= fewest else 0
        if months:
            if days is known:
                log.warnings.append("Only one day of each month has a value, so the other rows are left out.")
            return _by_months(_on_days_like(series, days), months, request, log)
    span = 1 if is_line_list else find_span(part.days)
    if span == 1 and not is_line_list and len(known) > 3 and find_span(known) == 7:
        span, series = 7, series.known()
        log.warnings.append("Only one day of each week has a value, so the series is read as weekly.")
    series = replace(series, span=span)
    if span == 1:
        _refuse_dated_by(request, "daily values")
    elif request.dated_by == "first":
        log.notes.append("Each date is moved from the first day of its interval to the last.")
        return shifted_to_last_day(series)
    elif not request.dated_by and any(headings.START.is_in(records.names[column]) for column in entries.date_columns):
        log.warnings.append(
            "The dates seem to be the first days of their intervals, but are read as the last. "
            f"If they are the first, set {setting('dated_by', 'first')}."
        )
    elif not request.dated_by and span == MONTH and series.dated and series.kind == "new":
        log.warnings.append(
            "The dates are about a month apart, and each count is read as that of the days since the date before. "
            f"If it is that of its calendar month, set {setting('date_format', 'month')}."
        )
    return series


def _on_days_like(series: Series, days: Days) -> Series:
    """The series on the first days of months alone, or on the last, whichever `days` are."""
    edges = month_starts if days[0] == month_starts(days[:1])[0] else month_ends
    return series.subset(series.days == edges(series.days))


def _by_months(series: Series, months: int, request: SeriesRequest, log: Log) -> Series:
    """The intervals of a series whose dates are all the first day of a month, or all the last."""
    series = replace(series, span=span_of(months))
    if series.days[0] != month_starts(series.days[:1])[0]:
        if request.dated_by == "first":
            return shifted_to_last_day(series)
        # A level that is dated by a day was measured on that day.
        return series if series.kind == "level" else replace(series, months=months)
    if request.dated_by == "first" or (not request.dated_by and series.kind == "new"):
        calendar = replace(series, days=month_ends(series.days, months - 1), months=months)
        log.notes.append(f"Each date is the first day of its {calendar.interval}, and is moved to the last.")
        return replace(calendar, months=0) if series.kind == "level" else calendar
    if not request.dated_by:
        log.warnings.append(
            "Each date is the first of a month, and its value is read as that of this very day. "
            f"If it stands for the month that begins then, set {setting('dated_by', 'first')}."
        )
    return series


def _refuse_dated_by(request: SeriesRequest, what: str) -> None:
    if request.dated_by:
        raise InputError(f"`dated_by` has no effect on {what}.", request.place("dated_by"), "Remove it.")
