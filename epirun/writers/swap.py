"""Replacing some of a folder's files, so that a kill at any instant leaves the old set or the new.

The folder itself stays, since it may be a mount point, hold other files, or have a shell in it. The first of
three ways that the folder and the system allow is taken.

1. A folder of nothing but results changes places with a stand-in that has the new files. It is brought up to
   date out of sight, and changes back.
2. Each name becomes a link through `current`, which one rename turns from the old files to the new. The links
   are then replaced by the files that they show.
3. All old files leave before any new one arrives. A kill can leave part of a set, but never a mixture. The
   last name is the first to leave and the last to arrive, so its presence says that a set is whole.
"""

import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from epirun.errors import RunError
from epirun.writers.exchange import exchange

# In the scratch folder. The plan lists the names, and exists for as long as the folder depends on the others.
NEW, _OLD, _CURRENT, _STAND_IN, _PLAN, _SPARE = "new", "old", "current", "stand-in", "plan", "spare"
# The ways in which a system says that it has no links, or no owners.
UNSUPPORTED = (OSError, NotImplementedError, AttributeError)


def swap(scratch: Path, folder: Path, names: Sequence[str]) -> None:
    """Give each name its file under `scratch / NEW`, or remove it if it has none. An OSError changes nothing."""
    with _signals_deferred():
        if not folder.exists():
            (scratch / NEW).rename(folder)
            return
        (scratch / _SPARE).write_text(json.dumps(names), encoding="utf-8")
        (scratch / _SPARE).replace(scratch / _PLAN)
        try:
            if not (_by_stand_in(scratch, folder, names) or _by_links(scratch, folder, names)):
                _by_moves(scratch, folder, names)
        finally:
            _settle_or_explain(scratch, folder)


def is_unsettled(scratch: Path) -> bool:
    """Whether a swap has begun and not ended, so that the scratch folder holds results."""
    return os.path.lexists(scratch / _PLAN)


def settle(scratch: Path, folder: Path) -> None:
    """End a swap from any point: with the old files if it had not turned, and otherwise with the new."""
    source = scratch / (_CURRENT if (scratch / _CURRENT).exists() else _OLD)
    paths = {name: folder / name for name in json.loads((scratch / _PLAN).read_bytes())}
    paths = {name: path for name, path in paths.items() if lies_in(folder, path)}
    for name, path in paths.items():
        is_link = path.is_symlink() and scratch.name in path.readlink().parts
        if (source / name).exists() and (is_link or not os.path.lexists(path)):
            _move(source / name, path)
        elif is_link:
            path.unlink()
    # Whatever another program put into the one of two folders that is now out of sight.
    for stray in sorted((scratch / _STAND_IN).rglob("*")):
        name = stray.relative_to(scratch / _STAND_IN).as_posix()
        if name not in paths and not stray.is_dir() and not os.path.lexists(folder / name):
            _move(stray, folder / name)
    for inner in {path.parent for path in paths.values()} - {folder}:
        with suppress(OSError):
            inner.rmdir()
    (scratch / _PLAN).unlink()


def lies_in(folder: Path, path: Path) -> bool:
    """Whether the way from a resolved folder to the path goes only down, and through no link."""
    return folder in path.parents and path.name != ".." and Path(os.path.realpath(path.parent)) == path.parent


def _by_stand_in(scratch: Path, folder: Path, names: Sequence[str]) -> bool:
    """The first way. False, with the folder unchanged, if it cannot be taken."""
    stand_in, ours = scratch / _STAND_IN, {folder / name for name in names}
    ours |= {path.parent for path in ours}
    try:
        if os.name != "posix" or Path.cwd() in ours or not all(path in ours for path in folder.rglob("*")):
            return False
        shutil.copytree(scratch / NEW, stand_in, copy_function=os.link)
        status = folder.stat()
        os.chown(stand_in, status.st_uid, status.st_gid)
        shutil.copystat(folder, stand_in)
        exchange(stand_in, folder)
    except UNSUPPORTED:
        return False
    # From here on the results are in place. At worst, the stand-in stays as their folder.
    with suppress(OSError):
        for name in names:
            if (scratch / NEW / name).exists():
                _move(scratch / NEW / name, stand_in / name)
            else:
                (stand_in / name).unlink(missing_ok=True)
        exchange(stand_in, folder)
    return True


def _by_links(scratch: Path, folder: Path, names: Sequence[str]) -> bool:
    """The second way, up to the turn; `settle` replaces the links. False if it cannot be taken."""

    def point(path: Path, target: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        (scratch / _SPARE).symlink_to(os.path.relpath(target, path.parent))
        (scratch / _SPARE).replace(path)

    if os.name != "posix":
        return False
    try:
        for name in names:
            (scratch / _OLD / name).parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).exists():
                os.link(folder / name, scratch / _OLD / name)
        (scratch / _CURRENT).symlink_to(_OLD)
    except UNSUPPORTED:
        # A rename onto another link of the same file would do nothing.
        for name in names:
            (scratch / _OLD / name).unlink(missing_ok=True)
        return False
    for name in names:
        point(folder / name, scratch / _CURRENT / name)
    point(scratch / _CURRENT, scratch / NEW)
    return True


def _by_moves(scratch: Path, folder: Path, names: Sequence[str]) -> None:
    """The third way, up to the turn; `settle` moves the new files in."""
    for name in reversed(names):
        if (folder / name).exists():
            _move(folder / name, scratch / _OLD / name)
    (scratch / NEW).rename(scratch / _CURRENT)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _settle_or_explain(scratch: Path, folder: Path) -> None:
    # A virus scanner may hold a file for a moment.
    with suppress(OSError):
        settle(scratch, folder)
        return
    try:
        settle(scratch, folder)
    except OSError as error:
        raise RunError(
            f"Some results cannot be moved into {folder}: {error.strerror or error}. They are in {scratch}, "
            "and the next run into that folder puts them in place."
        ) from None


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold SIGINT and SIGTERM back until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(kind, lambda number, _frame: caught.append(number)) for kind in kinds]
    try:
        yield
    finally:
        for kind, handler in zip(kinds, handlers, strict=True):
            signal.signal(kind, handler or signal.SIG_DFL)
        for number in caught:
            signal.raise_signal(number)
