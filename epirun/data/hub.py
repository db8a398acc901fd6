"""Quantile forecasts from hubverse files, and from those of the older COVID-19 forecast hubs."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from epirun.data.dates import parse_dates
from epirun.data.limits import EARLIEST, LATEST, MOST_SERIES_DAYS
from epirun.data.numbers import parse_numbers, shown_decimal
from epirun.data.records import Records, read_records
from epirun.data.spelling import fold, skeleton
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast
from epirun.observation.series import Warn
from epirun.results import Floats

# Each field, and the names that its column has in the two formats.
COLUMNS = {
    "reference_day": ("reference_date", "forecast_date", "origin_date"),
    "end_day": ("target_end_date",),
    "location": ("location",),
    "target": ("target", "target_variable"),
    "type": ("output_type", "type"),
    "level": ("output_type_id", "quantile"),
    "value": ("value",),
}
OPTIONAL_COLUMNS = {"horizon": ("horizon",), "method": ("model_id", "model")}
KEY = ("method", "location", "target", "reference_day", "horizon", "end_day")
OLDER_TARGET = r"^(-?\d+) wk ahead (.+)$"


def matching_files(pattern: Path, place: Place | None) -> list[Path]:
    """The file of that name, or those that its wildcards match."""
    names = [str(pattern)] if pattern.exists() else sorted(glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    files = [Path(name) for name in names if Path(name).is_file()]
    if not files:
        raise InputError(f"No file matches {pattern}.", place, "Check the path. For a folder, add /*.csv.")
    return files


def read_forecasts(files: Iterable[tuple[str | None, Path]], warn: Warn) -> list[Forecast]:
    """The weekly quantile forecasts in some files, each given with its method's name or with None."""
    found: dict[tuple[object, ...], tuple[Forecast, Path]] = {}
    for method, path in dict.fromkeys(files):
        for forecast in _read_file(path, method, warn):
            key = tuple(getattr(forecast, field) for field in KEY)
            if key in found:
                message = f"This file and {found[key][1]} both hold {_described(forecast)} by '{forecast.method}'."
                raise InputError(message, Place(str(path)), "Leave one out, or give each its own name.")
            found[key] = forecast, path
    return [forecast for forecast, _ in found.values()]


def _read_file(path: Path, method: str | None, warn: Warn) -> list[Forecast]:
    records = read_records(path)
    rows = _parsed(_weekly_quantiles(records, warn), records)
    if "method" not in rows.columns or (method and rows["method"].n_unique() == 1):
        rows = rows.with_columns(method=pl.lit(method or _name_of(path, set(rows["location"]))))
    elif method:
        message = f"This file holds several models, so they cannot all be '{method}'."
        raise InputError(message, records.header, "Give each model a file of its own.")
    forecasts, uneven, crossing = [], [], []
    groups = rows.sort("level").group_by(KEY).agg("level", "value", "row").sort(pl.col("row").list.min())
    for *key, levels, values, lines in groups.iter_rows():
        forecast = Forecast(**dict(zip(KEY, key, strict=True)), levels=tuple(levels), values=np.array(values))
        if len(set(levels)) < len(levels):
            message = f"A quantile of {_described(forecast)} is given twice."
            remedy = "If the file has several scenarios or age groups, keep the rows of one."
            raise InputError(message, records.body.place(max(lines)), remedy)
        if len(levels) % 2 == 0 or np.abs(np.add(levels, levels[::-1]) - 1).max() > 1e-9:
            uneven.append(lines[0])
            continue
        if values != sorted(values):
            crossing.append(lines[0])
        forecasts.append(forecast)
    if uneven:
        lines = records.lines(np.array(uneven))
        warn(f"{path.name}: forecasts that lack the median or one end of an interval are left out, on {lines}.")
    if crossing:
        warn(f"{path.name}: quantiles cross on {records.lines(np.array(crossing))}. They are scored as they are.")
    return forecasts


def _weekly_quantiles(records: Records, warn: Warn) -> pl.DataFrame:
    """The rows of quantiles as text, with the horizon of an older target in a column of its own."""
    columns = {}
    for field, names in (COLUMNS | OPTIONAL_COLUMNS).items():
        if found := [column for name in names for column in records.matches(name)]:
            columns[field] = records.body.texts(found[0])
        elif field in COLUMNS:
            message = f"This is not a hub's forecast file: it has no column {' or '.join(names)}."
            remedy = "Give a table with the columns of a hubverse file, or of an older COVID-19 hub's."
            raise InputError(message, records.header, remedy)
    is_quantile = pl.col("type").is_in([text for text in columns["type"].unique() if skeleton(text) == "quantile"])
    rows = pl.DataFrame(columns).with_row_index("row").filter(is_quantile)
    rows = rows.with_columns(_one_spelling(rows[field]) for field in ("target", "location"))
    if len(unnamed := rows.filter(pl.col("target") == "")):
        raise InputError("This forecast has no target.", records.body.place(unnamed["row"][0]), "Correct this row.")
    target = pl.col("target")
    horizon = pl.col("horizon") if "horizon" in columns else pl.lit("")
    rows = rows.with_columns(
        horizon=target.str.extract(OLDER_TARGET, 1).fill_null(horizon),
        target=target.str.extract(OLDER_TARGET, 2).fill_null(target),
    )
    weekly = ~target.str.contains(r"\b(day|daily|cum|cumulative)\b") & ~pl.col("horizon").is_in(["", "NA"])
    if others := sorted(set(rows.filter(~weekly)["target"].str.replace(r"^-?\d+ day ahead", "daily"))):
        warn(f"{records.file_name}: only weekly counts with a horizon are scored, so not {', '.join(others)}.")
    rows = rows.filter(weekly)
    if rows.is_empty():
        message = "This file has no quantiles of weekly counts."
        raise InputError(message, records.header, "Give rows of the type quantile, with a horizon in weeks.")
    return rows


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
        "level": (np.where((level > 0) & (level < 1), level, np.nan), "a quantile level between 0 and 1"),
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


def location_key(location: str) -> str:
    """What two spellings of a location share. A spreadsheet drops the zero of a code such as 01."""
    return re.sub(r"^0+(?=\d+$)", "", fold(location))


def _name_of(path: Path, locations: set[str]) -> str:
    """The model in a file's name, without the date that hubs put before it or a location after it."""
    name = re.sub(r"^\d{4}-\d\d-\d\d[-_]|(\.(csv|tsv|txt|gz|zip|xz|bz2|xlsx?|ods|parquet))+$", "", path.name)
    if len(locations) == 1:
        name = re.sub(f"[-_]{re.escape(min(locations))}$", "", name)
    return name or path.name


def _described(forecast: Forecast) -> str:
    made = np.datetime64(forecast.reference_day, "D")
    return f"the forecast of {forecast.target} in {forecast.location} from {made} at horizon {forecast.horizon}"
