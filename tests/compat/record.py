"""Writes the numbers of scenarios that have none yet, and adds new names and flags to interface.json."""

import json
from pathlib import Path

import numpy as np
import typer

import epirun
from epirun.cli.app import build_app
from epirun.scenario.load import load_scenario
from epirun.workflows.registry import PARTS

HERE = Path(__file__).parent


def numbers(path):
    """By command, table and column: the number of rows, and some of the values."""
    scenario, found = load_scenario(path), {}
    chosen = {command: scenario.having(part.key).variants for command, part in PARTS.items()}
    for command, variants in (chosen if any(chosen.values()) else {"read_data": scenario.variants}).items():
        tables = getattr(epirun, command)(path, variants=[each.name for each in variants]).tables if variants else {}
        for name, table in tables.items():
            for key, column in table.items() if "/" not in name else ():
                rows = np.unique(np.linspace(0, len(column) - 1, 9).astype(int))
                values = column[rows].tolist() if column.dtype.kind in "fi" else list(map(str, column[rows]))
                found[f"{command} {name} {key}"] = [len(column), *values]
    return found


def interface():
    commands = typer.main.get_command(build_app()).commands
    flags = {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in commands.items()
    }
    return {"python": sorted(epirun.__all__), **flags}


def save(path, lists):
    lines = (f"{json.dumps(key)}: {json.dumps(values)}" for key, values in lists.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    for scenario in HERE.glob("*.yaml"):
        if not (target := HERE / "numbers" / f"{scenario.stem}.json").exists():
            save(target, numbers(scenario))
    before, now = json.loads((HERE / "interface.json").read_text()), interface()
    save(HERE / "interface.json", {key: sorted({*before.get(key, []), *now.get(key, [])}) for key in before | now})
