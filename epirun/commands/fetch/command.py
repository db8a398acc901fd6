"""Download the files that a scenario names by `url`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from epirun.data.store import find_by_hash, locate
from epirun.scenario.document import Entries
from epirun.scenario.load import Changes, Scenario
from epirun.workflows.runner import Source, load


def fetch(scenario: Source) -> list[Path]:
    """Download into the cache whatever is not at hand, and return where each file is."""
    return fetch_files(load(scenario, Changes()), lambda _message: None)


def fetch_files(scenario: Scenario, say: Callable[[str], None]) -> list[Path]:
    found: dict[str, Path] = {}
    for entry in (
        each for variant in scenario.variants for each in _downloads([variant.document, variant.model_document])
    ):
        file, sha256 = entry["file"], entry["sha256"].strip().lower()
        if sha256 in found:
            continue
        if file.path.is_file() or find_by_hash(file.path.name, sha256):
            found[sha256] = locate(file.path, entry["url"], sha256, file.place)
            say(f"{file} is at hand: {found[sha256]}")
            continue
        from epirun.data.download import download

        say(f"Downloading {entry['url']}")
        found[sha256] = download(str(entry["url"]), sha256, file.path.name, entry["url"].place, say)
        say(f"Saved as {found[sha256]}")
    if not found:
        say(f"{scenario.name} names no file by `url`, so there is nothing to fetch.")
    return list(found.values())


def _downloads(written: Any) -> Iterator[Entries]:
    if isinstance(written, Entries) and all(isinstance(written.get(key), str) for key in ("file", "url", "sha256")):
        yield written
    elif isinstance(written, dict | list):
        for inner in written.values() if isinstance(written, dict) else written:
            yield from _downloads(inner)
