"""A report as one HTML file that needs no network and runs no script."""

import base64
import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup, escape

from epirun.results import KeyNumber
from epirun.writers.images import render
from epirun.writers.page_tables import PageTable


class PageFigure(NamedTuple):
    """A figure, with the name that it would have as a file."""

    name: str
    caption: str
    draw: Callable[[], Any]


@dataclass(frozen=True)
class Opening:
    """What a reader sees first: a few numbers, the variants in a small table, and one figure."""

    numbers: Sequence[KeyNumber]
    table: PageTable | None
    # What the table's reader must know.
    note: str
    figure: PageFigure | None


@dataclass(frozen=True)
class PageSection:
    """A part of the page: sentences, warnings, the first figure, a table, details and the other figures."""

    # Its anchor.
    key: str
    heading: str
    sentences: Sequence[str] = ()
    warnings: Sequence[str] = ()
    table: PageTable | None = None
    details: Sequence[str] = ()
    figures: Sequence[PageFigure] = ()
    # Equations, by the variants that have them.
    listings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # On what is left out.
    note: str = ""


@dataclass(frozen=True)
class Page:
    """All that page.html shows: the opening, the sections, and the provenance of the results."""

    title: str
    description: str
    opening: Opening
    sections: Sequence[PageSection]
    versions: Mapping[str, str]
    # By command, and then by variant.
    seeds: Mapping[str, Mapping[str, int]]
    # Each input's SHA-256, by its name.
    files: Mapping[str, str]
    scenario: str

    @property
    def figures(self) -> list[PageFigure]:
        """All of them, in the order of the page."""
        leading = [self.opening.figure] if self.opening.figure else []
        return leading + [figure for section in self.sections for figure in section.figures]


def page_html(page: Page) -> tuple[str, list[str]]:
    """The page as HTML, with its figures drawn and embedded; and any warnings about their lettering."""
    images, warnings = {figure.name: render(figure.draw, dpi=130) for figure in page.figures}, []
    if images:
        from epirun.writers.fonts import lettering_warnings

        warnings = lettering_warnings(" ".join(image.text for image in images.values()))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["whole_dates"] = _whole_dates
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    encoded = {name: base64.b64encode(image.content).decode() for name, image in images.items()}
    created = f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"
    return template.render(page=page, images=encoded, created=created), warnings


def _whole_dates(text: str) -> Markup:
    """The text with its dates marked, since a browser would break them at a hyphen."""
    return Markup(re.sub(r"\b\d{4}-\d\d-\d\d\b", r"<time>\g<0></time>", str(escape(text))))
