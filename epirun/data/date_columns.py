"""Finding the column of dates, or the columns that make one together."""

import re
from collections.abc import Collection

import numpy as np

from epirun.data import headings
from epirun.data.date_families import SERIAL_RANGE, is_partial_date
from epirun.data.date_forms import bare_week, is_date, tidy
from epirun.data.messages import quoted, setting
from epirun.data.month_names import month_number
from epirun.data.months import any_month, bare_month
from epirun.data.records import Records
from epirun.data.request import SeriesRequest
from epirun.data.spelling import skeleton
from epirun.errors import InputError

Columns = tuple[int, ...]
DAY_AND_MONTH = re.compile(r"\d\d[-.]\d\d")
FIRST_ROWS = 20_000


def date_columns(records: Records, request: SeriesRequest, values: Collection[int] = ()) -> Columns:
    """The column of dates, or those of [year, week], [year, month] or [year, month, day]. `values` are not it."""
    if request.date:
        if len(request.date) > 3:
            remedy = "Give one, or [year, week], [year, month] or [year, month, day]."
            raise InputError("`date` names too many columns.", request.place("date"), remedy)
        return tuple(records.find(name, request.place("date")) for name in request.date)
    keys = {"as_of": request.as_of, "reported": request.reported}
    taken = {records.find(name, request.place(key)) for key, name in keys.items() if name}
    taken |= {*records.matches(request.column or ""), *values}
    free, is_line_list = [column for column in records.label_columns if column not in taken], request.kind == "linelist"

    def candidates() -> list[Columns]:
        whole: list[Columns] = [(column,) for column in free if _holds_dates(records, column)]
        return whole or _pieced_dates(records, free, is_line_list)

    found = records.once(("date columns", is_line_list, *free), candidates)
    filtered = {column for rule in request.where if len(rule.values) == 1 for column in records.matches(rule.column)}
    found = [columns for columns in found if columns[0] not in filtered] or found
    if len(found) == 1:
        return found[0]
    names = [records.names[column] for column in ([columns[-1] for columns in found] or free)]
    problem = "has several columns of dates:" if found else "has no column that is clearly of dates, among"
    message = f"{records.file_name} {problem} {quoted(names, 20)}."
    raise InputError(message, request.place(), f"Name the one to use with {setting('date', 'COLUMN')}.")


def holds_partial_dates(records: Records, column: int) -> bool:
    """Whether a column mostly has months, quarters or dates without a year."""
    sample, name = [cell for cell in records.sample(column) if re.search(r"\d", cell)], records.names[column]
    if headings.MONTH.is_in(name) or headings.TIME.is_all_of(name):
        # Under such a heading, even 202201 and 01-30 are dates.
        found = [bool(is_partial_date(cell) or bare_month(cell) or DAY_AND_MONTH.fullmatch(cell)) for cell in sample]
    else:
        found = list(map(is_partial_date, sample))
    return sum(found) > len(sample) / 2 and records.sorts.get(column) != "date"


def _holds_dates(records: Records, column: int) -> bool:
    if records.sorts[column] != "number":
        return records.sorts[column] == "date"
    sample = records.sample(column)
    weeks = headings.WEEK.is_in(records.names[column])
    return sum(bool(is_date(cell) or (weeks and bare_week(cell))) for cell in sample) > 0.9 * len(sample)


