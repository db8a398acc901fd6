"""How far the cells of each sheet reach, found without loading it.

Calamine holds a sheet as a full rectangle, and aborts the process if that does not fit in memory. It also tells
the merged cells of only some formats. So the positions of the cells are read here first.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from epirun.data.files import BLOCK, OLD_EXCEL
from epirun.data.thrift import read_varint

# A row and a column, each from 0.
Cell = tuple[int, int]
# The start of a cell with a value. One that has only a format is never loaded.
XLSX_CELL = r"<(?:\w+:)?c(?:\s[^>]*[^>/])?\s?>\s*<(?:\w+:)?(?:v|is|f)\b"
# The types of the records that the binary formats have for a sheet and for its cells.
XLS_SHEET, XLS_END, XLS_RUN = 0x85, 0x0A, 0xBD
XLS_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, XLS_RUN}
XLSB_ROW, XLSB_SHEET, XLSB_MERGED, XLSB_CELLS = 0, 156, 176, range(2, 12)


@dataclass
class SheetExtent:
    """The number of filled cells, the farthest of them, and the corners of any merged ranges that were found."""

    filled: int = 0
    lowest: Cell = (0, 0)
    rightmost: Cell = (0, 0)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)

    def add(self, row: int, column: int, count: int = 1) -> None:
        """Note `count` filled cells, of which this is the last."""
        self.filled += count
        if (row, column) > self.lowest:
            self.lowest = row, column
        if column >= self.rightmost[1]:
            self.rightmost = row, column


def measure_sheets(content: bytes, choose: Callable[[list[str]], list[str]]) -> dict[str, SheetExtent]:
    """By name, the sheets that will be loaded: those chosen from the names, or all if the format loads them all."""
    if content.startswith(OLD_EXCEL):
        return _xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    # This holds each part to the size that the archive states.
    if archive.testzip():
        raise zipfile.BadZipFile
    if "content.xml" in archive.namelist():
        return _OdsScan().extents(archive.open("content.xml"))
    parts = _sheet_parts(archive)
    return {
        name: (_xlsb if parts[name].endswith(".bin") else _xlsx)(archive.open(parts[name]))
        for name in choose(list(parts))
    }


def cell_name(cell: Cell) -> str:
    """A cell's address as a spreadsheet shows it, such as AB12."""
    letters, number = "", cell[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{cell[0] + 1}"


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in the archive that holds each sheet."""
    files = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = next(name for name in files if re.fullmatch(r"xl/workbook\w*\.(xml|bin)", name))
    links = ElementTree.fromstring(archive.read(files[f"xl/_rels/{book.removeprefix('xl/')}.rels"]))
    targets = {link.get("Id"): "xl/" + link.get("Target", "").lower().lstrip("/").removeprefix("xl/") for link in links}
    if book.endswith(".bin"):
        sheets = [_xlsb_sheet(body) for kind, body in _xlsb_records(archive.read(files[book])) if kind == XLSB_SHEET]
    else:
        sheets = [
            (sheet.attrib["name"], next(value for key, value in sheet.items() if key.endswith("}id")))
            for sheet in ElementTree.fromstring(archive.read(files[book])).iterfind(".//{*}sheet")
        ]
    return {name: files[targets[link]] for name, link in sheets if targets.get(link) in files}


def _xlsx(stream: IO[bytes]) -> SheetExtent:
    """The extent of an .xlsx sheet, by patterns: an XML parser would take longer than reading the sheet does."""
    extent, rest, row, column = SheetExtent(), b"", -1, -1
    while text := rest + (block := stream.read(BLOCK)):
        # A tag may be cut at the end of a block, so the last cell waits for the next.
        cut = text.rfind(b"c>", -BLOCK) + 2 if block else len(text)
        cut = cut if cut > 1 else max(len(text) - 1000, 0)
        whole, rest = pl.Series([text[:cut].decode("latin-1")]), text[cut:]
        cells = whole.str.extract_all(XLSX_CELL)[0]
        named = cells.str.extract_groups(r"""\sr\s*=\s*["']([A-Za-z]+)(\d{1,9})""").struct.unnest()
        if named["1"].null_count():
            row, column = _add_in_sequence(whole[0], extent, row, column)
        elif len(cells):
            letters, rows = named["1"], named["2"].cast(pl.Int64) - 1
            columns = letters.replace_strict({name: _column_index(name) for name in letters.unique()})
            extent.filled += len(cells)
            for far in (rows.arg_max() or 0, columns.arg_max() or 0):
                extent.add(rows[far], columns[far], 0)
    return extent


def _add_in_sequence(text: str, extent: SheetExtent, row: int, column: int) -> Cell:
    """Add cells one by one, where those without an address follow the one before. Returns the last position."""
    for tag, attributes in re.findall(r"<(?:\w+:)?(row|c)\b([^>]*)>", text):
        address = re.search(r"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""", attributes)
        if tag == "row":
            row, column = int(address[2]) - 1 if address else row + 1, -1
            continue
        row, column = (int(address[2]) - 1, _column_index(address[1])) if address else (row, column + 1)
        if not attributes.endswith("/"):
            extent.add(row, column)
    return row, column


def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[:-8:-1])) - 1


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(content)
    while stream.tell() < len(content):
        yield read_varint(stream), stream.read(read_varint(stream))


def _xlsb_sheet(body: bytes) -> tuple[str, str]:
    """The name and the link in a sheet's record. Each is stored after its length, the link first."""
    end = 12 + 2 * int.from_bytes(body[8:12], "little")
    return body[end + 4 :].decode("utf-16-le"), body[12:end].decode("utf-16-le")


def _xlsb(stream: IO[bytes]) -> SheetExtent:
    extent, row = SheetExtent(), 0
    for kind, body in _xlsb_records(stream.read()):
        if kind == XLSB_ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in XLSB_CELLS:
            extent.add(row, int.from_bytes(body[:4], "little"))
        elif kind == XLSB_MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            extent.merged.append(((top, left), (bottom, right)))
    return extent


def _xls(content: bytes) -> dict[str, SheetExtent]:
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(content)) as container:
        streams = [name for name in ("Workbook", "Book") if container.exists(name)]
        book = container.openstream(streams[0]).read() if streams else b""
    extents = {}
    for body in (body for kind, body in _xls_records(book, 0) if kind == XLS_SHEET):
        # Since Excel 97, a byte before the name says whether its letters take two bytes.
        name = (
            body[8:].decode("utf-16-le", "replace") if body[7] == 1 else body[7 if body[7] else 8 :].decode("latin-1")
        )
        extent = extents[name] = SheetExtent()
        for kind, cell in _xls_records(book, int.from_bytes(body[:4], "little")):
            if kind in XLS_CELLS:
                row, first = struct.unpack_from("<2H", cell)
                last = int.from_bytes(cell[-2:], "little") if kind == XLS_RUN else first
                extent.add(row, last, last - first + 1)
    return extents


def _xls_records(book: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins at `position`."""
    while position + 4 <= len(book):
        kind, length = struct.unpack_from("<2H", book, position)
        if kind == XLS_END:
            return
        position += 4 + length
        yield kind, book[position - length : position]


class _OdsScan:
    """Measures OpenDocument sheets, which give no addresses: each row and cell follows the last, and may repeat."""

    def __init__(self) -> None:
        self.found: dict[str, SheetExtent] = {}
        self.extent = SheetExtent()
        # The row being read, the one after its repeats, and the next column.
        self.top = self.below = self.column = 0

    def extents(self, stream: IO[bytes]) -> dict[str, SheetExtent]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        while block := stream.read(BLOCK):
            parser.Parse(block)
        return self.found

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            left, repeats = self.column, int(attributes.get("table:number-columns-repeated", 1))
            self.column += repeats
            if "office:value-type" in attributes or "office:value" in attributes or "table:formula" in attributes:
                self.extent.add(self.below - 1, self.column - 1, repeats * (self.below - self.top))
                if (height := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                    self.extent.merged.append(((self.top, left), (self.top + height - 1, left)))
        elif tag == "table:table-row":
            self.top, self.column = self.below, 0
            self.below += int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self.extent = self.found[attributes.get("table:name", "")] = SheetExtent()
            self.below = 0
