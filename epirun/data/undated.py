"""Rows without a date: cases and counts that must be reported, or only notes."""

import re

import numpy as np
import polars as pl

from epirun.data.delimited import Indices
from epirun.data.messages import counted, quoted
from epirun.data.numbers import is_number
from epirun.data.records import Records
from epirun.data.request import Log
from epirun.results import Mask

# A year alone among finer dates marks an annual total.
WHOLE_YEAR = re.compile(r"(?i)(total\W*)?(19|20)\d\d(\W*total)?")


def report_undated(
    records: Records, rows: Indices, dated: Indices, texts: pl.Series, value: int | None, log: Log
) -> None:
    """Say which of the `rows` held data and which were notes. A line list has no column of `value`."""
    if value is None:
        data = _are_cases(records, rows, dated)
    else:
        data = np.array([is_number(cell) for cell in records.body.texts(value).gather(rows)])
    if data.any():
        labels = texts.filter(pl.Series(data) & (texts != "")).unique(maintain_order=True)
        if value is None:
            meaning = f" {'It is an undated case' if data.sum() == 1 else 'They are undated cases'}, in no day's count."
        else:
            meaning = " A year alone seems to mark an annual total." if any(map(WHOLE_YEAR.fullmatch, labels)) else ""
        log.warnings.append(
            f"Left out {counted(int(data.sum()), 'undated row')}"
            f"{f' ({quoted(labels, 3)})' if len(labels) else ''}, on {records.lines(rows[data])}.{meaning}"
        )
    if not data.all():
        notes = rows[~data]
        log.notes.append(f"Skipped {counted(len(notes), 'row')} of notes, on {records.lines(notes)}.")


def _are_cases(records: Records, rows: Indices, dated: Indices) -> Mask:
    """Which undated rows are cases. One with a single cell is a note, unless it lies among cases or is like them."""
    cells = records.body.cells.select(pl.all().gather(rows).fill_null("").str.strip_chars())
    cases = cells.select(pl.sum_horizontal(pl.all() != "")).to_series().to_numpy() >= min(2, len(records.names))
    cases |= (rows > dated[0]) & (rows < dated[-1]) & (records.body.widths[rows] >= len(records.names))
    for column in records.label_columns:
        usual = _shapes(records.body.texts(column).gather(dated[:: len(dated) // 2000 + 1])).unique()
        cases |= _shapes(cells.to_series(column)).is_in(usual.filter(usual != "").to_list()).to_numpy()
    return cases


def _shapes(texts: pl.Series) -> pl.Series:
    """Each run of digits as 9 and of letters as a, so that AB-12 is like C-3."""
    return texts.str.replace_all(r"\p{L}+", "a").str.replace_all(r"\d+", "9")
