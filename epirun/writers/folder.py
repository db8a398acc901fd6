"""Which of a folder's files new results replace, remove or keep.

`run.json` lists the files that epirun wrote, with their hashes. Only those are ever replaced or removed, and
only while they are as epirun left them.
"""

import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epirun.errors import InputError, Place
from epirun.writers.staging import exclusive
from epirun.writers.swap import UNSUPPORTED, lies_in, swap

RECORD = "run.json"
# The key under which a record holds the hash of the rest of itself.
_SEAL = "sha256"
_MAKE_ROOM = "Move or delete it, or choose another folder with --out."


@dataclass(frozen=True)
class Published:
    """What `publish` put into a folder."""

    # The hash of each file that was written.
    files: dict[str, str]
    # A sentence for each file of the user's that was kept.
    warnings: list[str]


def content_hash(path: Path) -> str:
    """The SHA-256 of a file as it is now. It is never cached, since an edit may keep the size and the time."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_edited(record: Mapping[str, Any]) -> bool:
    """Whether a run.json was changed after it was written. One without a seal counts as unchanged."""
    return _SEAL in record and record[_SEAL] != _seal(record)


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a place that can never hold results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder.", Place("--out"), "Name another folder.")


def publish(new: Path, folder: Path, record: dict[str, Any], inputs: Collection[Path]) -> Published:
    """Move the files that were staged in `new` into `folder`, with the record as run.json, and remove stale ones."""
    files = {path.relative_to(new).as_posix(): content_hash(path) for path in sorted(new.rglob("*")) if path.is_file()}
    root, read = folder.resolve(), {path.resolve() for path in inputs}
    with exclusive(root):
        earlier, is_record_edited = _earlier_files(root)
        ours = {name: digest for listed in earlier.values() for name, digest in listed.items()}
        for name in (*files, RECORD):
            _check_way(folder, name, name in ours or (name == RECORD and bool(earlier)), files.get(name))
        edited = [name for name in files if _differs(root / name, ours.get(name), files[name])]
        if is_record_edited:
            edited.append(RECORD)
        copies = {name: _keep(name, root, new) for name in edited}
        warnings = [f"{folder / n} was changed after it was written, and is kept as {c}." for n, c in copies.items()]
        for name in [name for name in files if root / name in read and name not in copies]:
            if _differs(root / name, files[name]):
                copies[name] = _keep(name, root, new, "input")
                warnings.append(f"{folder / name} is an input that a result replaces. It is kept as {copies[name]}.")

        stale = []
        for name, digest in earlier.pop(record["command"], {}).items():
            if name in files or not os.path.lexists(root / name) or root / name in read:
                continue
            if _differs(root / name, digest):
                warnings.append(f"{folder / name} is from an earlier run. It is kept, since it was changed.")
            else:
                stale.append(name)
        # Another command's results in the same folder are not stale.
        others = {command: {n: d for n, d in listed.items() if n not in files} for command, listed in earlier.items()}
        _write_record({**record, "files": files} | ({"files_of_other_commands": others} if others else {}), new)
        swap(new.parent, root, [*copies.values(), *stale, *files, RECORD])
    return Published(files, warnings)


def _check_way(folder: Path, name: str, is_ours: bool, digest: str | None) -> None:
    """Refuse to write a file through or over a link, or over something that epirun did not write."""
    root, path = folder.resolve(), folder / name
    if path.is_symlink() or not lies_in(root, root / name):
        link = path if path.is_symlink() else path.parent
        raise InputError(f"{link} is a link, and epirun does not write through or over one.", None, _MAKE_ROOM)
    if path.parent.exists() and not path.parent.is_dir():
        raise InputError(f"{path.parent} is a file, where the results need a folder.", None, _MAKE_ROOM)
    if path.exists() and (not path.is_file() or (not is_ours and _differs(path, digest))):
        raise InputError(f"{path} is in the way, and no {RECORD} says that epirun wrote it.", None, _MAKE_ROOM)


def _differs(path: Path, *digests: str | None) -> bool:
    """Whether something is there that is not a plain file with one of these hashes."""
    return os.path.lexists(path) and (path.is_symlink() or not path.is_file() or content_hash(path) not in digests)


def _keep(name: str, root: Path, new: Path, why: str = "edited") -> str:
    """Stage a file under a free name, which is returned."""
    path = Path(name)
    marks = itertools.chain([why], (f"{why}-{count}" for count in itertools.count(2)))
    candidates = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
    free = next(other for other in candidates if not os.path.lexists(root / other) and not (new / other).exists())
    try:
        # A link also keeps what a program that has the file open writes later.
        os.link(root / name, new / free)
    except UNSUPPORTED:
        shutil.copy2(root / name, new / free)
    return free.as_posix()


def _earlier_files(root: Path) -> tuple[dict[str, dict[str, str]], bool]:
    """Each command's files and their hashes, as far as they lie within the folder; and whether run.json was edited."""
    try:
        record = json.loads((root / RECORD).read_bytes())
        listed = {**record.get("files_of_other_commands", {}), record["command"]: record["files"]}
        within = {
            command: {name: digest for name, digest in files.items() if name != RECORD and lies_in(root, root / name)}
            for command, files in listed.items()
        }
        return within, is_edited(record)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}, False


def _write_record(record: Mapping[str, Any], new: Path) -> None:
    def encoded(keys: Mapping[str, Any]) -> bytes:
        return (json.dumps(keys, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode(errors="replace")

    # Sealed as it will be read back.
    (new / RECORD).write_bytes(encoded({**record, _SEAL: _seal(json.loads(encoded(record)))}))


def _seal(record: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps({key: record[key] for key in record if key != _SEAL}).encode()).hexdigest()
