"""The packages that users install, built from a checkout in which a user has been at work."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from helpers import ROOT, SCENARIOS, SIR_TEXT

ADDED = {
    "added.yaml": SIR_TEXT.replace("model: sir", "model: models/added.yaml"),
    "models/added.yaml": "extends: sir",
}
STRAYS = {
    "boarding_school_1978.csv": "stray",
    "data/patients.csv": "stray",
    "outputs/sir/simulate/daily.csv": "stray",
    "mine.yaml": "description: stray\ndata: {cases: {file: data/patients.csv}}",
}
# In one process, since each start of epirun takes most of a second.
CHECK_EACH = """
import contextlib, sys, tempfile
import epirun
from epirun.cli.app import build_app

print(epirun.__file__)
for name in sys.argv[1:]:
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        for words in (["init", "--example", name], ["check", f"{name}.yaml", "--no-plots"]):
            assert not build_app()(words, standalone_mode=False), words
"""


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def build(project, target):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", target, "-d", target], cwd=project, check=True)
    return next((project / target).iterdir())


def members(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("epirun", "scenarios"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(ROOT / name, folder)
    save(folder / "scenarios", ADDED)
    for words in (["init", "--quiet"], ["add", "scenarios"]):
        subprocess.run(["git", *words], cwd=folder, check=True)
    save(folder / "scenarios", STRAYS)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout):
    return build(checkout, "wheel")


@pytest.mark.slow
def test_every_example_is_written_and_checked_from_the_wheel_alone(wheel, tmp_path, cli):
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "EPIRUN_DATA": ""}

    def python(*words):
        return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)

    def names(listing):
        return set(re.findall(r"^(\S+) \(", listing, re.MULTILINE))

    listed = names(python("-m", "epirun", "init", "--example").stdout)
    assert listed == names(cli("init", "--example").stdout) | {"added", "sir", "simulated-fit"}
    assert listed == {path.stem for path in (tmp_path / "site").rglob("scenarios/*.yaml")}
    checked = python("-c", CHECK_EACH, *listed)
    assert checked.returncode == 0, checked.stderr
    assert checked.stdout.startswith(str(tmp_path / "site"))
    assert checked.stdout.count(" is valid, with ") == len(listed)
    assert "needs data that do not come with" in python("-m", "epirun", "init", "--example", "boarding-school").stderr


def test_the_wheel_has_no_stray_file_and_no_scenario_that_needs_a_download(wheel):
    packed = {name: content for name, content in members(wheel).items() if "/scenarios/" in name}
    assert "epirun/commands/init/scenarios/data/simulated.csv" in packed
    assert [name for name, content in packed.items() if re.search(rb"\b(stray|mine|sha256)\b", content)] == []


@pytest.mark.slow
def test_the_sdist_has_every_scenario_and_no_stray_file_and_gives_the_same_wheel(checkout, wheel, tmp_path):
    shutil.unpack_archive(build(checkout, "sdist"), tmp_path)
    [unpacked] = tmp_path.iterdir()
    assert all((unpacked / "scenarios" / path.name).exists() for path in SCENARIOS.glob("*.yaml"))
    assert not any((unpacked / "scenarios" / name).exists() for name in STRAYS)
    assert members(build(unpacked, "wheel")) == members(wheel)


def test_nothing_in_the_wheel_sends_pip_to_an_index_for_epirun(wheel):
    by_name = re.compile(rb"(Requires-Dist:|\binstall(\s+-\S+)*)\s+['\"]?epirun\b")
    assert [name for name, content in members(wheel).items() if by_name.search(content)] == []


def test_each_extra_holds_the_one_before_without_naming_epirun():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    assert set(extras["cluster"]) <= set(extras["test"]) <= set(extras["dev"])
    assert "epirun" not in str(extras)
