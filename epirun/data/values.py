"""Reads the chosen cells of a file as numbers, and reports those that are empty or withheld."""

import re

import numpy as np
import polars as pl

from epirun.data.delimited import Indices
from epirun.data.messages import counted, quoted, setting
from epirun.data.numbers import EITHER_WAY, Decimal, is_withheld, parse_numbers, shown_decimal
from epirun.data.records import Records
from epirun.data.request import Log, SeriesRequest
from epirun.errors import InputError
from epirun.results import Floats

DATE_HABITS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"([a-z]+,? )?[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4}|\d\d?/(1[3-9]|[23]\d)/\d\d", re.I),
    "comma": re.compile(r"\d\d?\. ?(\d\d?\.|[^\W\d]+\.? ) ?\d\d"),
}


def read_values(
    records: Records, columns: list[int], rows: Indices, cells: Indices, request: SeriesRequest, log: Log
) -> Floats:
    """The numbers at `cells`, which count through `columns` one after another and lie in `rows`."""
    whole = records.once(("figures", *columns), lambda: records.body.figures(columns).rechunk())
    texts = whole.gather(cells)
    shown = None if request.decimal else records.once(("decimal", *columns), lambda: shown_decimal(whole))
    if shown:
        log.notes.append(f"The decimal mark is a {shown}.")
    decimal = request.decimal or shown or _find_decimal(records, whole, texts, rows, request, log)
    values = parse_numbers(texts, decimal)
    unread = np.flatnonzero(np.isnan(values))
    marks = texts.gather(unread).unique(maintain_order=True).to_list()
    for mark in marks:
        if not is_withheld(mark):
            at = int((texts == mark).arg_true()[0])
            name = records.names[columns[cells[at] // records.body.cells.height]]
            raise InputError(
                f"'{mark[:60]}' in '{name}' is not a number"
                + (f" with a decimal {decimal}." if "." in mark or "," in mark else "."),
                records.body.place(rows[at]),
                "Correct the cell, or empty it if the value is unknown.",
            )
    if len(unread):
        written = f" ({quoted(filter(None, marks))})" if any(marks) else ""
        meaning = "zero" if request.missing == "zero" else "unknown"
        asked_for = request.missing == "zero" and not any(marks)
        (log.notes if asked_for else log.warnings).append(
            f"{counted(len(unread), 'empty cell')}{written} on {records.lines(rows[unread])}: taken as {meaning}."
        )
    return values


def _find_decimal(
    records: Records, whole: pl.Series, texts: pl.Series, rows: Indices, request: SeriesRequest, log: Log
) -> Decimal:
    """For a column that shows no mark but in numbers such as 1.234, the one that the rest of the file shows."""
    doubtful = texts.str.contains(EITHER_WAY).arg_true()
    if not len(doubtful):
        return "point"
    example = texts[doubtful[0]]
    as_decimal: Decimal = "point" if "." in example else "comma"
    as_thousands: Decimal = "comma" if "." in example else "point"
    others = [cell for column in records.columns_of("number") for cell in records.sample(column)]
    elsewhere = shown_decimal(pl.Series(others, dtype=pl.String))
    # A file that is separated by commas hardly has them as its decimal mark.
    counts, has_commas = request.kind != "level", records.body.separator == ","
    customary = "point" if has_commas else _mark_that_goes_with_dates(records)
    if counts and records.once(("grouped", id(whole)), lambda: _grouped_counts(whole)):
        decimal = as_thousands
    elif elsewhere or (has_commas and (counts or as_decimal == "point")):
        decimal = elsewhere or "point"
    elif counts and (customary == as_thousands or (not customary and "," in example and records.body.separator != ";")):
        # Counts are whole, and nothing in the file speaks for a fraction.
        decimal = as_thousands
    else:
        message = f"'{example}' may have a decimal mark or a thousands mark."
        remedy = f"Name the decimal mark with {setting('decimal', 'point')} or comma."
        raise InputError(message, records.body.place(rows[doubtful[0]]), remedy)
    reading = f"'{example}' is read as {parse_numbers(pl.Series([example]), decimal)[0]:.9g}."
    if counts != (decimal == as_thousands) or (elsewhere or customary) != decimal:
        log.warnings.append(f"{reading} Set {setting('decimal', decimal)} to confirm it, or else the other mark.")
    else:
        log.notes.append(reading)
    return decimal


def _mark_that_goes_with_dates(records: Records) -> Decimal | None:
    """Those who write Jan 4, 2021 or 1/24/2021 use a decimal point, and those who write 4.1.2021 a comma."""
    dated = records.columns_of("date")
    dates = [records.names[column] for column in records.date_columns] or (records.sample(dated[0]) if dated else [])
    for decimal, pattern in DATE_HABITS.items():
        if any(map(pattern.match, dates)):
            return decimal
    return None


def _grouped_counts(texts: pl.Series) -> bool:
    """Whether whole numbers run up to 999 and then gain a mark, as counts do and fractions do not."""
    plain = texts.cast(pl.Int64, strict=False).drop_nulls().abs().to_numpy()
    marked = int(texts.str.contains(EITHER_WAY).sum())
    return bool(plain.any() and plain.max() < 1000 and (plain.max() >= 100 or marked >= 20))
