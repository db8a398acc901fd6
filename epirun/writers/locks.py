"""Locks on files, which the system lets go of however their process ends."""

import errno
import os
import sys
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

_SECONDS_BETWEEN_TRIES = 0.02
_HELD_BY_ANOTHER = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)
_made: "weakref.WeakSet[Lock]" = weakref.WeakSet()


class Lock:
    """An open file that no other `Lock` holds. As a context, it is removed at the end."""

    def __init__(self, path: Path, file: BinaryIO, is_enforced: bool):
        self.path, self.file = path, file
        # False on a file system that has no locks, where every attempt succeeds.
        self.is_enforced = is_enforced
        _made.add(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.remove()

    def release(self) -> None:
        """Let go, and leave the file."""
        with suppress(OSError):
            self.file.close()

    def remove(self) -> None:
        """Let go, and leave no file."""
        if self.file.closed:
            return
        try:
            self.path.unlink()
        except OSError:
            # Windows removes a file only once nobody has it open.
            self.release()
            with suppress(OSError):
                self.path.unlink()
        self.release()


def try_lock(path: Path) -> Lock | None:
    """Lock a file, which is made if need be. None if another holds it."""
    while True:
        file = _open(path)
        try:
            _take(file.fileno())
        except (ImportError, OSError) as error:
            if isinstance(error, OSError) and error.errno in _HELD_BY_ANOTHER:
                file.close()
                return None
            return Lock(path, file, is_enforced=False)
        # Its last holder may have removed it since it was opened.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return Lock(path, file, is_enforced=True)
        file.close()


def wait_for_lock(path: Path) -> Lock:
    """Lock a file, waiting for as long as another holds it."""
    while (lock := try_lock(path)) is None:
        time.sleep(_SECONDS_BETWEEN_TRIES)
    return lock


def _open(path: Path) -> BinaryIO:
    flags = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    try:
        return os.fdopen(os.open(path, flags | os.O_RDWR | os.O_CREAT, 0o666), "r+b")
    except PermissionError:
        if not path.exists():
            raise
        # In a shared folder it may be another user's.
        return os.fdopen(os.open(path, flags | os.O_RDONLY), "rb")


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _disown_all() -> None:
    """Drop a forked child's hold on every lock, or one that outlived a killed run would keep them.

    The descriptors are pointed at the null device, since closing the files would move the parent's offsets.
    """
    for lock in list(_made):
        if not lock.file.closed:
            os.dup2(nothing := os.open(os.devnull, os.O_RDWR), lock.file.fileno(), inheritable=False)
            os.close(nothing)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