def _pieced_dates(records: Records, free: list[int], is_unsorted: bool) -> list[Columns]:
    """Where no column has full dates, the finest that the others give. Plain numbers need a heading that says so."""
    names = records.names
    numeric = [column for column in free if records.sorts[column] == "number"]

    def numbering(term: headings.HeadingTerm, highest: int) -> list[int]:
        return _numbering(
            records, [column for column in numeric if term.is_in(names[column])], term, highest, is_unsorted
        )

    years = [column for column in numeric if headings.YEAR.is_in(names[column]) and _is_year(records, column)]
    months = numbering(headings.MONTH, 12) + [column for column in free if _holds_month_names(records, column)]
    days = [column for column in numeric if headings.DAY.is_all_of(names[column])]
    weeks = [column for column in numbering(headings.WEEK, 53) if "weekly" not in skeleton(names[column])]
    timed = [column for column in free if _is_time(records, column) and not months]
    partial = [column for column in free if holds_partial_dates(records, column)]
    choices: list[list[Columns]] = [
        [(year, months[0], days[0]) for year in years if months and days],
        [(year, week) for year in years for week in weeks],
        [(year, column) for year in years for column in partial if _lacks_years(records, column)],
        [(column,) for column in timed if column in numeric],
        [(column,) for column in partial],
        [(column,) for column in timed],
        [(year, part) for year in years for part in months or numbering(headings.QUARTER, 4)],
        [(months[0], days[0])] if months and days else [],
        [(column,) for column in weeks],
        [(column,) for column in numeric if _is_serial(records, column)],
    ]
    return next(filter(None, choices), [])


def _numbering(
    records: Records, named: list[int], term: headings.HeadingTerm, highest: int, is_unsorted: bool
) -> list[int]:
    """Those of the columns that number weeks or months. "cases_week" has the word too, but holds counts."""
    named = [column for column in named if not headings.COUNT.is_in(records.names[column])]
    shares = {column: 1 if term.is_all_of(records.names[column]) else _unit_steps(records, column) for column in named}
    sure = [column for column in named if shares[column] > max(0.7, max(shares.values()) - 0.1)]
    small = [column for column in named if 0 < max(records.whole_numbers(column), default=0) <= highest]
    if small and (is_unsorted or (not sure and len(named) == 1)):
        return small
    return sure


def _unit_steps(records: Records, column: int) -> float:
    """Of the changes from row to row, the share that are up by one, or else down by one."""
    numbers = records.body.texts(column).head(FIRST_ROWS).cast(float, strict=False).drop_nulls().to_numpy()
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    return max((steps == 1).mean(), (steps == -1).mean()) if len(steps) else 0.0


def _is_year(records: Records, column: int) -> bool:
    return headings.YEAR.is_all_of(records.names[column]) or records.holds_years(column)


def _is_time(records: Records, column: int) -> bool:
    """Whether a heading says that its column is the time. "cases_to_date" has the word too, but holds counts."""
    name = records.names[column]
    if headings.TIME.is_all_of(name):
        return True
    if not re.search(headings.TIME.anywhere, skeleton(name)):
        return False
    is_count = headings.CUMULATIVE.is_in(name) or headings.COUNT.is_in(name)
    return not is_count or records.sorts[column] != "number" or _is_serial(records, column)


def _holds_month_names(records: Records, column: int) -> bool:
    sample = records.sample(column) if records.sorts[column] == "text" else []
    named = [cell for cell in sample if not re.search(r"\d", cell) and month_number(cell)]
    return len(named) > len(sample) / 2 and (headings.MONTH.is_in(records.names[column]) or len(set(named)) > 2)


def _lacks_years(records: Records, column: int) -> bool:
    """Whether a column of partial dates has days of the month without years, such as 30-Jan."""
    texts = [tidy(cell) for cell in records.sample(column)]
    is_monthly = headings.MONTH.is_in(records.names[column]) and any(map(any_month, texts))
    return not is_monthly and not any(re.search(r"\d{4}", text) for text in texts)


def _is_serial(records: Records, column: int) -> bool:
    """Whether a column holds a spreadsheet's serial numbers of days, a day, a week or a month apart."""
    numbers = np.unique([int(cell) for cell in records.sample(column) if re.fullmatch("[0-9]{5}", cell)])
    in_range = len(numbers) > 4 and SERIAL_RANGE[0] < numbers[0] and numbers[-1] < SERIAL_RANGE[1]
    return bool(in_range and np.isin(np.diff(numbers), (1, 7, 28, 29, 30, 31)).mean() > 0.8)
