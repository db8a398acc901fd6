"""Whether the end of a series of counts looks incomplete (right truncation: reports are still to come)."""

import numpy as np

from epirun.results import Floats

# In days. No more than this is ever called incomplete.
LONGEST_INCOMPLETE = 14


def incomplete_end(counts: Floats, span: int) -> int:
    """How many of the last values look incomplete; 0 if none do.

    `counts` are new counts, oldest first, on consecutive days (`span` 1) or weeks (`span` 7). NaN is unknown.
    """
    period = {1: 7, 7: 1}.get(span, 0)
    if not period or len(counts) < 3 * period:
        return 0
    before, last, now = np.where(counts < 0, np.nan, counts)[-3 * period :].reshape(3, period)
    expected = np.minimum(before, last) * min((np.nansum(last) + 1) / (np.nansum(before) + 1), 1)
    low = now + 2 * np.sqrt(expected) < 0.4 * expected
    return min(int(np.cumprod(low[::-1]).sum()) + (4 if span == 1 else 0), 7) if low[-1] else 0
