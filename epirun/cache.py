"""Where compiled kernels and downloads are kept."""

import os
from pathlib import Path


def cache_folder(part: str) -> Path:
    """A folder under `$EPIRUN_CACHE`, or else under the user's cache. It may not exist yet."""
    if chosen := os.environ.get("EPIRUN_CACHE"):
        return Path(chosen) / part
    from platformdirs import user_cache_path

    return user_cache_path("epirun", appauthor=False) / part
