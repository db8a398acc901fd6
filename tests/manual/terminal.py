"""Runs a page's commands and Python in this process, and returns what a terminal would show."""

import contextlib
import io
import os
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from epirun.cli.app import build_app
from manual.pages import PageError

WIDTH = 100
# These would colour the output, or find data that a new user does not have.
_UNSET = ("FORCE_COLOR", "TTY_COMPATIBLE", "EPIRUN_DATA")


def run_command(line: str, has_public_data: bool = False) -> tuple[int, str]:
    """The exit status and the output of `epirun ...`, `cat FILE`, `head -N FILE` or `ls FOLDER`."""
    status = 0
    with _screen(kept="EPIRUN_DATA" if has_public_data else "") as screen:
        match shlex.split(line, comments=True):
            case ["epirun", *words]:
                status = _epirun(words)
            case ["cat", file]:
                print(Path(file).read_text(encoding="utf-8"), end="")
            case ["head", count, file] if count.startswith("-"):
                print(*Path(file).read_text(encoding="utf-8").splitlines()[: -int(count)], sep="\n")
            case ["ls", folder]:
                print(*sorted(path.name for path in Path(folder).glob("[!.]*")), sep="  ")
            case _:
                raise PageError(f"'{line}' cannot be run. Use epirun, cat, head -N or ls, or else an `sh` block.")
    # A file's lines stay whole, since a reader may copy them.
    return status, _tidied(screen.getvalue(), wrap=line.startswith(("epirun", "ls")))


def run_python(code: str, names: dict[str, Any]) -> str:
    """What the code prints. It finds the `names` of earlier blocks, and leaves its own there."""
    with _screen() as screen:
        exec(code, names)
    return _tidied(screen.getvalue(), wrap=True)


def _epirun(words: list[str]) -> int:
    try:
        build_app(words[0] if words else None)(words, prog_name="epirun")
    except SystemExit as ending:
        return int(ending.code or 0)
    return 0


@contextlib.contextmanager
def _screen(kept: str = "") -> Iterator[io.StringIO]:
    """Standard output and standard error in one, in the order in which they were written."""
    screen = io.StringIO()
    environment = {name: value for name, value in os.environ.items() if name == kept or name not in _UNSET} | {
        "COLUMNS": str(WIDTH)
    }
    with (
        mock.patch.dict(os.environ, environment, clear=True),
        contextlib.redirect_stdout(screen),
        contextlib.redirect_stderr(screen),
    ):
        yield screen


def _tidied(output: str, wrap: bool) -> str:
    lines = [line.rstrip() for line in output.replace(f"{Path.cwd()}{os.sep}", "").splitlines()]
    # Whether a command lasts long enough to log its progress depends on the machine.
    lines = [line for line in lines if not line.startswith("progress: ")]
    if wrap:
        lines = [part for line in lines for part in textwrap.wrap(line, WIDTH, break_on_hyphens=False) or [""]]
    return "".join(f"{line}\n" for line in lines)
