"""Downloading a file into the cache. Nothing else in epirun touches the network."""

import secrets
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import requests
import urllib3

from epirun.data.download_faults import setback
from epirun.data.store import cached_path, file_hash, has_hash
from epirun.errors import InputError, Place, RunError

# Seconds of silence from the server, not of the whole download.
TIMEOUT = 30.0
# Seconds before each further attempt, unless the server asks for more.
PAUSES = (1.0, 3.0, 9.0)
LONGEST_PAUSE = 300.0


def download(url: str, sha256: str, name: str, place: Place, progress: Callable[[str], None]) -> Path:
    """The path of the file in the cache, fetched if need be. It appears only once it has the right hash."""
    target = cached_path(name, sha256)
    for pause in (*PAUSES, None):
        try:
            if not has_hash(target, sha256):
                _attempt(url, sha256, target, place)
            return target
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            cause, asked = setback(error, url, place, TIMEOUT)
        if asked > LONGEST_PAUSE:
            raise RunError(
                f"{place}: {cause} It asks for a wait of {asked / 60:,.0f} minutes or more. Fetch {url} after that."
            )
        if pause is not None:
            progress(f"{cause} Trying again in {max(pause, asked):.3g} s{', as it asks' if asked > pause else ''}.")
            time.sleep(max(pause, asked))
    raise RunError(f"{place}: {url} was not downloaded in {len(PAUSES) + 1} attempts. {cause}")


def _attempt(url: str, sha256: str, target: Path, place: Place) -> None:
    sent, decoded = (target.with_name(f".part-{secrets.token_hex(8)}") for _ in range(2))
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with requests.get(url, stream=True, timeout=TIMEOUT) as response, sent.open("wb") as file:
            response.raise_for_status()
            file.writelines(response.raw.stream(decode_content=False))
        # `Content-Encoding: gzip` may mean that the file was packed for the journey, or that it is a .gz.
        # Only the hash can tell.
        whole, encoding = sent, response.headers.get("Content-Encoding")
        if encoding and not has_hash(sent, sha256) and _decode(sent, encoding, decoded):
            whole = decoded
        if not has_hash(whole, sha256):
            found = file_hash(sent if target.suffix.lower() == ".gz" else whole)
            message = f"The download of {url} has the SHA-256 {found}, not {sha256}, and was discarded."
            remedy = "If the publisher has updated the file, and you want the new one, change `sha256`."
            raise InputError(message, place, remedy)
        whole.replace(target)
    finally:
        sent.unlink(missing_ok=True)
        decoded.unlink(missing_ok=True)


def _decode(source: Path, encoding: str, target: Path) -> bool:
    """Undo a `Content-Encoding` into `target`. False if the source is not in that encoding."""
    with source.open("rb") as body, target.open("wb") as file:
        try:
            shutil.copyfileobj(urllib3.HTTPResponse(body, {"Content-Encoding": encoding}, preload_content=False), file)
        except urllib3.exceptions.DecodeError:
            return False
    return True
