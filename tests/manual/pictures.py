"""Makes the manual's small images from plots and reports."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image

from manual.browser import chromium
from manual.pages import PageError, Picture

WIDTH = 800
COLOURS = 96
# A browser window on a laptop.
SCREEN = (1000, 1100)


def update_picture(picture: Picture) -> None:
    """Write the image from its source, unless it would look the same."""
    source = Path(picture.source)
    new = _shrunk(_screenshot(source) if source.suffix == ".html" else _loaded(source))
    if picture.file.exists() and _loaded(picture.file) == new.convert("RGB"):
        return
    picture.file.parent.mkdir(exist_ok=True)
    new.save(picture.file, optimize=True)


def _loaded(path: Path) -> Image.Image:
    with Image.open(path) as image:
        pixels = image.convert("RGB")
    # Images are equal only if their metadata are.
    pixels.info = {}
    return pixels


def _shrunk(image: Image.Image) -> Image.Image:
    image.thumbnail((WIDTH, image.height), Image.Resampling.LANCZOS, reducing_gap=None)
    # Median cut would spend the palette on the background's near-whites, and dull thin lines.
    return image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)


def _screenshot(page: Path) -> Image.Image:
    if not shutil.which("chromium"):
        raise PageError("A report's picture needs `chromium` on the PATH.")
    with tempfile.TemporaryDirectory() as folder:
        shot = Path(folder) / "screen.png"
        window = [f"--window-size={SCREEN[0]},{SCREEN[1]}", "--force-device-scale-factor=2", "--hide-scrollbars"]
        chromium(*window, f"--screenshot={shot}", page.resolve().as_uri())
        return _loaded(shot)
