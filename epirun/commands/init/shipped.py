"""Which files each scenario in `scenarios/` needs.

`hatch_build.py` runs this file to fill the wheel, so it imports nothing of epirun's, and no library but PyYAML.
"""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import yaml

# In a wheel, this file names the scenarios that were left out for want of their data.
LEFT_OUT = "left-out.txt"

# A path under another key than `file`: a parent, a model, draws, forecasts or a hub's tasks.
_PATH = re.compile(r"\S+\.(ya?ml|csv|parquet|json)", re.IGNORECASE)


class ShippedScenario(NamedTuple):
    """A scenario's files, relative to its folder and with its own first, and whether it needs no others."""

    files: list[str]
    self_contained: bool


def shipped_scenarios(folder: Path) -> dict[str, ShippedScenario]:
    """The scenarios in a folder, by name."""
    return {path.stem: _followed(folder, path.name) for path in sorted(folder.glob("*.yaml"), key=lambda p: p.stem)}


def _followed(folder: Path, scenario: str) -> ShippedScenario:
    files, self_contained = [scenario], True
    # The list grows as each YAML file names more.
    for file in files:
        if not file.lower().endswith((".yaml", ".yml")):
            continue
        try:
            document = yaml.load((folder / file).read_bytes(), yaml.BaseLoader)
        except (OSError, yaml.YAMLError):
            document = None
        self_contained &= isinstance(document, dict)
        for name, is_download in _named_files(document):
            found = [] if is_download else _matches(folder, posixpath.join(posixpath.dirname(file), name))
            self_contained &= bool(found)
            files += [match for match in found if match not in files]
    notes = dict.fromkeys(f"{posixpath.dirname(file)}/README.md" for file in files if "/" in file)
    return ShippedScenario(files + [note for note in notes if (folder / note).is_file()], self_contained)


def _named_files(written: Any) -> Iterator[tuple[str, bool]]:
    """Each path in some YAML, and whether it is a download. A hash marks one, even where a copy is at hand."""
    if isinstance(written, dict):
        for key, value in written.items():
            if key == "file" and isinstance(value, str):
                yield value, "url" in written or "sha256" in written
            else:
                yield from _named_files(value)
    elif isinstance(written, list):
        for item in written:
            yield from _named_files(item)
    elif isinstance(written, str) and _PATH.fullmatch(written):
        yield written, False


def _matches(folder: Path, pattern: str) -> list[str]:
    """The files of that name, which may hold `*`. None is outside the folder."""
    path = PurePosixPath(posixpath.normpath(pattern))
    if path.is_absolute() or not path.parts or ".." in path.parts:
        return []
    return sorted(match.relative_to(folder).as_posix() for match in folder.glob(str(path)) if match.is_file())
