"""The tool in tests/manual/, on pages of the tests' own."""

import pytest
from helpers import SIR_TEXT
from manual import __main__ as make_docs
from manual import pages
from manual.comparison import SAMPLED, SOLVED, agree, stale_parts
from manual.pages import Page, PageError
from manual.replay import replay
from PIL import Image

SCENARIO = f"```yaml\n# a.yaml\n{SIR_TEXT}```\n\n"
SIMULATE = "```console\n$ epirun simulate a.yaml --no-plots\n```\n"
OUTPUT = """variant   peak   day        bias
────────────────────────────────
base     3,195    30   -0.04012
There are 279,000 cases by 2020-10-03, and R0 is 0.7.
"""


@pytest.fixture
def guide(write):
    return lambda text: Page(write(text, "guide.md"), is_guide=True)


def updated(page):
    make_docs.update(page)
    return page.text


@pytest.mark.parametrize(
    ("old", "new"),
    [("3,195", "3,196"), ("279,000", "280,000"), ("0.7", "0.6999"), ("-0.04012", "-0.04013"), ("──", "─"), (" ", "\n")],
)
def test_rounding_and_padding_may_differ(old, new):
    assert agree(OUTPUT, OUTPUT.replace(old, new), SOLVED)


@pytest.mark.parametrize(
    ("old", "new"), [("3,195", "3,197"), ("30", "31"), ("279,000", "281,000"), ("0.7", "0.71"), ("10-03", "10-04")]
)
def test_only_sampled_numbers_may_move_further(old, new):
    assert not agree(OUTPUT, OUTPUT.replace(old, new), SOLVED)
    assert agree(OUTPUT, OUTPUT.replace(old, new), SAMPLED)


@pytest.mark.parametrize(
    ("old", "new"),
    [("cases", "deaths"), ("R0", "R1"), ("-0.04", "0.04"), ("3,195", "4,195"), ("10-03", "10-09"), ("   30", "")],
)
def test_even_sampled_output_is_stale_after_a_real_change(old, new):
    assert not agree(OUTPUT, OUTPUT.replace(old, new), SAMPLED)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("The results are", "The tables are"),
        lambda text: text.replace("days: 30", "days: 31"),
        lambda text: text.replace("{I: 10}", "{I: 11}"),
        lambda text: text.replace("The results are in outputs/a/simulate\n", ""),
        lambda text: text.replace("\n6\n", "\n7\n"),
    ],
    ids=["word", "whole number", "results", "dropped line", "python"],
)
def test_an_updated_page_is_current_until_it_is_edited(guide, edit):
    text = updated(guide(f"Before.\n\n{SCENARIO}{SIMULATE}\n```python\nprint(2 * 3)\n```\n\n```text\n```\n\nAfter.\n"))
    assert text.startswith(f"Before.\n\n{SCENARIO}") and text.endswith("```text\n6\n```\n\nAfter.\n")
    assert stale_parts(replay(guide(text))) == ""
    assert "+++ its output now" in stale_parts(replay(guide(edit(text))))


@pytest.mark.parametrize(
    ("marks", "command", "shown"),
    [
        ("", "cat t.csv", "a\nb\nc\nd\n"),
        ("", "head -2 t.csv", "a\nb\n"),
        ("", "ls .", "t.csv\n"),
        ("head=1 tail=2", "cat t.csv", "a\n[...]\nc\nd\n"),
        ("head=1", "cat t.csv", "a\n[...]\n"),
        ("tail=4", "cat t.csv", "a\nb\nc\nd\n"),
        ("silent", "cat t.csv", ""),
    ],
)
def test_a_block_shows_what_its_marks_ask_for(guide, marks, command, shown):
    page = guide(f"```csv t.csv\na\nb\nc\nd\n```\n```console {marks}\n$ {command}\nold\n```\n")
    assert list(replay(page).values()) == [f"$ {command}\n{shown}"]


def test_a_page_that_is_no_guide_runs_its_commands_but_shows_no_output(write):
    page = Page(write("```console\n$ epirun init\n$ cat scenario.yaml\n```\n", "page.md"), is_guide=False)
    assert list(replay(page).values()) == ["$ epirun init\n$ cat scenario.yaml\n"]


def test_a_command_that_is_meant_to_fail_shows_its_error(guide):
    assert "\nerror: " in updated(guide("```console fails\n$ epirun simulate absent.yaml\n```\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIMULATE, "guide.md:1: .* exits with 2"),
        (SCENARIO + SIMULATE.replace("console", "console fails"), "exits with 0"),
        ("```console quiet\n```\n", "'quiet' is no mark"),
        ("```console\n$ pwd\n```\n", "cannot be run"),
        ("```yaml\ndays: 3\n```\n", "names no file"),
        ("```python\nprint(1)\n```\n", "Add a `text` block"),
        ("![Cases](cases.png)\n", "has no source"),
        (f'{SCENARIO}{SIMULATE}![Cases](cases.png "outputs/a/simulate/cases.png")\n', "cases.png is not written"),
    ],
)
def test_a_page_that_cannot_be_followed_says_why(guide, text, message):
    with pytest.raises(PageError, match=message):
        replay(guide(text))


def test_an_image_is_shrunk_and_written_again_only_if_it_changes(guide, tmp_path):
    text = "```python\nfrom PIL import Image\nImage.new('RGB', (1600, 400), 'red').save('plot.png')\n```\n\n"
    text += '![A plot](images/small.png "plot.png")\n'
    file = tmp_path / "images" / "small.png"
    updated(guide(text))
    with Image.open(file) as image:
        assert (image.size, image.mode) == ((800, 200), "P")
        image.save(file, compress_level=0)
    uncompressed = file.read_bytes()
    updated(guide(text))
    assert file.read_bytes() == uncompressed
    updated(guide(text.replace("red", "blue")))
    with Image.open(file) as image:
        assert image.convert("RGB").getpixel((0, 0)) == (0, 0, 255)


def test_one_page_can_be_updated_and_only_images_that_no_page_shows_are_removed(write, tmp_path, monkeypatch):
    for module, name, folder in [(make_docs, "ROOT", ""), (pages, "ROOT", ""), (pages, "IMAGES", "docs/images")]:
        monkeypatch.setattr(module, name, tmp_path / folder)
    readme = write("```console\n$ epirun models\n```\n", "README.md")
    write('![Kept](images/kept.png "plot.png")\n', "docs/other.md")
    kept, unused = write("", "docs/images/kept.png"), write("", "docs/images/unused.png")
    assert "There is no page absent" in make_docs.main(["absent"])
    assert make_docs.main(["README"]) == 0
    assert "seir" in readme.read_text(encoding="utf-8")
    assert kept.exists() and not unused.exists()
    assert "plot.png is not written" in make_docs.main([])
