"""Files of vintages, which hold a series once for each day on which it was published."""

import numpy as np
import polars as pl

from epirun.data.layouts import DatedEntries
from epirun.data.messages import counted, setting
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError
from epirun.results import Floats

# A window of fewer days than this is of little use as a snapshot, and is a usual limit on reporting delays.
SHORT_WINDOW = 45


def split_snapshots(
    entries: DatedEntries, records: Records, request: SeriesRequest, log: Log
) -> dict[int, DatedEntries]:
    """The entries by the day of their publication."""
    column = records.find(request.as_of or "", request.place("as_of"))
    dates, name = records.dates((column,)), records.names[column]
    published = dates.days[entries.rows]
    if np.isnan(published).any() or dates.yearless:
        row = entries.rows[np.isnan(published).argmax()]
        message = f"'{records.body.texts(column)[int(row)]}' in '{name}' is not a full date."
        raise InputError(message, records.body.place(row), "Give every row the date of its publication.")
    order = np.argsort(published, kind="stable")
    days, starts = np.unique(published[order], return_index=True)
    parts = {int(day): entries.at(part) for day, part in zip(days, np.split(order, starts[1:]), strict=True)}
    latest, everything = np.unique(parts[max(parts)].days), np.unique(entries.days)
    kept = f"{len(latest):,} of the file's {counted(len(everything), 'date')}"
    adding = f"replace `as_of` with {setting('reported', name)}"
    if request.kind not in ("cumulative", "level") and _are_increments(entries, published):
        raise InputError(
            f"The rows of each '{name}' look like the reports that were added on that day, and not like a snapshot "
            f"of the whole series. `as_of` would keep only the last day's.",
            request.place("as_of"),
            f"To add up all reports, and allow for those still to come, {adding}.",
        )
    if len(latest) < len(everything) / 2 and np.ptp(latest) < SHORT_WINDOW:
        log.warnings.append(
            f"The latest snapshot has only {kept}. If the rows of each '{name}' are the reports that were added on "
            f"that day, {adding}."
        )
    elif len(latest) < len(everything):
        log.notes.append(f"The latest snapshot has {kept}.")
    return parts


def _are_increments(entries: DatedEntries, published: Floats) -> bool:
    """Whether each publication holds only that day's additions, as a reporting triangle does.

    A date's count grows or is revised a little from snapshot to snapshot, while additions to it die away.
    """
    courses = _courses(entries, published)
    repeated = courses.filter(pl.col("times") > 1)
    if repeated.is_empty():
        return len(np.unique(published)) > 2 and courses.height > 2
    fallen = repeated.filter(pl.col("last") < 0.7 * pl.col("top"))
    # One revision can lower all dates too, but it lowers them at once.
    return fallen.height > repeated.height / 2 and fallen["peak"].n_unique() > 2


def are_repeated(entries: DatedEntries, published: Floats) -> bool:
    """Whether each publication repeats the counts of the one before, as snapshots do."""
    courses = _courses(entries, published).filter(pl.col("times") > 2, pl.col("top") > 3)
    held = courses.filter(pl.col("last") >= 0.9 * pl.col("top"), pl.col("middle") >= 0.7 * pl.col("top"))
    return held.height > max(0.8 * courses.height, 2)


def _courses(entries: DatedEntries, published: Floats) -> pl.DataFrame:
    """For each date with a count, how its value went from one publication to the next."""
    value = pl.col("value")
    return (
        pl.DataFrame({"day": entries.days, "published": published, "value": entries.values})
        .drop_nans()
        .group_by("day", "published")
        .agg(value.sum())
        .group_by("day")
        .agg(
            times=pl.len(),
            top=value.max(),
            middle=value.median(),
            last=value.sort_by("published").last(),
            peak=pl.col("published").sort_by(value, "published").last(),
        )
        .filter(pl.col("top") > 0)
    )
