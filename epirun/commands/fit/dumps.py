"""A dump of older counts at the end of a series, which a path would take for a surge."""

from dataclasses import replace

import numpy as np

from epirun.analysis.fit.periods import spread_over_days
from epirun.analysis.forecast.faults import without_dumps
from epirun.observation.reports import Reports
from epirun.observation.series import Series
from epirun.scenario.series import series_section
from epirun.scenario.variant import Variant

# Before these last days, the reports that follow a dump keep the path from going on from it.
_RECENT_DAYS = 21


def without_recent_dumps(variant: Variant, series: Series, counts: Reports) -> Reports:
    """Daily counts with any such dump lowered to the level of its neighbours, as for a forecast."""
    days = np.arange(counts.first[0], counts.last[-1] + 1)
    if series.span > 1 or len(days) < _RECENT_DAYS or series_section(variant, series.name).incomplete == 0:
        return counts
    daily = np.nan_to_num(spread_over_days(counts, counts.values, days)) / series.scale
    lowered, is_dump = (own[counts.last - days[0]] for own in without_dumps(daily, weekly=False))
    # Among days of nothing, a batch is how the series reports, or a cluster.
    is_dump &= (counts.last > days[-1] - _RECENT_DAYS) & (counts.spans == 1) & (np.median(daily[-_RECENT_DAYS:]) > 0)
    if not is_dump.any():
        return counts
    dates = series.listing(counts.last[is_dump] + variant.day_zero(series))
    variant.warn(
        f"'{series.name}' may have a dump of older counts on {dates}. It is lowered to the level of its neighbours, "
        "so that it is not taken for a surge. Set `incomplete: 0` if it is real."
    )
    return replace(counts, values=np.where(is_dump, lowered * series.scale, counts.values))
