"""Quantile forecasts from hubverse files, and from those of the older COVID-19 forecast hubs."""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from epirun.data.dates import parse_dates
from epirun.data.hub_paths import is_submission, model_name, read_hub_table
from epirun.data.limits import EARLIEST, LATEST, MOST_SERIES_DAYS
from epirun.data.messages import counted, quoted
from epirun.data.numbers import parse_numbers, shown_decimal
from epirun.data.records import Records
from epirun.data.spelling import fold, skeleton
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.observation.series import Warn
from epirun.results import Floats

# Each field, and the names that its column has in the two formats.
COLUMNS = {
    "reference_day": ("reference_date", "forecast_date", "origin_date"),
    "end_day": ("target_end_date", "target_date"),
    "location": ("location",),
    "target": ("target", "target_variable"),
    "type": ("output_type", "type"),
    "level": ("output_type_id", "quantile"),
    "value": ("value",),
}
OPTIONAL_COLUMNS = {"horizon": ("horizon",), "method": ("model_id", "model")}
KEY = ("method", "location", "target", "reference_day", "horizon", "end_day")
OLDER_TARGET = r"^(-?\d+) wk ahead (.+)$"
# As R, pandas and databases write a missing value.
NO_HORIZON = ("", "na", "<na>", "nan", "null", "none")


def read_forecasts(files: Iterable[tuple[str | None, Path]], warn: Warn) -> list[Forecast]:
    """The weekly quantile forecasts in some files, each given with its method's name or with None.

    A file that has none is skipped, unless all are so.
    """
    found: dict[tuple[object, ...], tuple[Forecast, Path]] = {}
    notes, files = _HubNotes(), list(dict.fromkeys(files))
    for method, path in files:
        for forecast in _read_file(path, method, notes):
            key = tuple(getattr(forecast, field) for field in KEY)
            if key in found:
                message = f"This file and {found[key][1]} both hold {_described(forecast)} by '{forecast.method}'."
                raise InputError(message, Place(str(path)), "Leave one out, or give each its own name.")
            found[key] = forecast, path
    if files and len(notes.skipped) == len(files):
        others = ", nor have the others" if len(files) > 1 else ""
        message = f"This file has no quantiles of weekly values{others}."
        raise InputError(message, notes.skipped[0], "Give rows of the type quantile, with a horizon in weeks.")
    for sentence in notes.sentences():
        warn(sentence)
    return [forecast for forecast, _ in found.values()]


class _HubNotes:
    """What was left out of the files, or is odd in them. A hub has thousands of files, so each kind is said once."""

    def __init__(self) -> None:
        self.skipped: list[Place] = []
        self.targets: set[str] = set()
        # For each file, its name and lines.
        self.uneven: list[str] = []
        self.crossing: list[str] = []

    def sentences(self) -> Iterator[str]:
        if self.skipped:
            names = quoted((Path(place.file).name for place in self.skipped), 3)
            yield f"Files with no quantiles of weekly values are skipped: {names}."
        if self.targets:
            yield f"Only weekly targets with a horizon are scored, so not {quoted(sorted(self.targets))}."
        if self.uneven:
            yield f"Forecasts that lack one end of an interval are left out, {_in_files(self.uneven)}."
        if self.crossing:
            yield f"Quantiles cross {_in_files(self.crossing)}. They are scored as they are."


def _in_files(places: list[str]) -> str:
    return f"on {places[0]}" + (f", and in {counted(len(places) - 1, 'more file')}" if places[1:] else "")


