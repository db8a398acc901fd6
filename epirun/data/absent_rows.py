"""Dates on which a sum lacks rows: a place that did not report, or only a group that had no cases."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from epirun.data.layouts import DatedEntries
from epirun.data.records import Records
from epirun.observation.series import Days
from epirun.results import Floats

# After RECENT counts of at least the first bound, a true zero is unlikely. After counts of at least the second,
# so is nothing but zeros from then on.
SELDOM_ZERO, SELDOM_ZERO_FOR_GOOD = 10, 3
RECENT = 7


def dates_that_lack_counts(entries: DatedEntries, records: Records) -> Days:
    """The dates without a row for a group whose counts before were too high for that to mean zero."""
    days, position = np.unique(entries.days, return_inverse=True)
    index, value = pl.col("index"), pl.col("value")
    rows = (
        pl.DataFrame({"group": _groups(entries, records), "index": position, "value": entries.values})
        .drop_nans()
        .group_by("group", "index")
        .agg(value.sum())
        .sort("group", "index")
        .with_columns(
            following=index.shift(-1).over("group").fill_null(len(days)),
            low=value.rolling_min(RECENT, min_samples=1).over("group"),
            # An absence among the last dates counts as a zero.
            unbroken=(index - index.shift(RECENT - 1).over("group") == RECENT - 1).fill_null(
                index == pl.int_range(pl.len()).over("group")
            ),
        )
        .filter("unbroken", pl.col("following") > index + 1)
    )
    for_good = (pl.col("following") == len(days)) & (index < len(days) - 2) & (pl.col("low") >= SELDOM_ZERO_FOR_GOOD)
    lacking = np.zeros(len(days), bool)
    for last, following in rows.filter(for_good | (pl.col("low") >= SELDOM_ZERO))["index", "following"].iter_rows():
        lacking[last + 1 : following] = True
    return days[lacking]


def group_courses(entries: DatedEntries, records: Records) -> Iterator[tuple[Days, Floats]]:
    """Each group's days, in order, and its known values on them."""
    table = pl.DataFrame({"group": _groups(entries, records), "day": entries.days, "value": entries.values})
    sums = table.drop_nans().group_by("group", "day").agg(pl.col("value").sum()).sort("group", "day")
    starts = np.flatnonzero(sums["group"].is_first_distinct().to_numpy())[1:]
    return zip(np.split(sums["day"].to_numpy(), starts), np.split(sums["value"].to_numpy(), starts), strict=True)


def _groups(entries: DatedEntries, records: Records) -> pl.Series:
    """A number for each entry's group, from the fewest columns that tell the rows of a date apart."""
    others = [
        column for column in records.label_columns if column not in (*entries.date_columns, *entries.value_columns)
    ]
    labels = {str(column): records.body.texts(column).gather(entries.rows).hash() for column in others}
    table = pl.DataFrame({"day": entries.days, **labels})
    keys, distinct = list(labels), table.n_unique()
    # Try dropping other counts first and then notes, since both have more distinct values than labels do.
    for key in sorted(labels, key=lambda key: (records.sorts[int(key)] == "number", labels[key].n_unique()))[::-1]:
        if table.select("day", *(other for other in keys if other != key)).n_unique() == distinct:
            keys.remove(key)
    return table.select(keys).hash_rows() if keys else pl.zeros(table.height, eager=True)
