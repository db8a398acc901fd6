"""Whether this process can run the kernel."""

from enum import Enum
from functools import cache

from epirun.errors import InputError, Place


class Obstacle(Enum):
    """Why the kernel cannot run. Each value is the cause and its remedy."""

    NO_LLVMLITE = ("llvmlite is not installed", "Install llvmlite")
    NO_EXECUTABLE_MEMORY = (
        "this process may not map executable memory",
        "Lift that restriction (MemoryDenyWriteExecute in systemd, or execmem in SELinux)",
    )


@cache
def kernel_obstacle() -> Obstacle | None:
    """What keeps the kernel from running, or None. Compiled code that may not be executed would crash the process."""
    try:
        from llvmlite import binding
    except (ImportError, OSError):
        return Obstacle.NO_LLVMLITE
    try:
        binding.check_jit_execution()
    except OSError:
        return Obstacle.NO_EXECUTABLE_MEMORY
    return None


def has_kernel() -> bool:
    """Whether llvmlite is installed and its machine code may be executed."""
    return kernel_obstacle() is None


def require_kernel() -> None:
    """Refuse `--engine kernel` where it cannot run."""
    if obstacle := kernel_obstacle():
        cause, remedy = obstacle.value
        raise InputError(f"The kernel cannot run: {cause}.", Place("--engine"), f"{remedy}, or leave out the option.")


def fallback_note() -> str:
    """The warning that SciPy stands in for a kernel that is installed but may not run. Otherwise empty."""
    if (obstacle := kernel_obstacle()) is not Obstacle.NO_EXECUTABLE_MEMORY:
        return ""
    return f"Models are solved by SciPy, which is slower than the kernel, since {obstacle.value[0]}."
