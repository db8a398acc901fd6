"""Follows a page from top to bottom in an empty folder, as its reader would."""

import contextlib
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from manual.pages import Block, Page, PageError, Picture
from manual.terminal import run_command, run_python

CUT = "[...]\n"
# What may follow the word `console`. Each mark holds for all the block's commands.
_MARK = re.compile(
    r"""silent          # their output is not shown
    | fails             # they must end with an error
    | public            # they may find data under EPIRUN_DATA
    | sampled           # their numbers come from random draws, and are compared loosely
    | (head|tail)=\d+   # only so many of the first and the last lines are shown
    """,
    re.VERBOSE,
)


def replay(page: Page, on_picture: Callable[[Picture], None] = lambda _picture: None) -> dict[Block, str]:
    """Run the page, and return what each block of output should hold.

    `on_picture` is called at each image, while its source is as the reader would find it.
    """
    bodies: dict[Block, str] = {}
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        steps = list(page.steps())
        for step, following in zip(steps, [*steps[1:], None], strict=False):
            try:
                if isinstance(step, Picture):
                    _check_source(step)
                    on_picture(step)
                elif step.language in ("yaml", "csv"):
                    _write_file(step)
                elif step.language == "console":
                    bodies[step] = _transcript(step, shown=page.is_guide and "silent" not in step.marks)
                elif step.language == "python":
                    printed = run_python(step.body, names)
                    if isinstance(following, Block) and following.language == "text":
                        bodies[following] = printed
                    elif printed and page.is_guide:
                        raise PageError("This code prints. Add a `text` block after it.")
            except (PageError, OSError) as error:
                raise PageError(f"{page.path}:{step.line}: {error}") from None
    return bodies


def _check_source(picture: Picture) -> None:
    if not picture.source:
        raise PageError('The image has no source. Write it as ![text](images/NAME.png "outputs/.../PLOT.png").')
    if not Path(picture.source).is_file():
        found = sorted(path.name for path in Path(picture.source).parent.glob("*"))
        raise PageError(f"{picture.source} is not written. Its folder holds: {', '.join(found) or 'nothing'}.")


def _write_file(block: Block) -> None:
    """CSV has no comments, so its name follows the language."""
    named = re.match(r"# (\S+\.\w+)\n", block.body) if block.language == "yaml" else None
    if not (named or block.marks):
        raise PageError("The block names no file. Begin YAML with `# NAME.yaml`, and open CSV with ```csv NAME.csv.")
    path = Path(named[1] if named else block.marks[0])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block.body, encoding="utf-8")


def _transcript(block: Block, shown: bool) -> str:
    if unknown := [mark for mark in block.marks if not _MARK.fullmatch(mark)]:
        raise PageError(f"'{unknown[0]}' is no mark. Use silent, fails, public, sampled, head=N or tail=N.")
    transcript = ""
    for line in re.findall(r"^\$ (.*)", block.body, re.MULTILINE):
        status, output = run_command(line, "public" in block.marks)
        if bool(status) != ("fails" in block.marks):
            raise PageError(f"`{line}` exits with {status}:\n{output}")
        transcript += f"$ {line}\n{_excerpt(output, block.marks) if shown else ''}"
    return transcript


def _excerpt(output: str, marks: tuple[str, ...]) -> str:
    counts = {end: int(count) for end, _, count in (mark.partition("=") for mark in marks) if count}
    lines, head, tail = output.splitlines(keepends=True), counts.get("head", 0), counts.get("tail", 0)
    if not counts or head + tail >= len(lines):
        return output
    return "".join([*lines[:head], CUT, *lines[len(lines) - tail :]])
