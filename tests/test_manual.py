"""Every example in the manual runs, and every key is in it."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, SCENARIOS, scenario_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Without the kernel their fits and sweeps take minutes.
HEAVY = ("tutorial.md", "waves.md", "fit.md")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, cli, capsys, request):
    if page.name in HEAVY:
        request.getfixturevalue("kernel")
    shutil.copytree(SCENARIOS, "scenarios")
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "yaml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "text":
            assert capsys.readouterr().out == text
        for line in text.splitlines() if language == "console" else ():
            _prompt, _program, *words = shlex.split(line)
            result = cli(*words, *["--no-plots"] * (words[0] != "init"))
            assert result.exit_code == 0, f"{line}\n{result.stderr}"


def test_every_key_is_in_the_manual():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [key for key in scenario_keys() if not re.search(rf"`{key}`|\b{key}: ", text)] == []


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, _, anchor in re.findall(r"\]\(([^)#]*)(#([^)]*))?\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
