"""The present of a file with report dates. Taken too late, it makes the reports of the days between look like none."""

import numpy as np

from epirun.data.far_dates import last_day
from epirun.observation.series import Days
from epirun.results import Floats

# A silence has at most the first share of the reports that were due, and any day in it at most the second.
_SILENCE, _THIN_DAY = 0.1, 0.25
# With fewer due in a week than this, a silence may be chance or the end of an outbreak.
FEWEST_DUE = 30
# Fewer will do for a whole file, whose last report date has a row and so is no chance silence.
_FEWEST_DUE_IN_A_FILE = 15


def last_report_day(days: Floats) -> int:
    """The present of a whole column of report dates, of which a few may be mistyped."""
    known = days[days <= last_day(days)].astype(np.int64)
    return before_silence(known, np.ones(len(known)), int(known.max()), _FEWEST_DUE_IN_A_FILE)


def before_silence(days: Days, reports: Floats, today: int, fewest_due: int = FEWEST_DUE) -> int:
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
