"""Downloading a file into the cache. Nothing else in epirun touches the network."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

import pooch

from epirun.data.store import cached_path, file_hash
from epirun.errors import InputError, Place, RunError

# Seconds of silence from the server, not of the whole download.
TIMEOUT = 30.0
# Seconds before each further attempt.
PAUSES = (1.0, 3.0, 9.0)
# A refusal will not change, unless it says that the request was too slow or came too soon.
FINAL_STATUSES = set(range(400, 500)) - {408, 425, 429}


def download(url: str, sha256: str, name: str, place: Place, progress: Callable[[str], None]) -> Path:
    """The cached file. It appears only once it is whole and has the right hash."""
    target = cached_path(name, sha256)
    for pause in (*PAUSES, None):
        try:
            _attempt(url, sha256, target, place)
            return target
        except OSError as error:
            cause = _cause(error, url, place)
            if pause is not None:
                progress(f"{cause} Trying again in {pause:g} s.")
                time.sleep(pause)
    raise RunError(f"{place}: {url} was not downloaded in {len(PAUSES) + 1} attempts. {cause}")


def _attempt(url: str, sha256: str, target: Path, place: Place) -> None:
    def download_and_check(source: str, temporary: str, _pooch: object) -> None:
        pooch.HTTPDownloader(timeout=TIMEOUT, chunk_size=1 << 16)(source, temporary, None)
        if (found := file_hash(Path(temporary))) != sha256:
            raise InputError(
                f"The download of {url} has the SHA-256 {found}, not {sha256}, and was discarded.",
                place,
                "If the publisher has updated the file, and you want the new one, change `sha256`.",
            )

    pooch.get_logger().setLevel(logging.ERROR)
    pooch.retrieve(url, sha256, target.name, target.parent, downloader=download_and_check)


def _cause(error: OSError, url: str, place: Place) -> str:
    """Why an attempt failed, if another may succeed."""
    # Unlike a failure of the disk, one of the network has a `response`, which may be None.
    if not hasattr(error, "response"):
        raise RunError(f"The download cannot be saved: {error}. Set EPIRUN_CACHE to a folder with room.")
    if isinstance(error, ValueError):
        raise InputError(f"'{url}' is not a valid address.", place, "Check the `url`.")
    if error.response is None:
        reasons = {
            "timed out": f"The server was silent for {TIMEOUT:g} s.",
            "SSL": "The secure connection failed; check the certificates of any proxy.",
        }
        known = (reason for sign, reason in reasons.items() if sign in str(error))
        return next(known, "The connection failed or broke off.")
    answer = f"The server answered {error.response.status_code} {error.response.reason}"
    if error.response.status_code in FINAL_STATUSES:
        raise InputError(f"{answer} for {url}.", place, "Check the `url`.")
    return f"{answer}."
