"""Renders figures as PNG files, in several processes where it may."""

import io
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Matplotlib draws on one core. The command line, whose process is its own to fork, sets this.
may_fork = False


def write_pngs(figures: Mapping[Path, Callable[[], "Figure"]], jobs: int) -> Iterator[float]:
    """Draw each figure into its file, in up to `jobs` processes. Yields the share that is done as it goes."""
    paths, count = list(figures), min(jobs, len(figures), 8) if may_fork else 1

    def write(share: int) -> Iterator[float]:
        for index in range(share, len(paths), count):
            paths[index].write_bytes(render_png(figures[paths[index]]))
            yield min((index + count) / len(paths), 1)

    children = {}
    try:
        for share in range(1, count):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # The child uses none of the other threads.
                process = os.fork()
            if process == 0:
                try:
                    list(write(share))
                    os._exit(0)
                finally:
                    os._exit(1)
            children[share] = process
        if paths:
            yield from write(0)
    finally:
        failed = [share for share, process in children.items() if os.waitpid(process, 0)[1]]
    # Drawn again here, so that the error is seen.
    for share in failed:
        yield from write(share)


def render_png(draw: Callable[[], "Figure"], dpi: int = 150) -> bytes:
    """Draw a figure in epirun's style, whatever the user's own matplotlib settings are."""
    import matplotlib.style

    from epirun.writers.style import SETTINGS

    buffer = io.BytesIO()
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box; the tables still hold the name.
        warnings.filterwarnings("ignore", message="(Glyph .* missing|Matplotlib currently does not support)")
        draw().savefig(buffer, format="png", dpi=dpi, metadata={"Software": "epirun"}, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
