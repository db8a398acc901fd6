"""Merged and stray cells, in each format of workbook."""

import numpy as np
import pytest
from made_files import ods, workbook, xls, xlsb, xlsx, xlsx_of_xml, zipped

from epirun.data import sheet_extents
from epirun.data import workbook as sheets
from epirun.data.request import Filter
from epirun.errors import InputError

FORMATS = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])
COUNTS = [5, 3, 8, 2, 9, 4, 7, 1, 6, 3]


def cells_of(rows):
    return {(down, across): cell for down, row in enumerate(rows) for across, cell in enumerate(row) if cell != ""}


def table():
    return cells_of([["date", "cases"], *([f"2021-01-{day + 1:02}", n] for day, n in enumerate(COUNTS))])


@FORMATS
@pytest.mark.parametrize("labels", [(11, 12), ("North", "South")])
def test_a_label_merged_over_ten_rows_belongs_to_each(read, write, labels):
    rows = [[label if not day else "", f"2021-01-{day + 1:02}", n] for label in labels for day, n in enumerate(COUNTS)]
    content = write(cells_of([["region", "date", "cases"], *rows]), {(1, 0): 10, (11, 0): 20})
    assert read(content, where=[Filter("region", [str(labels[1])])]).series.values.tolist() == COUNTS


@FORMATS
def test_a_merged_year_dates_each_week(read, write):
    rows = [[2021 if not week else "", week + 1, n] for week, n in enumerate(COUNTS)]
    series = read(write(cells_of([["year", "week", "cases"], *rows]), {(1, 0): 10}), date_format="iso-week").series
    assert (series.values.tolist(), str(series.dates[-1])) == (COUNTS, "2021-03-14")


@FORMATS
def test_a_merged_count_is_counted_once(read, write):
    cells = table()
    del cells[2, 1]
    np.testing.assert_array_equal(read(write(cells, {(1, 1): 2})).series.values, [5, np.nan, *COUNTS[2:]])


@pytest.mark.parametrize(
    ("write", "cell", "name"),
    [
        *((write, (1_048_575, 25), "Z1048576") for write in (xlsx, xlsb, ods)),
        (xlsx, (1_048_575, 16_383), "XFD1048576"),
        (xls, (65_535, 255), "IV65536"),
    ],
)
def test_a_far_stray_cell_is_named(read, write, cell, name):
    with pytest.raises(InputError, match=f"csv:{cell[0] + 1}: The sheet 'data' reaches to {name},"):
        read(write(table() | {cell: "x"}, {}))


@pytest.mark.parametrize("cell", [(4, 16_383), (9_999, 25)])
def test_a_nearer_stray_cell_does_no_harm(read, cell):
    assert read(xlsx(table() | {cell: "x"}, {})).series.values.tolist() == COUNTS


def test_rows_keep_their_numbers_after_blank_ones(read):
    with pytest.raises(InputError, match="csv:500: 'many'"):
        read(xlsx(table() | {(499, 0): "2021-02-01", (499, 1): "many"}, {}))


def test_a_far_cell_counts_only_with_a_value_and_in_the_sheet_that_is_read(read):
    rows = "".join(f'<row r="{n}"><c r="A{n}"><v>{43_900 + n}</v></c><c r="B{n}"><v>7</v></c></row>' for n in (1, 2))
    formatted = f'<sheetData>{rows}<row r="1048576"><c r="Z1048576" s="0"/></row></sheetData>'
    stray = f'<sheetData>{rows}<row r="1048576"><c/><c/><c><v>1</v></c></row></sheetData>'
    content = xlsx_of_xml(formatted=formatted, stray=stray)
    assert read(content, sheet="formatted", date=["1"]).series.values.tolist() == [7, 7]
    with pytest.raises(InputError, match="'stray' reaches to C1048576"):
        read(content, sheet="stray")


@pytest.mark.parametrize("block", [7, 64, 1000])
def test_the_outline_is_the_same_in_any_blocks(monkeypatch, block):
    monkeypatch.setattr(sheet_extents, "BLOCK", block)
    found = sheet_extents.measure_sheets(xlsx(table() | {(3, 30): 1, (70, 2): "x"}, {}), list)
    assert found == {"data": sheet_extents.SheetExtent(24, (70, 2), (3, 30))}


def test_a_full_sheet_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_SHEET_CELLS", 21)
    with pytest.raises(InputError, match="22 cells, and the limit is 21"):
        read(xlsx(table(), {}))


def test_a_workbook_in_an_archive(read):
    content = zipped({"book.xlsx": workbook(only=[["t", "n"], [0, 4], [1, 2]])})
    assert read(content).series.values.tolist() == [4, 2]
