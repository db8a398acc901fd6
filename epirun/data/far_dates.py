"""Dates far from the rest: placeholders such as 9999-12-31, and rows whose year was mistyped."""

import numpy as np

from epirun.data.layouts import DatedEntries, window
from epirun.data.limits import EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST, MOST_SERIES_DAYS
from epirun.data.messages import counted, setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.data.strays import stray_days
from epirun.errors import InputError

_NEARLY_A_YEAR = 300


def within_reach(entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> DatedEntries:
    """The entries without far dates that lie outside the period. A far date within it is an error."""
    if not len(entries.days) or not _fault(entries):
        return entries
    first, last = window(request, entries.dates.dated)
    middle = np.median(entries.days)
    low, high = -np.inf if first is None else first, np.inf if last is None else last
    dropped = ((entries.days < low) | (entries.days > high)) & (abs(entries.days - middle) > MOST_SERIES_DAYS / 2)
    kept = entries.at(np.flatnonzero(~dropped))
    kept = kept if len(kept.days) else entries
    if not (fault := _fault(kept)):
        log.notes.append(f"Left out the dates far outside the period, on {records.lines(entries.rows[dropped])}.")
        return kept
    far = int(abs(kept.days - (middle if len(kept.days) > 2 else 0)).argmax())
    day, row = int(kept.days[far]), int(kept.rows[far])
    if kept.date_columns:
        written, place = records.date_texts(kept.date_columns)[row], records.body.place(row)
    else:
        written, place = str(np.datetime64(day, "D")) if kept.dates.dated else str(day), records.header
    remedy = "Correct it, empty it if it stands for an unknown date, or leave it out with `from` and `through`."
    raise InputError(f"The date '{written}' {fault}.", place, remedy)


def name_early_strays(entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> None:
    """Warn of rows a year or more before all others. They stay, since they only add zeros."""
    if request.first is not None or not entries.date_columns or not (stray := stray_days(-entries.days)).any():
        return
    if (gap := int(entries.days[~stray].min() - entries.days[stray].max())) > _NEARLY_A_YEAR:
        log.warnings.append(
            f"The date on {records.lines(entries.rows[stray])} is {gap:,} days before all the others. "
            "Correct it, or leave it out with `from`."
        )


def without_strays(entries: DatedEntries, records: Records, request: SeriesRequest, log: Log) -> DatedEntries:
    """The entries without stray rows at the end, which would otherwise be taken for the present."""
    if request.last is not None or not entries.date_columns or not (stray := stray_days(entries.days)).any():
        return entries
    first, gap = int(entries.days[stray].min()), int(entries.days[stray].min() - entries.days[~stray].max())
    label = str(np.datetime64(first, "D") if entries.dates.dated else first)
    log.warnings.append(
        f"Left out {counted(int(stray.sum()), 'row')} on {records.lines(entries.rows[stray])}: the date {label} is "
        f"{gap:,} days after all the others. Correct it or, if it is right, set {setting('through', label)}."
    )
    return entries.at(np.flatnonzero(~stray))


def _fault(entries: DatedEntries) -> str:
    """What is wrong with the range of the dates, as the end of a sentence, or "" if nothing is."""
    first, last = int(entries.days.min()), int(entries.days.max())
    if last - first > MOST_SERIES_DAYS:
        return f"makes the series {last - first:,} days long, and the limit is {MOST_SERIES_DAYS:,}"
    if entries.dates.dated and not EARLIEST <= first <= last <= LATEST:
        return f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"
    return ""
