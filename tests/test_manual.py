"""The manual's examples run, its output is current, its links lead somewhere, and its reference is complete."""

import os
import re
from pathlib import Path

import pytest
import typer
from helpers import ROOT, scenario_keys
from manual.comparison import stale_parts
from manual.pages import IMAGES, Page, manual, unused_images
from manual.replay import replay
from matplotlib.figure import Figure

from epirun.cli.app import build_app
from epirun.workflows import runner

PAGES = manual()
CONTENTS = ROOT / "docs" / "README.md"
REFERENCE = " ".join(page.text for page in PAGES if page.path.parent.name == "reference")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.path.relative_to(ROOT).as_posix())


@pytest.fixture
def empty_plots(monkeypatch):
    """Each plot's file is written, but stays empty, since drawing would take most of the time."""

    def write_images(figures, *_options):
        for path in figures:
            path.touch()
        return []

    # For the plots inside a report, and those of a page's own Python.
    def save(_figure, target, **_options):
        if isinstance(target, str | os.PathLike):
            Path(target).touch()

    monkeypatch.setattr(runner, "write_images", write_images)
    monkeypatch.setattr(Figure, "savefig", save)


@pytest.mark.slow
@every_page
def test_the_page_runs_and_shows_its_real_output(page, kernel, empty_plots, request):
    if "```console public" in page.text:
        request.getfixturevalue("public_data")
    if diff := stale_parts(replay(page)):
        pytest.fail(f"{page.path.name} is stale. Run `make docs`, and check its prose.\n{diff}", pytrace=False)


@every_page
def test_every_link_leads_somewhere(page):
    for link in page.links():
        path, _, anchor = link.partition("#")
        target = page.path.parent / path if path else page.path
        assert target.exists(), link
        assert not anchor or anchor in Page(target, is_guide=False).anchors(), link


def test_the_contents_list_every_page():
    listed = {(CONTENTS.parent / link).resolve() for link in Page(CONTENTS, is_guide=False).links()}
    assert [page.path for page in PAGES[1:] if page.path not in {CONTENTS, *listed}] == []


def test_the_images_are_those_that_the_pages_show():
    files = [picture.file for page in PAGES for picture in page.pictures()]
    assert [file.name for file in files if not file.exists()] == [], "Run `make docs`."
    assert unused_images() == [], "Run `make docs`."
    assert len(set(files)) == len(files), "Two images share a file, and would overwrite each other."


def test_the_images_are_small():
    sizes = {path.name: path.stat().st_size for path in IMAGES.iterdir()}
    assert {name: size for name, size in sizes.items() if size > 100_000} == {}
    assert sum(sizes.values()) < 1_000_000


def test_every_key_is_in_the_reference():
    assert [key for key in scenario_keys() if not re.search(rf"`{key}`|\b{key}: ", REFERENCE)] == []


def test_every_flag_is_in_the_reference():
    app = typer.main.get_command(build_app())
    options = [option for command in (app, *app.commands.values()) for option in command.params]
    flags = {flag for option in options for flag in option.opts if flag.startswith("--")}
    assert flags
    assert sorted(flags - set(re.findall(r"--[\w-]+", REFERENCE))) == []
