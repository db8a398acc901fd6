"""A hub's files: which of them a path or a folder stands for, and what their names say."""

import glob
import re
from pathlib import Path

from epirun.data.records import Records, read_records
from epirun.errors import InputError, Place

_DATE = r"^\d{4}-\d\d-\d\d[-_]"
_SUFFIXES = r"(\.(csv|tsv|txt|gz|gzip|zip|xz|bz2|snappy|brotli|zstd|lz4|xlsx?|ods|parquet))+$"
# A hub's folders also hold metadata, licences and a README.
_TABLE = re.compile(r"[^.].*\.(csv|tsv|parquet)(\.(gz|zip|xz|bz2))?", re.IGNORECASE)


def matching_files(pattern: Path, place: Place | None) -> list[Path]:
    """The file of that name, or those that its wildcards match. A folder stands for the tables within it."""
    names = [str(pattern)] if pattern.exists() else sorted(glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    files = []
    for path in map(Path, names):
        if path.is_dir():
            files += _tables_in(path)
        elif path.is_file() and (path == pattern or path.suffix.lower() != ".md"):
            files.append(path)
    if not files and pattern.is_dir():
        raise InputError(f"The folder {pattern} has no CSV or Parquet file.", place, "Check the path.")
    if not files:
        raise InputError(f"No file matches {pattern}.", place, "Check the path.")
    return list(dict.fromkeys(files))


def _tables_in(folder: Path) -> list[Path]:
    # The other tables of a whole hub are its data.
    folder = folder / "model-output" if (folder / "model-output").is_dir() else folder
    return sorted(path for path in folder.rglob("*") if _TABLE.fullmatch(path.name) and path.is_file())


def read_hub_table(path: Path) -> Records:
    """The rows of a file for which no sheet or encoding can be named."""
    try:
        return read_records(path)
    except InputError as error:
        problem = error.problems[0]
        if "(--" not in problem.remedy:
            raise
        raise InputError(problem.message, problem.place, "Save the table as CSV, in UTF-8.") from None


def is_submission(path: Path) -> bool:
    """Whether the file is named as a hub asks, by its round and then its model."""
    return bool(re.match(_DATE, path.name))


def model_name(path: Path, locations: set[str]) -> str:
    """The model in a file's name, without the round that hubs put before it or a location after it."""
    name = re.sub(f"{_DATE}|{_SUFFIXES}", "", path.name)
    # A round need not be a date, but a model's folder is always TEAM-MODEL.
    if re.fullmatch(r"\w+-\w+", path.parent.name) and re.fullmatch(rf"(\w+-)?{path.parent.name}", name):
        return path.parent.name
    if len(locations) == 1:
        name = re.sub(f"[-_]{re.escape(min(locations))}$", "", name)
    return name or path.name
