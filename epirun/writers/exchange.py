"""Two paths changing places in one step, which Python's `os` does not offer."""

import ctypes
import errno
import os
import sys
from pathlib import Path

_AT_FDCWD = -100
# RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS.
_EXCHANGE = 2


def exchange(one: Path, another: Path) -> None:
    """Swap two paths atomically. Raises an OSError where the system or the disk cannot do it."""
    first, second = os.fsencode(one), os.fsencode(another)
    calls = {
        "linux": ("renameat2", _AT_FDCWD, first, _AT_FDCWD, second, _EXCHANGE),
        "darwin": ("renamex_np", first, second, _EXCHANGE),
    }
    name, *arguments = calls.get(sys.platform, ("",))
    call = getattr(ctypes.CDLL(None, use_errno=True), str(name), None) if name else None
    if call is None or call(*arguments) != 0:
        number = errno.ENOSYS if call is None else ctypes.get_errno()
        raise OSError(number, os.strerror(number), str(another))
