import datetime
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from helpers import SCENARIOS, SIR_TEXT, read_csv
from PIL import Image

import epirun
from epirun.cli.display import show_table
from epirun.results import table_from_rows


@pytest.mark.slow
def test_init_then_simulate_writes_the_files_of_the_contract(cli, finished_plots):
    assert cli("init").exit_code == 0
    assert cli("init").exit_code == 2
    result, folder = cli("simulate", "scenario.yaml"), Path("outputs/scenario/simulate")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "no-lockdown" in result.stdout
    rows = read_csv(folder / "daily.csv")
    assert list(rows[0]) == ["variant", "day", "date", *"SEIRD", "cases", "deaths", "Rt", "R_eff", "beta"]
    assert (len(rows), rows[1]["date"]) == (720, "2026-01-06")
    assert read_csv(folder / "variants/lockdown.csv") == rows[:240]
    for name in ("cases", "deaths", "rt", "compartments", "variants/lockdown"):
        assert len(Image.open(folder / f"{name}.png").getcolors(1 << 20)) > 100
    record = json.loads((folder / "run.json").read_text())
    assert {"scenario", "inputs", "versions", "seeds", "warnings", "engine"} <= record.keys()


def test_help_imports_nothing_slow():
    script = "import sys, atexit; from epirun.cli.app import main; atexit.register(lambda: print(*sys.modules)); main()"
    shown = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True).stdout
    assert "simulate" in shown
    assert not {"scipy", "matplotlib", "llvmlite", "polars"} & set(shown.split())


@pytest.mark.slow
def test_a_plain_simulation_imports_no_reader_of_series_and_no_random_numbers(write, kernel):
    script = "import sys, epirun; epirun.simulate(sys.argv[1], engine='kernel'); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script, write(SIR_TEXT)], capture_output=True, text=True, check=True)
    assert not {"numpy.random", "epirun.data.request", "epirun.data.code_pages"} & set(shown.stdout.split())


def test_version_and_models(cli):
    assert cli("--version").stdout == f"epirun {epirun.__version__}\n"
    assert all(f"{name}:" in cli("models").stdout for name in ("sir", "seir", "seiird", "seird", "seir-vital"))
    assert yaml.safe_load(cli("models", "sir").stdout)["compartments"] == ["S", "I", "R"]
    assert "Did you mean 'seir'" in cli("models", "SEIR").stderr


def as_json(value):
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return [as_json(each) for each in value]
    return str(value) if isinstance(value, datetime.date) else value


def test_the_schema_accepts_every_example_and_refuses_a_misspelling(cli):
    import jsonschema

    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    for path in (*SCENARIOS.glob("*.yaml"), *Path(__file__).parents[1].glob("compat/*.yaml")):
        validator.validate(as_json(yaml.safe_load(path.read_text(encoding="utf-8"))))
    assert not validator.is_valid({"interventons": {}})
    assert validator.schema["$defs"]["LayerSection"]["properties"]["weight"]["default"] == "1"


def test_check_describes_and_runs_nothing(cli, write):
    result = cli("check", write(SIR_TEXT))
    assert "dI/dt = infection - recovery" in result.stdout
    assert "R0 is 2.5, the herd-immunity threshold is 60.0%" in result.stdout
    assert sorted(path.name for path in Path("outputs").rglob("*.*")) == ["diagram.png", "run.json", "summary.csv"]


@pytest.mark.parametrize(
    "extra",
    [
        "parameters: {Rt: -1}",
        "sweep: {vary: {beta: {values: [1]}}}",
        "rt: {method: ratio, cases: absent}",
        "data: {a: {file: absent.csv, kind: new}}",
        "draws: absent.csv",
    ],
)
def test_check_finds_what_other_commands_would_refuse(refused, extra):
    assert "scenario.yaml:5" in refused(SIR_TEXT + extra, command="check")


def test_quiet_shows_only_warnings_and_several_scenarios_get_a_folder_each(cli, write):
    late = SIR_TEXT + "interventions: {late: {from: 99, set: {Rt: 1}}}"
    result = cli("simulate", write(SIR_TEXT, "a.yaml"), write(late, "b.yaml"), "--quiet", "--no-plots", "--out", "o")
    assert (result.stdout, result.stderr.count("warning:")) == ("", 1)
    assert Path("o/a/simulate/daily.csv").exists() and Path("o/b/simulate/daily.csv").exists()


def test_the_terminal_shows_days_as_dates_and_the_table_keeps_their_numbers(cli, write):
    write(SIR_TEXT + "start: 2026-01-05\nmetrics: {many: {first_day: I, above: 100}}")
    shown = cli("simulate", "scenario.yaml", "--no-plots").stdout
    (row,) = read_csv("outputs/scenario/simulate/summary.csv")
    assert row["many"] == "7" and re.search(r"^base +2026-01-12", shown, re.MULTILINE)


def test_a_missing_scenario_points_to_the_examples(cli):
    assert "`epirun init --example` lists" in cli("simulate", "sir.yaml").stderr


def test_each_part_of_a_split_table_says_which_row_is_which(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    rows = ({"variant": "base", "method": method} | {f"score_{n}": 0.5 for n in range(5)} for method in ("one", "two"))
    show_table(table_from_rows(rows))
    headings = [line.split() for line in capsys.readouterr().out.splitlines() if "score_" in line]
    assert len(headings) > 1 and all(words[:2] == ["variant", "method"] for words in headings)
