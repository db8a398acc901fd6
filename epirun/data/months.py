"""One written month or quarter to its last day."""

import re

import numpy as np

from epirun.data.month_names import named_month

YEAR = r"(?P<year>[12]\d{3})"
# These can be nothing else: 2022M01, 2022年1月.
MARKED = re.compile(rf"{YEAR}\s?(?:[-_]?m|[年년] ?)(?P<month>\d\d?)\s?[月월]?")
# These may be weeks. With a point there must be two digits, since a spreadsheet turns 2022.10 into 2022.1.
BARE = (re.compile(rf"x?{YEAR}(?:[-/_ ]|\.?(?=\d\d))(?P<month>\d\d?)"), re.compile(rf"(?P<month>\d\d?)[-/_. ]{YEAR}"))
SHORT = re.compile(r"(?P<month>\d\d?)[-/.](?P<year>\d\d)")
QUARTERS = (re.compile(rf"{YEAR}[-/_ ]*[qt](?P<quarter>[1-4])"), re.compile(rf"[qt](?P<quarter>[1-4])[-/_ ]*{YEAR}"))
BARE_QUARTER = re.compile(rf"{YEAR}[-/_ ](?P<quarter>[1-4])")


def full_year(digits: str) -> int:
    """A written year as a number. Two digits stand for 1969 to 2068."""
    return int(digits) if len(digits) != 2 else int(digits) + (1900 if int(digits) > 68 else 2000)


def month_end(year: int, month: int) -> int | None:
    """The last day of a month, counted from 1970-01-01."""
    following = np.datetime64((year - 1970) * 12 + month, "M")
    return int(following.astype("datetime64[D]").astype(np.int64)) - 1 if 1 <= month <= 12 else None


def named_parts(text: str) -> tuple[int, str] | None:
    """The month and the one number beside it, in a tidy text such as "jan 2022", "jan-22" or "30 jan"."""
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(numbers) != 1 or len(text) > 35 or sum(len(word) > 2 for word in words) > (2 if len(numbers[0]) < 3 else 1):
        return None
    return (month, numbers[0]) if (month := named_month(words)) else None


def marked_month(text: str) -> int | None:
    """The last day of a month that has a name or a mark, and a year of four digits."""
    if match := MARKED.fullmatch(text):
        return month_end(int(match["year"]), int(match["month"]))
    parts = named_parts(text)
    return month_end(int(parts[1]), parts[0]) if parts and len(parts[1]) == 4 else None


def bare_month(text: str) -> re.Match[str] | None:
    """Matches a text that may be a month, such as 2022-01 or 1/2022."""
    return BARE[0].fullmatch(text) or BARE[1].fullmatch(text)


def any_month(text: str) -> int | None:
    """The last day of the month in a tidy text that is known to be one."""
    if match := bare_month(text) or SHORT.fullmatch(text):
        return month_end(full_year(match["year"]), int(match["month"]))
    if (parts := named_parts(text)) and len(parts[1]) == 2:
        return month_end(full_year(parts[1]), parts[0])
    return marked_month(text)


def marked_quarter(text: str) -> re.Match[str] | None:
    """Matches a tidy text that can only be a quarter, such as 2022-q1."""
    return QUARTERS[0].fullmatch(text) or QUARTERS[1].fullmatch(text)


def any_quarter(text: str) -> int | None:
    """The last day of the quarter in a tidy text that is known to be one."""
    match = marked_quarter(text) or BARE_QUARTER.fullmatch(text)
    return month_end(int(match["year"]), 3 * int(match["quarter"])) if match else None
