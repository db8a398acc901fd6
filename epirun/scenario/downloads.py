"""The files that a variant names by `url`."""

from collections.abc import Iterator
from typing import Any

from epirun.scenario.document import Text
from epirun.scenario.variant import Variant


def downloads(variant: Variant) -> Iterator[tuple[Text, Text, str]]:
    """The file, URL and SHA-256 of each. The YAML is searched, since values by group nest to any depth."""
    return _within([variant.source.document, variant.model_keys.document])


def _within(written: Any) -> Iterator[tuple[Text, Text, str]]:
    if isinstance(written, dict) and all(isinstance(written.get(key), str) for key in ("file", "url", "sha256")):
        yield written["file"], written["url"], written["sha256"].strip().lower()
    elif isinstance(written, dict | list):
        for inner in written.values() if isinstance(written, dict) else written:
            yield from _within(inner)
