"""What docs/architecture.md says of the source, where ruff and import-linter cannot check it."""

import ast
import re
from collections import Counter

import pytest
from helpers import ROOT

from epirun.workflows.registry import COMMANDS, FUNCTIONS

SOURCE = ROOT / "epirun"


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, kind)]


def test_the_registry_lists_every_folder_of_commands():
    assert {path.parent.name for path in SOURCE.glob("commands/*/cli.py")} == COMMANDS.keys()


def test_type_checkers_see_every_function_of_the_registry():
    imports = {node.names[0].asname: node.module for node in nodes(SOURCE / "__init__.py", ast.ImportFrom)}
    for function, command in FUNCTIONS.items():
        assert imports.get(function) == command.module().__name__


@pytest.mark.slow
def test_no_two_classes_share_a_name():
    names = Counter(node.name for path in SOURCE.rglob("*.py") for node in nodes(path, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([a-z_/]+/[a-z_0-9]+\.py)`", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"))
    assert named
    assert [name for name in named if not (SOURCE / name).exists() and not (ROOT / name).exists()] == []