def _read_file(path: Path, method: str | None, notes: _HubNotes) -> list[Forecast]:
    records = read_hub_table(path)
    rows = _weekly_quantiles(records, notes)
    if rows.is_empty():
        notes.skipped.append(records.header)
        return []
    is_older = bool(rows["is_older"].any())
    rows = _parsed(rows, records)
    if "method" not in rows.columns or (method and rows["method"].n_unique() == 1):
        rows = rows.with_columns(method=pl.lit(method or model_name(path, set(rows["location"]))))
    elif method:
        message = f"This file holds several models, so they cannot all be '{method}'."
        raise InputError(message, records.header, "Give each model a file of its own.")
    # epirun's forecast.csv may be dated by its last day of data, and then has no horizon 0. A submission to a
    # hubverse hub may lack that horizon too, but its date is the hub's.
    is_dated_by_data = bool((rows["horizon"] > 0).all()) and (is_older or not is_submission(path))
    forecasts, uneven, crossing = [], [], []
    groups = rows.sort("level").group_by(KEY).agg("level", "value", "row").sort(pl.col("row").list.min())
    for *key, levels, values, lines in groups.iter_rows():
        forecast = Forecast(**dict(zip(KEY, key, strict=True)), levels=tuple(levels), values=np.array(values))
        if len(set(levels)) < len(levels):
            message = f"A quantile of {_described(forecast)} is given twice."
            remedy = "If the file has several scenarios or age groups, keep the rows of one."
            raise InputError(message, records.body.place(max(lines)), remedy)
        if not _are_symmetric(forecast.levels):
            uneven.append(lines[0])
            continue
        if values != sorted(values):
            crossing.append(lines[0])
        if is_dated_by_data and forecast.end_day - 7 * forecast.horizon == forecast.reference_day:
            forecast = replace(forecast, data_day=forecast.reference_day)
        forecasts.append(forecast)
    for places, lines in ((notes.uneven, uneven), (notes.crossing, crossing)):
        places += [f"{records.lines(np.array(lines))} of {path.name}"] if lines else []
    return forecasts


@lru_cache
def _are_symmetric(levels: tuple[float, ...]) -> bool:
    return bool(np.abs(np.add(levels, levels[::-1]) - 1).max() <= 1e-9)


def _weekly_quantiles(records: Records, notes: _HubNotes) -> pl.DataFrame:
    """The rows of quantiles as text, with the horizon of an older target in a column of its own."""
    columns = {
        field: records.body.texts(found[0])
        for field, names in (COLUMNS | OPTIONAL_COLUMNS).items()
        if (found := [column for name in names for column in records.matches(name)])
    }
    # Other types of output, and targets such as a season's peak, need not have the other columns.
    _require(("target", "type", "value"), columns, records)
    is_quantile = pl.col("type").is_in([text for text in columns["type"].unique() if skeleton(text) == "quantile"])
    rows = pl.DataFrame(columns).with_row_index("row").filter(is_quantile)
    if rows.is_empty():
        return rows
    rows = rows.with_columns(_one_spelling(rows["target"]))
    if len(unnamed := rows.filter(pl.col("target") == "")):
        raise InputError("This forecast has no target.", records.body.place(unnamed["row"][0]), "Correct this row.")
    target = pl.col("target")
    horizon = pl.col("horizon") if "horizon" in columns else pl.lit("")
    rows = rows.with_columns(
        horizon=target.str.extract(OLDER_TARGET, 1).fill_null(horizon),
        target=target.str.extract(OLDER_TARGET, 2).fill_null(target),
        is_older=target.str.contains(OLDER_TARGET),
    )
    has_horizon = ~pl.col("horizon").str.to_lowercase().is_in(NO_HORIZON)
    weekly = ~target.str.contains(r"\b(day|daily|cum|cumulative)\b") & has_horizon
    notes.targets |= set(rows.filter(~weekly)["target"].str.replace(r"^-?\d+ day ahead", "daily"))
    if (rows := rows.filter(weekly)).is_empty():
        return rows
    _require(COLUMNS, columns, records)
    return rows.with_columns(_one_spelling(rows["location"]))


def _require(fields: Iterable[str], columns: Container[str], records: Records) -> None:
    for field in fields:
        if field not in columns:
            message = f"This is not a hub's forecast file: it has no column {' or '.join(COLUMNS[field])}."
            remedy = "Give a table with the columns of a hubverse file, or of an older COVID-19 hub's."
            raise InputError(message, records.header, remedy)


