import os
import re
import shlex
import socket
import subprocess
import sys

import pytest
import typer
from helpers import ROOT
from typer.testing import CliRunner

from epirun.cli.app import build_app
from epirun.workflows.registry import COMMANDS

# The empty name is the program's own page.
PAGES = ["", *COMMANDS]


def help_page(name):
    result = CliRunner().invoke(build_app(), [*name.split(), "--help"], terminal_width=80)
    assert result.exit_code == 0
    return result.stdout


def examples(name):
    """The commands of each example, as a shell would read them from the page."""
    shown = help_page(name).partition("\nExamples:\n")[2].replace("\\\n", "")
    return [[line.strip() for line in example.splitlines()[1:]] for example in shown.split("\n\n") if example]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_80_columns_and_shows_no_types(name):
    page = help_page(name)
    assert max(map(len, page.splitlines())) <= 80
    assert not re.findall(r"<[\w\[\]]+>|\[\[|\{FILE|\b(?:TEXT|PATH|INTEGER|BOOLEAN)\b", page)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_explains_every_option_and_argument(name):
    page = " ".join(help_page(name).split())
    for parameter in typer.main.get_command(build_app()).commands[name].params:
        if parameter.param_type_name == "argument":
            assert f"{parameter.metavar.strip('[].')} is " in page
        else:
            assert parameter.opts[0] in page and parameter.help.split()[-1] in page


def test_the_main_page_lists_every_command_and_is_shown_without_one(cli):
    assert re.findall(r"^  ([a-z]+)  ", help_page(""), re.MULTILINE) == list(COMMANDS)
    assert "Share the results:" in cli().output


@pytest.mark.parametrize("name", PAGES)
def test_a_page_ends_with_examples_of_its_command(name):
    assert 1 <= len(examples(name)) <= 3
    for commands in examples(name):
        assert any(command.startswith(f"epirun {name}") for command in commands)


@pytest.mark.slow
@pytest.mark.parametrize(
    "commands",
    [pytest.param(commands, id=f"{name}-{i}") for name in PAGES for i, commands in enumerate(examples(name), 1)],
)
def test_an_example_runs_in_an_empty_folder_without_a_network(commands, cli, monkeypatch, request):
    if any(command.startswith("epirun fit") for command in commands):
        request.getfixturevalue("kernel")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("The example uses the network."))
    for command in commands:
        program, *words = shlex.split(command)
        if program == "epirun" and ">" not in words:
            result = cli(*words)
            assert result.exit_code == 0, f"{command}\n{result.stderr}"
        else:
            script = f'epirun() {{ {shlex.quote(sys.executable)} -m epirun "$@"; }}; {command}'
            subprocess.run(script, shell=True, check=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
