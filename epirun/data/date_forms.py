"""One written date or week to a day. Which reading suits a whole column is decided in `dates`."""

import datetime
import re
import unicodedata
from functools import lru_cache

from epiweeks import Week

from epirun.data.month_names import named_month
from epirun.data.months import full_year

EPOCH = datetime.date(1970, 1, 1).toordinal()
ORDERS = ("dmy", "mdy", "ymd")
WEEK_SYSTEMS = {"iso-week": "iso", "mmwr-week": "cdc"}

# A timestamp keeps the date that was written, whatever its time zone. Polars uses this pattern too.
TIME = (
    r"(?i)(T|,?\s+|[:_])[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?"
    r"\s*([ap]\.?m\.?)?\s*([a-z]{1,4})?\s*([+-][0-9:]{2,5})?$"
)
# R puts an X before a column name that begins with a digit.
NUMERIC = re.compile(r"x?(\d{1,4})\s?([-/._ ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
EAST_ASIAN = re.compile(r"(\d{4})\s?[年년]\s?(\d{1,2})\s?[月월]\s?(\d{1,2})\s?[日일]?")
COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")
WEEK_WORD = r"(?:w|wk|week|kw|ew|se?)"
MARKED_WEEK = re.compile(rf"(?P<year>\d{{4}})[-/_ ]*{WEEK_WORD}[-. ]*(?P<week>\d{{1,2}})(?:-(?P<day>[1-7]))?")
WEEK_FIRST = re.compile(rf"{WEEK_WORD}[-. ]*(?P<week>\d{{1,2}})[-/, ]+(?P<year>\d{{4}})")
# These may also be months, so they are weeks only where the column says so.
BARE_WEEK = re.compile(r"(?P<year>(?:19|20)\d\d)(?:[-/_ ]|(?=\d\d))(?P<week>[0-5]?\d)")
BARE_WEEK_FIRST = re.compile(r"(?P<week>[0-5]?\d)[-/](?P<year>(?:19|20)\d\d)")


def tidy(text: str) -> str:
    """A date's text as the readers of dates take it: normalised, in lower case, and without a time of day."""
    return re.sub(TIME, "", unicodedata.normalize("NFKC", text).strip()).casefold()


def day_of(date: datetime.date) -> int:
    """The days from 1970-01-01 to a date."""
    return date.toordinal() - EPOCH


def calendar_day(text: str, order: str) -> int | None:
    """The day of a tidy text. `order` matters only where the text itself leaves it open."""
    parts = _numeric_parts(text, order) or _named_parts(text, order)
    if not parts or len(parts[0]) not in (2, 4):
        return None
    try:
        return day_of(datetime.date(full_year(parts[0]), int(parts[1]), int(parts[2])))
    except (ValueError, OverflowError):
        return None


def _numeric_parts(text: str, order: str) -> tuple[str, ...] | None:
    if match := EAST_ASIAN.fullmatch(text) or COMPACT.fullmatch(text):
        return match.groups()
    if not (match := NUMERIC.fullmatch(text)):
        return None
    parts = match.group(1, 3, 4)
    return parts if len(parts[0]) == 4 else tuple(parts[order.index(letter)] for letter in "ymd")


def _named_parts(text: str, order: str) -> tuple[str, ...] | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) != 2 or len(text) > 45:
        return None
    words = re.findall(r"[^\W\d_]+", text)
    month = named_month(words)
    # Besides the month there may be a weekday, and the likes of "th" and "de".
    if not month or sum(len(word) > 2 for word in words) > 2:
        return None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) <= 2)
    year, day = numbers if year_first else numbers[::-1]
    return year, str(month), day


def marked_week(text: str) -> re.Match[str] | None:
    """Matches a tidy text that can only be a week, such as 2020-w07 or kw 7/2020."""
    return MARKED_WEEK.fullmatch(text) or WEEK_FIRST.fullmatch(text)


def bare_week(text: str) -> re.Match[str] | None:
    """Matches a text that may be a week, such as 202007 or 7/2020."""
    return BARE_WEEK.fullmatch(text) or BARE_WEEK_FIRST.fullmatch(text)


def week_day(text: str, system: str) -> int | None:
    """The last day of the week that a tidy text names, or the day itself in the form 2020-W01-3."""
    if not (match := marked_week(text) or bare_week(text)):
        return None
    try:
        week = Week(int(match["year"]), int(match["week"]), WEEK_SYSTEMS[system])
        return day_of(week.startdate()) + int(match.groupdict().get("day") or 7) - 1
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=1 << 14)
def is_date(text: str) -> bool:
    """Whether the text is a date or a marked week, by any reading."""
    if not 5 < len(text) < 60:
        return False
    plain = tidy(text)
    return bool(marked_week(plain)) or any(calendar_day(plain, order) is not None for order in ORDERS)