def _one_spelling(labels: pl.Series) -> pl.Series:
    """Labels that differ only in case, spacing or a last stop, as the commonest of them."""
    usual: dict[str, str] = {}
    by_count = labels.to_frame("label").group_by("label", maintain_order=True).len()
    ranked = by_count.sort("len", descending=True, maintain_order=True)["label"]
    return labels.replace({text: usual.setdefault(location_key(text).rstrip("."), text) for text in ranked})


def _parsed(rows: pl.DataFrame, records: Records) -> pl.DataFrame:
    """The texts as numbers and days, however a spreadsheet has written them."""
    # The levels are fractions, so they show the decimal mark beyond doubt.
    decimal = shown_decimal(rows["level"]) or "point"
    level, horizon = (parse_numbers(rows[field], decimal) for field in ("level", "horizon"))
    percentages = parse_numbers(rows["level"].str.strip_suffix("%").str.strip_chars(), decimal) / 100
    level = np.where(rows["level"].str.ends_with("%").to_numpy(), percentages, level).round(9)
    reference, end = _days(rows, horizon, records)
    readings = {
        "reference_day": (reference, "a date such as 2021-03-08"),
        "end_day": (end, "a date such as 2021-03-13"),
        "horizon": (
            np.where((horizon % 1 == 0) & (abs(horizon) < MOST_SERIES_DAYS), horizon, np.nan),
            "a whole horizon",
        ),
        "level": (np.where((level >= 0) & (level <= 1), level, np.nan), "a quantile level from 0 to 1"),
        "value": (parse_numbers(rows["value"], shown_decimal(rows["value"]) or decimal), "a number"),
    }
    for field, (numbers, wanted) in readings.items():
        if len(bad := rows.filter(pl.Series(np.isnan(numbers)))):
            message = f"'{bad[field][0]}' is not {wanted}."
            raise InputError(message, records.body.place(bad["row"][0]), "Correct this row.")
    parsed = rows.with_columns(pl.Series(field, numbers) for field, (numbers, _) in readings.items())
    return parsed.with_columns(pl.col("reference_day", "end_day", "horizon").cast(pl.Int64))


def _days(rows: pl.DataFrame, horizon: Floats, records: Records) -> list[Floats]:
    """The reference days and the end days. The horizons settle whether 1/6/2024 is in January or in June."""
    texts = pl.concat([rows["reference_day"], rows["end_day"]])

    def read(form: str) -> list[Floats]:
        dates = parse_dates(texts, form, "", records.header)
        is_usable = (dates.days >= EARLIEST) & (dates.days <= LATEST) & (not dates.yearless)
        return np.split(np.where(is_usable, dates.days, np.nan), 2)

    def agreement(days: list[Floats]) -> tuple[int, int]:
        return int(np.isfinite(days).sum()), int((abs(days[1] - days[0] - 7 * horizon) <= 7).sum())

    best, *others = sorted(map(read, ("dmy", "mdy", "ymd", "excel")), key=agreement, reverse=True)
    if any(agreement(other) == agreement(best) and not np.array_equal(other, best, equal_nan=True) for other in others):
        message = f"Dates such as '{texts[0]}' may have the day or the month first."
        raise InputError(message, records.body.place(rows["row"][0]), "Write them like 2021-03-08.")
    return best


@lru_cache(maxsize=4096)
def location_key(location: str) -> str:
    """What two spellings of a location share. A spreadsheet drops the zero of a code such as 01."""
    return re.sub(r"^0+(?=\d+$)", "", fold(location))


def _described(forecast: Forecast) -> str:
    made = np.datetime64(forecast.reference_day, "D")
    return f"the forecast of {forecast.target} in {forecast.location} from {made} at horizon {forecast.horizon}"
