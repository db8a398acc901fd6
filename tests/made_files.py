"""Archives, workbooks and Parquet files, made for tests."""

import io
import struct
import tarfile
import zipfile

import polars as pl
import pytest

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def tarred(name, text):
    buffer, member = io.BytesIO(), tarfile.TarInfo(name)
    member.size = len(text)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


def parquet(columns, **keys):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer, **keys)
    return buffer.getvalue()


def _package(book, listing, parts):
    links = "".join(
        f'<Relationship Id="s{n}" Type="{OFFICE}/worksheet" Target="{name}"/>' for n, name in enumerate(parts, 1)
    )
    root = f'<Relationship Id="w" Target="xl/{book}" Type="{OFFICE}/officeDocument"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            f"xl/{book}": listing,
            f"xl/_rels/{book}.rels": f"<Relationships>{links}</Relationships>",
            **{f"xl/{name}": part for name, part in parts.items()},
        }
    )


def xlsx_of_xml(**sheets):
    names = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in enumerate(sheets, 1))
    parts = {f"worksheets/{name}.xml": f"<worksheet>{xml}</worksheet>" for name, xml in sheets.items()}
    return _package("workbook.xml", f'<workbook xmlns:r="{OFFICE}"><sheets>{names}</sheets></workbook>', parts)


def _xlsx_cell(value, address=""):
    if isinstance(value, str):
        return f'<c{address} t="inlineStr"><is><t>{value}</t></is></c>'
    return f"<c{address}><v>{value}</v></c>"


def workbook(**sheets):
    """Each sheet from a list of rows. Its cells have no addresses."""
    rows = {name: (f"<row>{''.join(map(_xlsx_cell, row))}</row>" for row in own) for name, own in sheets.items()}
    return xlsx_of_xml(**{name: f"<sheetData>{''.join(own)}</sheetData>" for name, own in rows.items()})


# The rest take the cells of one sheet by (row, column), and for some of them the last row that they are merged to.


def _by_row(cells):
    rows = {}
    for (row, column), value in sorted(cells.items()):
        rows.setdefault(row, {})[column] = value
    return rows.items()


def xlsx(cells, merged):
    def address(row, column):
        return (address(0, column // 26 - 1)[:-1] if column > 25 else "") + f"{chr(65 + column % 26)}{row + 1}"

    rows = "".join(
        f'<row r="{row + 1}">'
        + "".join(_xlsx_cell(value, f' r="{address(row, column)}"') for column, value in own.items())
        + "</row>"
        for row, own in _by_row(cells)
    )
    ranges = "".join(f'<mergeCell ref="{address(*top)}:{address(last, top[1])}"/>' for top, last in merged.items())
    return xlsx_of_xml(data=f"<sheetData>{rows}</sheetData><mergeCells>{ranges}</mergeCells>")


def xls(cells, merged):
    book, buffer = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for (row, column), value in cells.items():
        if (row, column) in merged:
            sheet.write_merge(row, merged[row, column], column, column, value)
        else:
            sheet.write(row, column, value)
    book.save(buffer)
    return buffer.getvalue()


def xlsb(cells, merged):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for row, own in _by_row(cells):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, value in own.items():
            kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            sheet += record(kind, struct.pack("<2I", column, 0) + body)
    sheet += record(146)
    sheet += b"".join(record(176, struct.pack("<4I", top, last, left, left)) for (top, left), last in merged.items())
    listing = record(156, bytes(8) + text("s1") + text("data")) + record(144) + record(132)
    return _package("workbook.bin", listing, {"worksheets/data.bin": sheet + record(130)})


def ods(cells, merged):
    def gap(tag, what, count, inside=""):
        return f'<table:{tag} table:number-{what}-repeated="{count}">{inside}</table:{tag}>' * (count > 0)

    xml, next_row = "", 0
    for row, own in _by_row(cells):
        xml += gap("table-row", "rows", row - next_row, "<table:table-cell/>") + "<table:table-row>"
        next_row, next_column = row + 1, 0
        for column, value in own.items():
            kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
            xml += gap("table-cell", "columns", column - next_column)
            xml += f'<table:table-cell table:number-rows-spanned="{merged.get((row, column), row) - row + 1}" '
            xml += f"office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"
            next_column = column + 1
        xml += "</table:table-row>"
    # As LibreOffice fills the rest of a sheet.
    xml += gap("table-row", "rows", 1_048_576 - next_row, gap("table-cell", "columns", 1024))
    table = f'<table:table table:name="data">{xml}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )
