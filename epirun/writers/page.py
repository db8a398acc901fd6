"""A report as one HTML file that needs no network and runs no script."""

import base64
import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from epirun.results import Table, row_count
from epirun.writers.images import render
from epirun.writers.wording import cell_text

MOST_ROWS = 120


@dataclass(frozen=True)
class PageSection:
    """A part of the page: sentences, warnings, a table and figures, in that order. `key` is its anchor."""

    key: str
    heading: str
    sentences: Sequence[str]
    warnings: Sequence[str]
    table: Table
    # Each figure's caption, and the function that draws it.
    figures: Sequence[tuple[str, Callable[[], Any]]]
    # Equations, by the variants that have them.
    listings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Whether the table is all text, so that no column is aligned as numbers are.
    is_prose: bool = False


@dataclass(frozen=True)
class Page:
    """All that page.html shows: the main findings, the sections, and the provenance of the results."""

    title: str
    description: str
    findings: Sequence[str]
    sections: Sequence[PageSection]
    versions: Mapping[str, str]
    # By command, and then by variant.
    seeds: Mapping[str, Mapping[str, int]]
    # Each input's SHA-256, by its name.
    files: Mapping[str, str]
    scenario: str


def page_html(page: Page) -> str:
    """The page as HTML, with its figures drawn and embedded."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"image": _image, "laid_out": _laid_out}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(page=page, created=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC")


def _image(draw: Callable[[], Any]) -> str:
    return "data:image/png;base64," + base64.b64encode(render(draw, dpi=130).content).decode()


def _laid_out(table: Table, is_prose: bool) -> dict[str, Any]:
    """A value and its bounds share a cell, and a table of few variants and many columns is turned."""
    cells = {name: [cell_text(value) for value in column[:MOST_ROWS].tolist()] for name, column in table.items()}
    for name in list(cells):
        if name in cells and {f"{name}_lower", f"{name}_upper"} <= cells.keys():
            triples = zip(cells[name], cells.pop(f"{name}_lower"), cells.pop(f"{name}_upper"), strict=True)
            cells[name] = [f"{value} ({lower} to {upper})" if lower else value for value, lower, upper in triples]
    if len(set(cells.get("variant", ()))) == 1:
        del cells["variant"]
    columns = [[name, *column] for name, column in cells.items() if any(column)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if len(columns) > max(len(rows), 7) and len(set(columns[0])) == len(rows):
        rows = columns
    numeric = [
        all(not cell or cell.lstrip("-")[:1].isdigit() for cell in column[1:]) for column in zip(*rows, strict=True)
    ]
    return {
        "rows": rows,
        "numeric": [is_numeric and not is_prose for is_numeric in numeric],
        "more": max(row_count(table) - MOST_ROWS, 0),
    }
