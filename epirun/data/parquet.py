"""Reads a Parquet file as cells of text."""

import io
import json
from typing import Any

import polars as pl

from epirun.data.files import PARQUET
from epirun.data.limits import check_expansion, check_shape
from epirun.data.messages import quoted
from epirun.data.numbers import EITHER_WAY
from epirun.data.thrift import read_struct
from epirun.errors import InputError, Place

# The numbers of the footer's fields, from parquet.thrift.
ROWS, ROW_GROUPS, KEY_VALUES = 3, 4, 5
CHUNKS, CHUNK_METADATA, VALUES, UNCOMPRESSED_SIZE = 1, 3, 5, 6
# A run of equal values takes next to nothing in the file, but each is held on its own.
BYTES_A_VALUE = 8
PERIOD_UNITS = {"period[M]": "M", "period[D]": "D"}
# For weeks that end on each weekday, the last day of pandas' week 0.
WEEK_ZERO = {f"period[W-{day}]": end for end, day in enumerate(("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"), -4)}
FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
FOOTER_FAULTS = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def is_parquet(content: bytes) -> bool:
    """Whether the bytes are Parquet, whole or cut short. Text may begin with PAR1 too, so that is not enough."""
    return content.startswith(PARQUET) and (content.endswith(PARQUET) or content[4:5] == b"\x15")


def read_parquet(content: bytes, packed: int, place: Place, notes: list[str]) -> pl.DataFrame:
    """The names of the columns, and under them the values as text. `packed` is the size of the file."""
    try:
        footer = read_struct(io.BytesIO(content[-8 - int.from_bytes(content[-8:-4], "little") : -8]))
        _check_size(footer, packed, place)
        described = _pandas_description(footer)
        index = described.get("index_columns", [])
        types = {column.get("field_name"): column.get("numpy_type") for column in described.get("columns", [])}
        table = pl.read_parquet(io.BytesIO(content))
    except (*FAULTS, *FOOTER_FAULTS):
        message = "This Parquet file is damaged, cut short or encrypted."
        raise InputError(message, place, "Download or export it again.") from None
    # pandas writes the labels of the rows last.
    order = sorted(table.columns, key=lambda name: name not in index)
    # Its row numbers, which it saves for a filtered table, are no data.
    order = [name for name in order if not (name.startswith("__index_level_") and _are_row_numbers(table, name, types))]
    texts = {name: text for name in order if (text := _texts(table[name], types.get(name))) is not None}
    check_expansion(sum(int(text.str.len_bytes().cast(pl.Int64).sum()) for text in texts.values()), packed, place)
    notes.append("Read as Parquet. The names of the columns count as line 1.")
    if others := [name for name in order if name not in texts]:
        notes.append(f"Skipped {quoted(others)}, with neither numbers, dates nor text.")
    headings = ["" if name.startswith("__index_level_") else name for name in texts]
    return pl.DataFrame(
        pl.concat([pl.Series([heading]), text]).alias(str(position))
        for position, (heading, text) in enumerate(zip(headings, texts.values(), strict=True))
    )


def _are_row_numbers(table: pl.DataFrame, name: str, types: dict[str, str]) -> bool:
    """Whether a pandas index only numbers the rows: it is of integers, and another column could be the time."""
    is_dated = any(not table[other].dtype.is_numeric() or "period" in str(types.get(other)) for other in table.columns)
    return types.get(name) == "int64" and is_dated


def _check_size(footer: dict[int, Any], packed: int, place: Place) -> None:
    groups = footer.get(ROW_GROUPS, [])
    check_shape(footer[ROWS], len(groups[0][CHUNKS]) if groups else 1, place)
    chunks = [chunk[CHUNK_METADATA] for group in groups for chunk in group[CHUNKS]]
    check_expansion(
        sum(max(chunk[UNCOMPRESSED_SIZE], BYTES_A_VALUE * chunk[VALUES]) for chunk in chunks), packed, place
    )


def _pandas_description(footer: dict[int, Any]) -> dict[str, Any]:
    return next((json.loads(pair[2]) for pair in footer.get(KEY_VALUES, []) if pair[1] == b"pandas"), {})


def _texts(column: pl.Series, pandas_type: str | None) -> pl.Series | None:
    if pandas_type in WEEK_ZERO:
        return (column.to_physical() * 7 + WEEK_ZERO[pandas_type]).cast(pl.Int32).cast(pl.Date).cast(pl.String)
    if pandas_type in PERIOD_UNITS:
        # pandas stores a period as the number of them since 1970.
        counts = column.to_physical()
        dates = counts.fill_null(0).to_numpy().astype(f"datetime64[{PERIOD_UNITS[pandas_type]}]")
        return pl.Series(dates.astype(str), dtype=pl.String).scatter(counts.is_null().arg_true(), None)
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return None
    try:
        texts = column.cast(pl.String)
    except FAULTS:
        return None
    if not (column.dtype.is_float() or column.dtype.is_decimal()):
        return texts
    # A fourth decimal keeps 1.234 from being taken for a number with a thousands mark.
    return texts.str.replace(r"\.0+$", "").str.replace(EITHER_WAY, "${0}0")
