"""Users' names as file names."""

import re
import unicodedata
from collections.abc import Iterable

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def file_name(name: str) -> str:
    """A name that is valid on every system, and cannot lead out of its folder."""
    safe = "".join(letter if letter.isprintable() and letter not in '<>:"/\\|?*' else "_" for letter in name)
    safe = safe.encode()[:120].decode(errors="ignore")
    safe = re.sub(r"^[. ]+|[. ]+$", lambda match: "_" * len(match[0]), safe)
    return "_" + safe if not safe or _DEVICES.match(safe) else safe


def file_names(names: Iterable[str]) -> dict[str, str]:
    """File names that differ even where the file system ignores case and accents' spelling."""
    chosen, taken = {}, set()
    # The last number that each name was given, from which the search goes on. Long names may all be cut alike.
    counts: dict[str, int] = {}
    for name in sorted(names, key=lambda name: file_name(name) != name):
        candidate = safe = file_name(name)
        while (folded := unicodedata.normalize("NFC", candidate).casefold()) in taken:
            counts[safe] = counts.get(safe, 1) + 1
            candidate = f"{safe}-{counts[safe]}"
        taken.add(folded)
        chosen[name] = candidate
    return chosen
