"""Renders figures as PNG, SVG or PDF files, in several processes where it may; and animations as GIF."""

import io
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

# What each format is saved with. A file holds no date, so that the same figure gives the same bytes.
FORMATS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": "epirun"}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Creator": "epirun", "Date": None}},
    "pdf": {"metadata": {"Creator": "epirun", "CreationDate": None}},
}
# Matplotlib draws on one core. The command line, whose process is its own to fork, sets this.
may_fork = False
_FRAME_MILLISECONDS = 150

Drawing = TypeVar("Drawing")


class Image(NamedTuple):
    """A rendered figure, and all the text in it."""

    content: bytes
    text: str


class Scene(NamedTuple):
    """A figure to animate. `show` brings it to one of its `frames`, and gives the artists that change."""

    figure: "Figure"
    frames: int
    show: Callable[[int], list["Artist"]]


def write_images(
    figures: Mapping[Path, Callable[[], "Figure"]], jobs: int, progress: Callable[[float], None]
) -> list[str]:
    """Draw each figure into its file, in up to `jobs` processes. Returns warnings about their lettering."""
    if not figures:
        return []
    from epirun.writers.fonts import lettering_warnings

    paths, count = list(figures), min(jobs, len(figures), 8) if may_fork else 1

    def write(share: int, progress: Callable[[float], None] = lambda _done: None) -> str:
        texts = []
        for index in range(share, len(paths), count):
            image = render(figures[paths[index]], paths[index].suffix.removeprefix("."))
            paths[index].write_bytes(image.content)
            texts.append(image.text)
            progress(min((index + count) / len(paths), 1))
        return " ".join(texts)

    children = {}
    with ExitStack() as stack:
        # Each child's text. On a full pipe it would wait until the parent had drawn its own share.
        replies = {share: stack.enter_context(tempfile.TemporaryFile(dir=paths[0].parent)) for share in range(1, count)}
        try:
            for share, reply in replies.items():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", DeprecationWarning)  # The child uses none of the other threads.
                    process = os.fork()
                if process == 0:
                    try:
                        reply.write(write(share).encode(errors="replace"))
                        reply.flush()
                        os._exit(0)
                    finally:
                        os._exit(1)
                children[share] = process
            texts = [write(0, progress)]
        finally:
            failed = [share for share, process in children.items() if os.waitpid(process, 0)[1]]
        for share, reply in replies.items():
            reply.seek(0)
            # What failed is drawn again here, so that the error is seen.
            texts.append(write(share, progress) if share in failed else reply.read().decode())
    return lettering_warnings(" ".join(texts))


def render(draw: Callable[[], "Figure"], file_format: str = "png", dpi: int = 150) -> Image:
    """Draw a figure in epirun's style, whatever the user's own matplotlib settings are."""
    buffer = io.BytesIO()
    with _drawn(draw, lambda figure: figure) as (figure, text):
        figure.savefig(buffer, format=file_format, dpi=dpi, **FORMATS[file_format])
    return Image(buffer.getvalue(), text)


def render_gif(draw: Callable[[], Scene]) -> bytes:
    """Draw an animation that repeats, with a pause at its end. Only what changes is drawn anew for each frame."""
    import PIL.Image
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    pictures = []
    with _drawn(draw, lambda scene: scene.figure) as (scene, _):
        canvas = FigureCanvasAgg(scene.figure)
        for artist in scene.show(0):
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(scene.figure.bbox)
        for frame in range(scene.frames):
            canvas.restore_region(background)
            for artist in scene.show(frame):
                scene.figure.draw_artist(artist)
            pictures.append(
                PIL.Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
            )
    # With one palette for all, a colour means the same in every frame.
    palette = pictures[len(pictures) // 2].quantize(method=PIL.Image.Quantize.MAXCOVERAGE)
    # Pillow matches colours coarsely, and would take a pale grey for the white page.
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    palette.putpalette(np.where(colours.min(axis=1, keepdims=True) > 240, 255, colours).ravel().tolist())
    first, *rest = (picture.quantize(palette=palette, dither=PIL.Image.Dither.NONE) for picture in pictures)
    buffer, durations = io.BytesIO(), [_FRAME_MILLISECONDS] * len(rest) + [10 * _FRAME_MILLISECONDS]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)
    return buffer.getvalue()


@contextmanager
def _drawn(draw: Callable[[], Drawing], figure_of: Callable[[Drawing], "Figure"]) -> Iterator[tuple[Drawing, str]]:
    """A drawing and all the text in it, within the style and the fonts that it needs."""
    import matplotlib.style
    from matplotlib.text import Text

    from epirun.writers.fonts import USUAL_FAMILY, fallback_for
    from epirun.writers.style import SETTINGS

    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # `lettering_warnings` says this once, and with a remedy.
        warnings.filterwarnings("ignore", message="(Glyph .* missing|Matplotlib currently does not support)")
        drawing = draw()
        text = " ".join(artist.get_text() for artist in figure_of(drawing).findobj(Text))
        if families := fallback_for(text).families:
            # Text takes its font when it is made. Many of these fonts cannot be embedded as TrueType.
            matplotlib.rcParams.update({"font.family": [USUAL_FAMILY, *families, "sans-serif"], "pdf.fonttype": 3})
            drawing = draw()
        yield drawing, text
