import re
import shlex
from pathlib import Path

import pytest
from helpers import SCENARIOS, SIR_TEXT, contents

from epirun.commands.init import examples


def suggested(result):
    return [shlex.split(line)[1:] for line in result.stdout.splitlines() if line.startswith("  epirun ")]


@pytest.mark.parametrize("words", [["--example"], ["--example="]])
def test_without_a_name_the_examples_are_listed(cli, words):
    result = cli("init", *words)
    assert (result.exit_code, contents(".")) == (0, {})
    assert re.search(r"^sir \(simulate, report\)\n    \w.*SIR", result.stdout, re.MULTILINE)
    assert "boarding-school" not in result.stdout and "zingano" not in result.stdout


def test_an_unfinished_scenario_in_a_checkout_is_not_listed(cli, write, monkeypatch):
    write(SIR_TEXT, "scenarios/finished.yaml")
    monkeypatch.setattr(examples, "FOLDER", write("modle: sir", "scenarios/draft.yaml").parent)
    assert re.findall(r"^(\S+) \(", cli("init", "--example").stdout, re.MULTILINE) == ["finished"]
    assert "draft.yaml:1" in cli("init", "--example", "draft").stderr


def test_help_is_not_taken_for_a_name(cli):
    assert cli("init", "--example", "--help").stdout.startswith("Usage:")


@pytest.mark.parametrize("words", [["--example", "sir"], ["--example=sir"], ["--example", "sir.yaml"]])
def test_an_example_is_written_byte_for_byte(cli, words):
    assert cli("init", *words).stdout.startswith("Wrote sir.yaml.")
    assert contents(".") == {"sir.yaml": (SCENARIOS / "sir.yaml").read_bytes()}


@pytest.mark.parametrize(
    ("name", "companions", "commands"),
    [
        ("second-wave-3", ["second-wave-2.yaml", "second-wave-1.yaml"], ["simulate", "sweep", "report"]),
        ("simulated-fit", ["data/simulated.csv", "data/README.md"], ["fit", "report"]),
        ("simulated-rt", ["data/simulated.csv", "data/README.md"], ["rt", "report"]),
        ("simulated-forecast", ["data/simulated.csv", "data/README.md"], ["forecast", "backtest", "report"]),
    ],
)
def test_an_example_comes_with_its_files_and_commands(cli, name, companions, commands):
    result = cli("init", "--example", name)
    assert contents(".") == {file: (SCENARIOS / file).read_bytes() for file in (f"{name}.yaml", *companions)}
    assert all(file in result.stdout for file in companions)
    assert suggested(result) == [[command, f"{name}.yaml"] for command in commands]


@pytest.mark.parametrize(
    ("words", "scenario"),
    [
        (["--example", "second-wave-2", "my work"], "my work/second-wave-2.yaml"),
        (["a/mine.yml", "--example", "second-wave-2"], "a/mine.yml"),
        (["--example", "second-wave-2", "./-b"], "./-b/second-wave-2.yaml"),
    ],
)
def test_a_file_or_folder_may_be_named(cli, words, scenario):
    command = suggested(cli("init", *words))[0]
    assert command == ["simulate", scenario]
    assert cli(*command, "--no-plots").exit_code == 0


@pytest.mark.parametrize("order", [(1, 2), (2, 1), (2, 2)])
def test_examples_share_a_folder_in_any_order(cli, order):
    first, second = (cli("init", "--example", f"second-wave-{number}") for number in order)
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert re.search("second-wave-1.yaml (was|were) there already", second.stdout)
    assert sorted(contents(".")) == ["second-wave-1.yaml", "second-wave-2.yaml"]


@pytest.mark.parametrize("mine", ["simulated-rt.yaml", "data/simulated.csv", "data/README.md", "data"])
def test_a_file_that_differs_stops_all_writing(cli, write, mine):
    write("mine", mine)
    result = cli("init", "--example", "simulated-rt")
    assert (result.exit_code, result.stderr.count(f"{mine} exists already")) == (2, 1)
    assert contents(".") == {mine: b"mine"}


@pytest.mark.parametrize("words", [["sir.yaml"], ["--example", "sir"]])
def test_a_broken_link_is_not_written_through(cli, words):
    Path("sir.yaml").symlink_to("elsewhere.yaml")
    assert cli("init", *words).exit_code == 2
    assert not Path("elsewhere.yaml").exists()


def test_a_failed_write_leaves_no_files(cli, monkeypatch):
    opened = Path.open

    def open_until_full(path, mode="r", *others, **keywords):
        if (path.name, mode) == ("README.md", "xb"):
            raise OSError(28, "No space left on device", str(path))
        return opened(path, mode, *others, **keywords)

    monkeypatch.setattr(Path, "open", open_until_full)
    assert cli("init", "--example", "simulated-rt").exit_code == 1
    assert contents(".") == {}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--example", "second-wav-1"], "Did you mean 'second-wave-1'"),
        (["--example", "zzz"], "`epirun init --example` lists the examples"),
        (["--example", "nine-countries"], "needs data that do not come with epirun"),
        (["--example", "zingano-brazil.yaml"], "needs data that do not come with epirun"),
        (["--example", "../scenarios/sir"], "There is no example"),
        (["--example", SCENARIOS / "sir.yaml"], "There is no example"),
        (["--example", "models/seir-deaths"], "There is no example"),
        (["--example", "second-wave-2", "second-wave-1.yaml"], "needs another file named second-wave-1.yaml"),
        (["sir", "--example"], "No example is named"),
    ],
)
def test_a_wrong_request_is_explained_and_writes_nothing(cli, words, message):
    result = cli("init", *words)
    assert (result.exit_code, contents(".")) == (2, {})
    assert message in result.stderr


def test_the_starter_names_its_own_file(cli):
    assert "epirun simulate a/mine.yaml" in cli("init", "a/mine.yaml").stdout
    assert "epirun check mine.yaml" in Path("a/mine.yaml").read_text(encoding="utf-8")
    assert "a/mine.yaml exists already" in cli("init", "a/mine.yaml/inner").stderr
