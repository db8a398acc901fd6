"""A variant's YAML as it was typed, which gives errors their lines and is written back into records."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from epirun.scenario.document import Entries
from epirun.scenario.inherited import Inherited


@dataclass(frozen=True)
class VariantSource:
    """Only this package reads it. Values are taken from the variant's `spec`."""

    # Every layer merged, without the faulty parts.
    document: Entries
    # The keys that the variant itself changes.
    own: Entries
    # The keys that led to each faulty part, and what it held.
    faulty: dict[tuple[str, ...], Any]
    inherited: Inherited

    def lacks(self, key: str) -> bool:
        """Whether a key is absent, and not merely misspelt or faulty, which is reported already."""
        return key not in self.document and not get_close_matches(key, [keys[0] for keys in self.faulty])
