"""Download the files that a scenario names by `url`."""

from collections.abc import Callable
from pathlib import Path

from epirun.data.store import find_by_hash, locate
from epirun.scenario.downloads import downloads
from epirun.scenario.load import Changes, Scenario
from epirun.workflows.runner import Source, load


def fetch(scenario: Source) -> list[Path]:
    """Download into the cache whatever is not at hand, and return where each file is."""
    return fetch_files(load(scenario, Changes(reads_data=False)), lambda _message: None)


def fetch_files(scenario: Scenario, say: Callable[[str], None]) -> list[Path]:
    """Where each file is, once those not at hand are downloaded. `say` is told of each step."""
    found: dict[str, Path] = {}
    for file, url, sha256 in (entry for variant in scenario.variants for entry in downloads(variant)):
        if sha256 in found:
            continue
        if file.path.is_file() or find_by_hash(file.path.name, sha256):
            found[sha256] = locate(file.path, url, sha256, file.place)
            say(f"{file} is at hand: {found[sha256]}")
            continue
        from epirun.data.download import download

        say(f"Downloading {url}")
        found[sha256] = download(str(url), sha256, file.path.name, url.place, say)
        say(f"Saved as {found[sha256]}")
    if not found:
        say(f"{scenario.name} names no file by `url`, so there is nothing to fetch.")
    return list(found.values())
