"""Finds the manual's pages, and reads their blocks, images, links and headings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).parents[2]
GUIDES = ROOT / "docs" / "guides"
IMAGES = GUIDES / "images"


class PageError(Exception):
    """A page cannot be run as it is written."""


@dataclass(frozen=True)
class Block:
    """A fenced block. `marks` are the words after its language, and `line` is that of its opening fence."""

    line: int
    language: str
    marks: tuple[str, ...]
    body: str


@dataclass(frozen=True)
class Picture:
    """An image in a page. Its title is its `source`: the output file that it shows."""

    line: int
    file: Path
    source: str


@dataclass(frozen=True)
class Page:
    """A Markdown file. A guide shows the output of its commands, and other pages only the commands."""

    path: Path
    is_guide: bool

    @property
    def text(self) -> str:
        """The file as it is now."""
        return self.path.read_text(encoding="utf-8")

    def steps(self) -> Iterator[Block | Picture]:
        """The blocks and the images, in order."""
        for line, token in self._tokens():
            if token.type == "fence":
                language, *marks = token.info.split() or [""]
                yield Block(line, language, tuple(marks), token.content)
            elif token.type == "image":
                file = (self.path.parent / str(token.attrs["src"])).resolve()
                yield Picture(line, file, str(token.attrs.get("title", "")))

    def pictures(self) -> list[Picture]:
        """The images alone."""
        return [step for step in self.steps() if isinstance(step, Picture)]

    def links(self) -> list[str]:
        """Where each link leads, but for those to the web."""
        targets = [str(token.attrs["href"]) for _, token in self._tokens() if token.type == "link_open"]
        return [target for target in targets if "://" not in target]

    def anchors(self) -> set[str]:
        """The anchors that GitHub gives the headings."""
        tokens = MarkdownIt().parse(self.text)
        headings = [tokens[index + 1].content for index, token in enumerate(tokens) if token.type == "heading_open"]
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    def with_bodies(self, bodies: dict[Block, str]) -> str:
        """The text, with new bodies in the given blocks."""
        lines = self.text.splitlines(keepends=True)
        for block in sorted(bodies, key=lambda block: block.line, reverse=True):
            lines[block.line : block.line + block.body.count("\n")] = [bodies[block]]
        return "".join(lines)

    def _tokens(self) -> Iterator[tuple[int, Token]]:
        for token in MarkdownIt().enable("table").parse(self.text):
            for part in token.children or [token]:
                yield (token.map[0] + 1 if token.map else 0), part


def manual() -> list[Page]:
    """The README and every page under docs/."""
    others = [Page(path, is_guide=path.parent == GUIDES) for path in sorted((ROOT / "docs").rglob("*.md"))]
    return [Page(ROOT / "README.md", is_guide=True), *others]


def unused_images() -> list[Path]:
    """The files among the manual's images that no page shows."""
    used = {picture.file for page in manual() for picture in page.pictures()}
    return sorted(path for path in IMAGES.glob("*") if path.resolve() not in used)
