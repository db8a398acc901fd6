"""Finding the row of column names among titles, export details and units."""

import re
from collections import Counter
from itertools import pairwise
from typing import Literal

from epirun.data.date_families import is_partial_date
from epirun.data.date_forms import bare_week, is_date
from epirun.data.numbers import NO_VALUE, is_number

Sort = Literal["empty", "date", "number", "text"]
# Units in brackets, or the hashtags of the Humanitarian Exchange Language.
ANNOTATION = re.compile(r"[(\[].*[)\]]|#.*")


def sort_of(cell: str) -> Sort:
    """What a stripped cell holds. A mark for a missing value, such as NA, counts as "empty"."""
    if is_number(cell):
        return "number"
    if is_date(cell) or bare_week(cell):
        return "date"
    return "empty" if NO_VALUE.fullmatch(cell) else "text"


def usual_sort(sorts: list[Sort]) -> Sort:
    """What most of the filled cells of a column are."""
    filled = Counter(sort for sort in reversed(sorts) if sort != "empty")
    return filled.most_common(1)[0][0] if filled else "empty"


def find_header(rows: list[list[str]], is_headed: bool = False) -> tuple[int | None, list[int]]:
    """The index of the header, if there is one, and the columns that it heads with a date."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    sorts = _sorts([rows[index] for index in filled])
    if is_headed:
        return 0, _date_headings(rows[0], sorts, 0) if len(filled) > 1 else []
    for position, index in enumerate(filled[:-1]):
        if dated := _date_headings(rows[index], sorts, position):
            return index, dated
    body = _first_data_row(sorts)
    candidates = [index for index in filled[:body] if _name_count(rows[index])]
    # Titles and group names have fewer cells than the header. Of equals, the last is nearest the data.
    return max(reversed(candidates), key=lambda index: _name_count(rows[index]), default=None), []


def _sorts(rows: list[list[str]]) -> list[list[Sort]]:
    """The sort of each cell. Partial dates count as dates only if they outnumber full ones: a title may have one."""
    sorts = [[sort_of(cell) for cell in row] for row in rows]
    partial = [
        (down, across)
        for down, row in enumerate(rows)
        for across, cell in enumerate(row)
        if sorts[down][across] == "text" and is_partial_date(cell)
    ]
    if len(partial) > max(1, 2 * sum(row.count("date") for row in sorts)):
        for down, across in partial:
            sorts[down][across] = "date"
    return sorts


def _name_count(row: list[str]) -> float:
    """How many distinct column names a row holds. Numbers and units count for less."""
    names = {cell for cell in row if cell and not is_date(cell)}
    return sum(0.3 if is_number(name) or ANNOTATION.fullmatch(name) else 1 for name in names)


def _first_data_row(sorts: list[list[Sort]]) -> int:
    usual = [usual_sort(list(column)) for column in zip(*sorts, strict=True)]
    # In a file of a few rows, the titles can outnumber the data.
    for expected in (usual, *sorts[-1:]):
        for wanted in ("date", "number"):
            columns = [column for column, sort in enumerate(expected) if sort == wanted]
            # A cell of a title that is wider than the table has a column to itself.
            counts = {column: sum(row[column] == wanted for row in sorts) for column in columns}
            columns = [column for column in columns if counts[column] > 1] or columns
            figures = [column for column, sort in enumerate(expected) if sort in ("date", "number")]
            for position, row in enumerate(sorts if columns else ()):
                fitting = sum(row[column] == wanted for column in columns)
                words = sum(row[column] == "text" for column in figures)
                alone = len(row) - row.count("empty") <= 2 and _names_follow(sorts, position, figures)
                if fitting and not alone and (wanted == "date" or (fitting >= words and row[columns[0]] != "text")):
                    return position
    return len(sorts)


def _names_follow(sorts: list[list[Sort]], position: int, figures: list[int]) -> bool:
    """Whether a row such as "Updated, 2024-01-31" comes before the first row that names every figure."""
    naming = (index for index, row in enumerate(sorts) if all(row[column] == "text" for column in figures))
    header = next(naming, -1) if len(figures) > 1 or len(sorts[0]) > 2 else -1
    return position < header < len(sorts) - 1 and any(sorts[header + 1][column] != "text" for column in figures)


def _date_headings(row: list[str], sorts: list[list[Sort]], position: int) -> list[int]:
    """The columns in which this row has a date above numbers, if it is the header of a wide file."""
    own = sorts[position]
    columns = [column for column, sort in enumerate(own) if sort == "date"]
    if len(columns) < 2:
        named_above = any(above.count("text") > own.count("text") + 1 for above in sorts[:position])
        columns = [] if named_above or position > 10 or "text" not in own else _numbered_days(row)
    below = [[sort_row[column] for column in columns] for sort_row in sorts[position + 1 : position + 20]]
    if len(columns) < 2 or any("date" in sort_row for sort_row in below):
        return []
    cells = Counter(sort for sort_row in below for sort in sort_row)
    # A title such as "Period, 2020-03-01, 2020-06-30" also has dates, but so have the rows under it.
    other_dates = any("date" in other for other in sorts[position + 1 : position + 20])
    titled = len(columns) < 4 and (other_dates or "text" in below[0])
    return [] if titled or cells["number"] <= cells["text"] else columns


def _numbered_days(row: list[str]) -> list[int]:
    """The columns headed by consecutive day numbers, serial numbers or dates such as 20200131."""
    columns = [column for column, cell in enumerate(row) if re.fullmatch(r"[0-9]{1,8}", cell)]
    if len(columns) < 3 or all(is_date(row[column]) or bare_week(row[column]) for column in columns):
        return columns if len(columns) >= 3 else []
    numbers = [int(row[column]) for column in columns]
    steps = [abs(after - before) for before, after in pairwise(numbers)]
    regular = max(steps.count(1), steps.count(7)) >= 0.8 * len(steps)
    return columns if regular and not 1900 <= numbers[0] <= 2100 else []
