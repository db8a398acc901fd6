import contextlib
import copy
import json
import shutil
from pathlib import Path

import pytest
from helpers import SCENARIOS, SIR_TEXT

import epirun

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


@pytest.mark.parametrize(
    "text", ["", "{", "[]", "{}", '{"format": 99}', '{"a": ' * 600 + "1" + "}" * 600], ids=range(6)
)
def test_what_is_no_record_is_refused(cli, write, text):
    result = cli("rerun", write(text, "run.json"))
    assert result.exit_code == 2 and "run.json" in result.stderr


@pytest.fixture
def record(cli, write):
    cli("simulate", write(SIR_TEXT), "--no-plots", "--out", "out", "--set", "Rt=3")
    return json.loads(Path("out/run.json").read_text())


def places(value, keys=()):
    """The path to each value, and the value. Of the many checksums, the first stands for all."""
    inner = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, each in list(inner)[: 1 if keys[:1] == ("checksums",) else None]:
        yield (*keys, key), each
        yield from places(each, (*keys, key))


def with_value(record, keys, value):
    changed = holder = copy.deepcopy(record)
    for key in keys[:-1]:
        holder = holder[key]
    holder[keys[-1]] = value
    return changed


def test_a_wrong_type_anywhere_is_refused(record, write):
    # `--set` overrides the scenario's own value of the same name.
    record["options"]["set"], accepted = {"T_inf": 4}, []
    for keys, right in places(record):
        # In a scenario, a number is as good as its text, and `null` removes a key.
        is_typed_by_hand = keys[0] == "scenario" or keys[:2] == ("options", "set")
        for wrong in ([[1]], {"a": [[1]]}, "?", True, *([] if is_typed_by_hand else [None, 1.5])):
            if (isinstance(right, str) and wrong == "?") or (keys == ("scenario", "name") and wrong is True):
                continue
            with contextlib.suppress(epirun.InputError):
                epirun.rerun(write(json.dumps(with_value(record, keys, wrong)), "run.json"))
                accepted.append((keys, wrong))
    assert accepted == []


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        (["checksums"], {}, "no checksums"),
        (["checksums"], {"daily": {}}, "`checksums.daily` cannot be {}"),
        (["checksums"], {"daily": {"S": "0 0 0"}, "other": 3}, "`checksums.other` cannot be 3"),
        (["checksums", "daily", "S"], "30 nan nan", "`checksums.daily.S`"),
        (["checksums", "daily", "S"], "30", "`checksums.daily.S`"),
        (["options", "set"], ["Rt=3"], "`options.set`"),
        (["inputs"], {"a\0b": "0" * 64}, "`inputs"),
        (["files"], {}, "lists no tables"),
    ],
)
def test_damage_is_named(cli, write, record, keys, value, words):
    result = cli("rerun", write(json.dumps(with_value(record, keys, value)), "run.json"))
    assert result.exit_code == 2 and words in result.stderr and "agree" not in result.stdout
    assert not Path("outputs").exists()


def test_a_table_without_checksums_is_not_said_to_agree(cli, write, record):
    del record["checksums"]["daily"]
    record["files"]["daily.csv"] = "0" * 64
    result = cli("rerun", write(json.dumps(record), "run.json"), "--no-plots")
    assert result.exit_code == 2 and "no checksums of daily.csv" in result.stderr


def test_a_run_without_numbers_is_not_said_to_agree(cli, write):
    shutil.copy(SCENARIOS / "data/simulated.csv", "c.csv")
    cli("check", write(FORECAST), "--out", "out")
    result = cli("rerun", "out")
    assert result.exit_code == 0 and "no numbers to compare" in result.stdout and "agree" not in result.stdout
