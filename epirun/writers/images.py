"""Figures to PNG."""

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render_png(draw: Callable[[], "Figure"], dpi: int = 150) -> bytes:
    """Draw a figure in epirun's style, whatever the user's own matplotlib settings are."""
    import matplotlib.style

    from epirun.writers.plots.style import SETTINGS

    buffer = io.BytesIO()
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box; the tables still hold the name.
        warnings.filterwarnings("ignore", message="(Glyph .* missing|Matplotlib currently does not support)")
        draw().savefig(buffer, format="png", dpi=dpi, metadata={"Software": "epirun"})
    return buffer.getvalue()
