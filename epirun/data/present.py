"""The present of a file with report dates. Taken too late, it makes the reports of the days between look like none."""

import numpy as np

from epirun.data.dates import Dates
from epirun.data.messages import counted, setting
from epirun.data.records import Records
from epirun.data.reported_entries import ReportedEntries, is_weekly
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError
from epirun.observation.series import Days
from epirun.results import Floats

# A silence has at most the first share of the reports that were due, and any day in it at most the second.
_SILENCE, _THIN_DAY = 0.1, 0.25
# With fewer due in a week than this, a silence may be chance or the end of an outbreak.
_FEWEST_DUE = 30
# Fewer will do for a whole file, whose last report date has a row and so is no chance silence.
_FEWEST_DUE_IN_A_FILE = 15


def last_report_day(dates: Dates) -> int:
    """The present of a whole column of report dates, of which a few may be mistyped."""
    known = dates.days[dates.days <= dates.last].astype(np.int64)
    return _before_silence(known, np.ones(len(known)), int(known.max()), _FEWEST_DUE_IN_A_FILE)


def _before_silence(days: Days, reports: Floats, today: int, fewest_due: int = _FEWEST_DUE) -> int:
    """The last day before reports all but stopped, or `today` if they did not.

    What is due on a day is the lower of the same weekday's reports in the two weeks before the silence.
    """
    first = int(days.min()) - 16
    daily, present = np.bincount(days - first, reports.clip(0), today + 1 - first), today
    most = _THIN_DAY * np.convolve(daily, np.ones(7)).max()
    for last in np.flatnonzero(daily[:-1])[::-1]:
        if (after := daily[last + 1 :]).sum() > most:
            break
        due = np.resize(daily[last - 13 : last + 1].reshape(2, 7).min(axis=0), len(after))
        # A file that is drawn up in the morning has part of one day.
        share = _THIN_DAY if len(after) == 1 else _SILENCE
        is_thin = (after <= np.maximum(_THIN_DAY * due, 2)).all() and after.sum() <= share * due[:7].sum()
        # Reports that have been tapering off are simply running out.
        lately, *earlier = (daily[last - back - 1 : last - back + 1].sum() for back in (0, 7, 14))
        is_sudden = lately >= 0.6 * min(earlier)
        if is_thin and is_sudden and due[:7].sum() >= fewest_due:
            present = first + int(last)
    return present


def up_to_the_present(
    found: ReportedEntries, today: int, records: Records, request: SeriesRequest, log: Log
) -> ReportedEntries:
    """The entries through the last day with their usual reports, and with zeros for the dates that have none."""
    entries, in_time = found.entries, found.reported <= today
    label = entries.dates.label
    if not in_time.any():
        message = f"All the chosen rows were reported after {label(today)}, when the file's reports all but end."
        raise InputError(message, records.body.place(entries.rows[0]), "Check their report dates.")
    present = _before_silence(found.reported[in_time], entries.values[in_time], today)
    if present < today:
        log.warnings.append(
            f"Next to no reports came after {label(present)}, though the file's go on through {label(today)}. "
            "They are taken to be held up, so the series ends there."
        )
    if (later := found.reported > present).any():
        log.warnings.append(
            f"Left out {counted(int(later.sum()), 'row')} dated or reported after {label(present)}, the last day with "
            f"the usual reports, on {records.lines(entries.rows[later])}. Check those dates."
        )
    found = found.kept(~later)
    first, last, step = int(found.entries.days.min()), int(found.entries.days.max()), 7 if is_weekly(entries) else 1
    if request.is_one_of_many:
        found = found.with_zero(first - max(first - entries.dates.first, 0) // step * step, int(found.reported.min()))
    end = _last_date(found, present, request)
    if present - last >= step and _ends_abruptly(found, last, present) and request.last is None:
        zeros = f"Later dates have no cases. If the file was cut there, set {setting('through', label(last))}."
        uncovered = f"So does the series. If later dates had no cases, set {setting('missing', 'zero')}."
        outcome = zeros if end - last >= step else uncovered
        log.warnings.append(f"The dates end abruptly on {label(last)}, but the reports go on. {outcome}")
    return found.with_zero(last + max(end - last, 0) // step * step, present)


def _last_date(found: ReportedEntries, present: int, request: SeriesRequest) -> int:
    """The last date that the file covers. A table of counts may be an archive, whose dates end before its reports."""
    last = int(found.entries.days.max())
    if request.kind == "linelist" or request.missing == "zero" or not _ends_abruptly(found, last, present):
        return present
    return min(found.entries.dates.last, present)


def _ends_abruptly(found: ReportedEntries, last: int, present: int) -> bool:
    """Whether many reports were due by now for the dates after the last, to judge by the week before."""
    gap = present - last
    days, reported = found.entries.days, found.reported
    is_like = (days > last - 7) & (days <= last - 7 + gap) & (reported <= present - 7)
    return bool(found.entries.values[is_like].sum() >= _FEWEST_DUE)
