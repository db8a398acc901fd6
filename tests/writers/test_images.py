import io
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from helpers import SIR, SIR_TEXT, contents
from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure
from matplotlib.image import imread

import epirun
from epirun.writers import fonts, images

NAMES = ("北京市", "とうきょう", "दिल्ली")


@pytest.fixture
def system_fonts(monkeypatch):
    """A machine with matplotlib's own fonts alone. Whatever is put into the list is installed after its first use."""
    installed, manager = [], font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if get_data_path() in font.fname])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)

    def forget():
        for cached in (fonts.installed_fonts, fonts._cover, manager._findfont_cached):
            cached.cache_clear()

    forget()
    yield installed
    forget()


def solid_font(path, letters):
    """A font that draws each of the letters as a filled square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    builder.setupHorizontalHeader(ascent=1000, descent=0)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def black_pixels(text):

    def draw():
        figure = Figure(figsize=(8, 2))
        figure.text(0.05, 0.3, text, fontsize=72)
        return figure

    return (imread(io.BytesIO(images.render(draw, dpi=72).content))[..., 0] < 0.5).sum()


@pytest.mark.parametrize("name", NAMES[:2])
def test_a_name_is_drawn_in_an_installed_font_that_has_it(name, system_fonts, finished_plots, tmp_path):
    system_fonts += [solid_font(tmp_path / f"Solid{index}.ttf", text) for index, text in enumerate(NAMES)]
    (tmp_path / "broken.ttf").write_text("no font")
    system_fonts.append(str(tmp_path / "broken.ttf"))
    assert black_pixels(name) == pytest.approx(len(name) * 72**2, rel=0.03)
    assert fonts.lettering_warnings(" ".join(NAMES[:2])) == []


@pytest.mark.slow
def test_names_that_no_font_has_get_one_warning(system_fonts, tmp_path):
    system_fonts.append(solid_font(tmp_path / "Solid.ttf", NAMES[0]))
    scenario = SIR | {"variants": {name: {} for name in (*NAMES, "Kraków")}}
    for command in (epirun.simulate, epirun.report):
        (warning,) = [w for w in command(scenario, out=tmp_path / command.__name__).warnings if "font" in w]
        assert f"the letters of {NAMES[2]} and {NAMES[1]}, so" in warning
    assert epirun.simulate(scenario, out=tmp_path / "none", plots=False).warnings == ()


FORKED = """
from pathlib import Path
from epirun.writers import fonts, images, style
images.may_fork, fonts.installed_fonts = True, dict
def titled(text):
    figure, _ = style.new_figure()
    style.title(figure, text)
    return figure
figures = {Path("a.png"): lambda: titled("plain"), Path("b.png"): lambda: titled("\\u5317")}
print(ascii(images.write_images(figures, 2, lambda done: None)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_the_warning_comes_back_from_another_process(tmp_path):
    found = subprocess.run([sys.executable, "-c", FORKED], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "letters of \\u5317," in found.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.png"]


@pytest.mark.slow
def test_a_format_replaces_the_other_and_keeps_text_as_text(cli, write):
    write(SIR_TEXT + "variants: {lockdown: {}, other: {}}")
    folder = Path("outputs/scenario/simulate")
    stems = {}
    for suffix, words in ((".png", ()), (".pdf", ("--plot-format", "pdf")), (".svg", ("--plot-format", "svg"))):
        assert cli("simulate", "scenario.yaml", *words).exit_code == 0
        plots = {Path(name): held for name, held in contents(folder).items() if name[-4:] in (".png", ".pdf", ".svg")}
        assert {path.suffix for path in plots} == {suffix}
        stems[suffix] = {path.with_suffix("") for path in plots}
        if suffix == ".pdf":
            assert all(held.startswith(b"%PDF") and b"/Type3" not in held for held in plots.values())
    assert stems[".png"] == stems[".pdf"] == stems[".svg"]
    assert "lockdown" in ElementTree.parse(folder / "cases.svg").getroot().itertext()
    assert "cases.svg" in json.loads((folder / "run.json").read_bytes())["files"]
    assert cli("rerun", folder, "--plot-format", "svg").exit_code == 0
    assert Path("outputs/scenario/rerun/cases.svg").read_bytes() == (folder / "cases.svg").read_bytes()


def test_an_unknown_format_is_refused(refused):
    assert "--plot-format: There is no plot format 'jpg'" in refused(SIR_TEXT, "--plot-format", "jpg")
