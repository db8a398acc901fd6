"""The keys that say which series to read from a surveillance file."""

import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from epirun.scenario.fields import DateOrDay, Label, Name, OneOrMore, Positive, Section, Whole


def _checked_url(url: Name) -> Name:
    if not re.match(r"https?://[^/\s]", url, re.IGNORECASE):
        raise ValueError(f"'{url}' is not a web address. Begin it with https://, or give a local `file`.")
    return url


def _checked_hash(text: str) -> str:
    if not re.fullmatch(r"[0-9a-fA-F]{64}", text.strip()):
        raise ValueError(f"'{text}' is not a SHA-256. Give the 64 digits that `sha256sum FILE` prints.")
    return text.strip().lower()


Url = Annotated[Name, AfterValidator(_checked_url)]
Sha256 = Annotated[str, AfterValidator(_checked_hash)]


class PeriodSection(Section):
    """The days to keep."""

    from_: DateOrDay | None = Field(None, alias="from")
    """The first date or day number to keep."""
    through: DateOrDay | None = None
    """The last date or day number to keep."""
    until: DateOrDay | None = None
    """The first date or day number to leave out; in place of `through`."""

    @property
    def last(self) -> datetime.date | int | None:
        """The last day kept, whichever key gave it."""
        if isinstance(self.until, datetime.date):
            return self.until - datetime.timedelta(days=1)
        return self.through if self.until is None else self.until - 1

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.through is not None and self.until is not None:
            raise ValueError("Both `through` and `until` end this period. Keep one of them.")
        first, last = self.from_, self.last
        if first is None or last is None:
            return self
        if type(first) is not type(last):
            raise ValueError("This period mixes a date with a day number. Give both ends in one way.")
        if first > last:  # type: ignore[operator]
            raise ValueError(f"This period ends before it begins on {first}. Swap its ends.")
        return self


class SeriesSection(PeriodSection):
    """One series of observations in a CSV, TSV, Parquet or spreadsheet file."""

    file: Label
    """The file, relative to this scenario. It may be compressed."""
    url: Url | None = None
    """Where `epirun fetch` downloads the file from. Needs `sha256`."""
    sha256: Sha256 | None = None
    """The file's SHA-256, by which it is checked, and found under $EPIRUN_DATA or in the cache."""
    kind: Literal["new", "cumulative", "level", "linelist"]
    """New counts, a running total, a level such as beds in use, or one row for each case."""
    date: OneOrMore[Label] | None = None
    """The column of dates, where several hold dates; or [year, week], [year, month] or [year, month, day]."""
    column: Label | None = None
    """The column of values. Not needed for a wide file (one column a date) or a line list."""
    where: dict[Name, OneOrMore[Label]] | None = None
    """Keep the rows in which each named column has one of the given values."""
    combine: Literal["sum", "mean", "min", "max", "first", "last"] | None = None
    """How to join rows that share a date."""
    missing: Literal["unknown", "zero"] = "unknown"
    """What an absent date or an empty cell means."""
    negatives: Literal["revise", "keep", "error"] = "revise"
    """What to do with a negative count: lower the earlier days so that the total holds, keep it, or stop."""
    scale: Positive = 1.0
    """A multiplier of every value, for under-counting."""
    as_of: Label | None = None
    """The column of publication dates, each of which is a whole snapshot of the series."""
    reported: Label | None = None
    """The column with the date on which each row became known. The series is then nowcast."""
    incomplete: Annotated[Whole, Field(ge=0)] | None = None
    """How many last days to leave out, as their reports are not all in. 0 says that all are complete."""
    sheet: Label | None = None
    """The sheet of a workbook, by its name or its number from 1."""
    date_format: Label | None = None
    """How dates are written, where the file leaves it open: dmy, mdy, ymd, iso-week, mmwr-week, month, quarter,
    day, outbreak-week, excel, unix, or a pattern such as '%d.%m.%Y'."""
    dated_by: Literal["last", "first"] | None = None
    """Whether a date is the last day of its week or month, or the first. By default it is the last, except that
    new counts dated by the first of each month are those of that month."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file leaves it open, as 1.234 does."""
    encoding: Label | None = None
    """The text encoding, such as cp1250, where the one detected is wrong."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.url and not self.sha256:
            raise ValueError("A `url` needs a `sha256` to check the download. Add the file's SHA-256.")
        if self.reported and self.as_of:
            raise ValueError(
                "Both `reported` and `as_of` are given. Keep `reported` if each row adds to a count, "
                "and `as_of` if it repeats the whole count."
            )
        if self.reported and self.kind not in ("new", "linelist"):
            raise ValueError("`reported` is for a line list or new counts. For snapshots of a series, use `as_of`.")
        return self
