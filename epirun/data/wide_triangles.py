"""Reporting triangles with a row for each date and a column for each delay, such as d0, d1, d2."""

import re
from dataclasses import replace

import numpy as np

from epirun.data.layouts import DatedEntries, read_columns
from epirun.data.messages import counted
from epirun.data.records import Records
from epirun.data.reported_entries import ReportedEntries, check_cells, is_weekly
from epirun.data.request import Log, SeriesRequest
from epirun.observation.series import Days
from epirun.results import Floats

# As in d0, delay_0, lag 0, value_0d and value_>80d. A last column may stand for all longer delays.
_HEADING = re.compile(
    r"(?P<word>[a-z]*)[\W_]*?(?P<beyond>>?)(?P<delay>\d{1,3})[\W_]*(?P<unit>d|days?|w|wks?|weeks?)?(?:[\W_]*plus)?\+?"
)
_DELAY_WORDS = re.compile(r"d|days?|delay|lag|w|wk|weeks?")
_FEWEST_COLUMNS = 3


def delay_columns(records: Records, request: SeriesRequest) -> dict[int, int]:
    """By column, the delay that heads it, if the file is a triangle and the request names no other layout."""
    if request.column or request.reported or request.as_of or request.kind not in (None, "new"):
        return {}
    return records.once("delays", lambda: _delays(records))


def _delays(records: Records) -> dict[int, int]:
    found = {column: m for column, name in enumerate(records.names) if (m := _HEADING.fullmatch(name.lower()))}
    named = {column: m for column, m in found.items() if _DELAY_WORDS.fullmatch(m["word"]) or m["unit"]}
    # Bare numbers may be ages or day numbers, unless the cells of the future are empty.
    bare = {column: m for column, m in found.items() if m[0].isdigit()}
    delays = {column: int(m["delay"]) + len(m["beyond"]) for column, m in (named or bare).items()}
    steps = set(np.diff(sorted(delays.values()))[:-1].tolist())
    if len(delays) < _FEWEST_COLUMNS or min(delays.values()) > 1 or steps not in ({1}, {7}):
        return {}
    if not named:
        empty = np.array(
            [(records.body.texts(column) == "").sum() for column in sorted(delays, key=delays.__getitem__)]
        )
        return delays if (np.diff(empty) >= 0).all() and len(set(empty)) > 2 and records.columns_of("date") else {}
    return delays


def read_triangle(records: Records, delays: dict[int, int], request: SeriesRequest, log: Log) -> ReportedEntries:
    """An entry for each cell, which is the change in its date's count after its delay."""
    columns = sorted(delays, key=delays.__getitem__)
    entries = read_columns(records, columns, request, log)
    cells = entries.values.reshape(-1, len(columns))
    lags = np.array([delays[column] for column in columns])
    unit = _days_a_step(entries, cells, lags, records.names[columns[1]].lower())
    log.notes.append(
        f"A reporting triangle, with delays of {lags[0]} to {counted(int(lags[-1]), 'week' if unit == 7 else 'day')}."
    )
    if _are_running_totals(cells):
        log.warnings.append("The cells of a row hardly ever fall, so each is read as the count so far.")
        cells = np.where(np.isnan(cells), np.nan, np.diff(_carried_forward(cells), prepend=0))
    # A delay in weeks counts from the end of the week.
    ends = entries.days + (6 if unit == 7 and request.dated_by == "first" else 0)
    reported, values = ends + np.tile(lags * unit, len(cells)), cells.ravel()
    # The cells of the future may be empty, or zero.
    today = reported[np.nan_to_num(values) != 0].max(initial=(ends + lags[0] * unit).max())
    found = ReportedEntries(replace(entries, values=np.nan_to_num(values)), reported).kept(reported <= today)
    check_cells(found, records, request, log)
    return found


def _days_a_step(entries: DatedEntries, cells: Floats, lags: Days, heading: str) -> int:
    """Whether the headings count days or weeks. With weekly rows, `d1` is often a week, as the empty cells show."""
    if "w" in heading:
        return 7
    if not is_weekly(entries) or lags[1] - lags[0] == 7:
        return 1
    known = np.unique((~np.isnan(cells)).sum(axis=1))
    return 1 if len(known) > 2 and np.median(np.diff(known)) == 7 else 7


def _are_running_totals(cells: Floats) -> bool:
    """Additions die away with the delay, whereas totals end at their highest."""
    rows = cells[~np.isnan(cells).any(axis=1) & (np.nan_to_num(cells).max(axis=1) > 0)]
    return len(rows) > 2 and bool(np.mean(rows[:, -2:].min(axis=1) >= 0.8 * rows.max(axis=1)) > 0.9)


def _carried_forward(cells: Floats) -> Floats:
    last_known = np.maximum.accumulate(np.where(np.isnan(cells), 0, np.arange(cells.shape[1])), axis=1)
    return np.nan_to_num(np.take_along_axis(cells, last_known, axis=1))
