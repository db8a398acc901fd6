import json
import shutil
from pathlib import Path

import pytest
from helpers import SCENARIOS, SIR_TEXT

FORECAST = "data: {c: {file: c.csv, column: cases, kind: new}}\nforecast: {cases: c}\n"


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        (
            "simulate",
            SIR_TEXT + "variants: {baseline: {}, b: {parameters: {T_inf: 3}}, c: {}}",
            "--set Rt=3 --variant b",
        ),
        ("simulate", SIR_TEXT + "stochastic: {runs: 20, seed: 5}", ""),
        ("sweep", SIR_TEXT, "--vary Rt=1:3 --design lhs --samples 9"),
        ("forecast", FORECAST, "--weeks 2"),
        ("backtest", FORECAST, "--dates 2020-05-04:2020-05-18"),
        ("data", FORECAST, ""),
        ("report", SIR_TEXT, ""),
    ],
)
def test_a_run_repeats_from_its_record_alone(cli, write, command, text, words):
    shutil.copy(SCENARIOS / "data/simulated.csv", "c.csv")
    assert cli(command, write(text), *words.split(), "--no-plots", "--out", "first").exit_code == 0
    Path("scenario.yaml").unlink()
    shutil.copy("first/run.json", "run.json")
    shutil.rmtree("first")
    result = cli("rerun", "run.json", "--no-plots")
    assert result.exit_code == 0 and "every table is identical" in result.stdout


def test_it_says_which_inputs_versions_and_numbers_differ(cli, write):
    data = write((SCENARIOS / "data/simulated.csv").read_text(), "project/c.csv")
    cli("forecast", write(FORECAST, "project/s.yaml"), "--no-plots", "--out", "project/out")
    Path("project").rename("moved")
    assert "unchanged at" in cli("rerun", "moved/out", "--no-plots").stdout
    Path("moved").rename("project")

    record = json.loads(Path("project/out/run.json").read_text())
    Path("project/out/run.json").write_text(json.dumps(record | {"versions": {"numpy": "1.0"}}))
    data.write_text(data.read_text() + "2020-09-21,4000,30\n")
    result = cli("rerun", "project/out/run.json", "--no-plots")
    assert result.exit_code == 1 and "value in forecast by" in result.stderr
    assert "c.csv differs" in result.stdout and "was 1.0" in result.stdout


def test_the_other_engine_agrees_though_not_to_the_last_digit(cli, write, kernel):
    cli("simulate", write(SIR_TEXT), "--no-plots", "--out", "out")
    record = json.loads(Path("out/run.json").read_text())
    record["options"]["engine"] = "scipy"
    assert "agree within" in cli("rerun", write(json.dumps(record), "run.json"), "--no-plots").stdout


@pytest.mark.parametrize("text", ["", "{", "[]", "{}", '{"format": 99}'])
def test_what_is_no_record_is_refused(cli, write, text):
    result = cli("rerun", write(text, "run.json"))
    assert result.exit_code == 2 and "run.json" in result.stderr
