"""Scenario files as people write and save them."""

import numpy as np
import pytest
from helpers import SIR, SIR_TEXT, daily, read_csv, row_of, summary

import epirun


@pytest.mark.parametrize(
    ("extra", "line", "words"),
    [
        ("interventons: {}", 5, "Did you mean 'interventions'"),
        ("varients: {}", 5, "Did you mean 'variants'"),
        ("T_inf: 3", 5, "A parameter goes under `parameters`"),
        ("days: 40", 5, "twice"),
        ("parameters:\n  beta: 0.3", 6, "has no effect"),
        ("parameters:\n  Rt: 2,5", 6, "comma"),
        ("parameters:\n\tRt: 2", 6, "tab"),
        ("parameters:\n  Rt: 2 * c0", 6, "'c0' is not defined"),
        ("parameters:\n  Rt: a\n  a: Rt", 7, "depends on itself"),
        ("parameters:\n  Rt: __import__('os').getpid()", 6, "Rt|import"),
        ("interventions:\n  a: {from: 20, until: 10, set: {Rt: 1}}", 6, "before it begins"),
        ("interventions:\n  a: {from: 2020-03-01, set: {Rt: 1}}", 6, "start"),
        ("interventions:\n  a: {set: {Rt: 1}}\n  b: {from: 3, set: {Rt: 2}}", 7, "both set 'Rt'"),
        ("metrics:\n  cases: {total: cases}", 6, "name of another column"),
        ("metrics:\n  a: {peak: casse}", 6, "Did you mean 'cases'"),
        ("variants:\n  a: {name: b}", 6, "name"),
        ("baseline: nothing", 5, "is not a variant"),
        ("format: 2", 5, "Upgrade"),
    ],
)
def test_bad_input_is_refused_with_its_line_and_a_remedy(refused, extra, line, words):
    message = refused(SIR_TEXT + extra)
    assert f"scenario.yaml:{line}:" in message
    assert any(each in message for each in words.split("|"))


def test_a_faulty_start_is_one_error(refused):
    message = refused(SIR_TEXT + "start: 01/03/2020\ninterventions: {a: {from: 2020-03-20, set: {Rt: 1}}}")
    assert message.count("error:") == 1 and "year-month-day" in message


def test_all_faults_are_given_at_once(refused):
    message = refused("model: sir\npopulation: 100\ndayz: 30\ninitial: {Infectd: 1, I: 500}\nparameters: {Rt: 1 +}\n")
    assert all(
        words in message for words in ("'dayz'", "'Infectd' is not a compartment", "more than the population", ":5:")
    )


@pytest.mark.parametrize(
    "text",
    [
        SIR_TEXT.replace("30", "1e9"),
        SIR_TEXT + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else '1'] * 9)}]\n" for n in range(12)),
        SIR_TEXT + "description: " + "[" * 5000 + "]" * 5000,
        SIR_TEXT + "description: " + "x" * 30_000_000,
        SIR_TEXT + "extends: scenario.yaml",
        SIR_TEXT + "description: !!python/object/apply:os.getpid []",
        "",
        "- a list",
    ],
    ids=["days", "aliases", "depth", "size", "circle", "tag", "empty", "list"],
)
def test_what_is_past_a_limit_or_no_scenario_is_refused(refused, text):
    assert refused(text).startswith("error: scenario.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_work_as_windows_saves_them(cli, tmp_path, encoding):
    text = SIR_TEXT + "variants:\n  Zürich: {}\n  NO: {}\n  01001: {}\n"
    (tmp_path / "ñ.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert cli("simulate", "ñ.yaml", "--no-plots").exit_code == 0
    assert [row["variant"] for row in read_csv("outputs/ñ/simulate/summary.csv")] == ["Zürich", "NO", "01001"]


def test_a_comma_inside_a_one_line_mapping(write):
    found = daily(write(SIR_TEXT + "parameters: {Rt: max(1, min(2, 3)), T_inf: 3}"))
    assert found["Rt"][0] == 2


@pytest.mark.parametrize("rate", ["beta * I", "beta * S * I / N"])
def test_a_rate_that_grows_with_the_population_draws_a_warning(rate):
    model = {
        "extends": "sir",
        "parameters": {"beta": 1e-6},
        "flows": {"infection": {"from": "S", "to": "I", "rate": rate}},
    }
    assert any("grows with the population" in each for each in epirun.simulate(SIR | {"model": model}).warnings)


@pytest.mark.parametrize("rate", ["max(0.3, 1 - I / 2e4) * I / N", "(1 - R / 2e4) * I / N", "I / (1e6 - R)"])
def test_a_subtraction_of_people_draws_no_such_warning(rate):
    model = {"extends": "sir", "flows": {"infection": {"from": "S", "to": "I", "rate": f"Rt / T_inf * {rate}"}}}
    assert not epirun.simulate(SIR | {"days": 10, "model": model}).warnings


def test_a_run_with_nobody_infected_draws_a_warning():
    assert "`initial`" in epirun.simulate({"model": "sir", "population": 100, "days": 5}).warnings[0]


def test_layers_merge_in_order(write):
    write(SIR_TEXT + "parameters: {Rt: 2, T_inf: 5}\ninterventions: {a: {multiply: {Rt: 0.5}}}", "base/parent.yaml")
    metrics = "metrics: {r: {value: Rt}, d: {value: T_inf}}\n"
    variants = "variants: {same: {}, own: {parameters: {Rt: 4}}, free: {interventions: {a: null}}}"
    path = write("extends: base/parent.yaml\nparameters: {Rt: 3}\n" + metrics + variants)
    table = epirun.simulate(path).tables["summary"]
    assert (table["r"].tolist(), table["d"].tolist()) == ([1.5, 2, 3], [5, 5, 5])
    assert epirun.simulate(path, set={"Rt": 6}).tables["summary"]["r"].tolist() == [3, 3, 6]


@pytest.mark.parametrize(
    "words", [["--set", "beta=1"], ["--set", "Rt"], ["--set", "initial.X=1"], ["--variant", "x"], ["--jobs", "0"]]
)
def test_bad_options_are_refused(refused, words):
    assert words[0] in refused(SIR_TEXT, *words)


def test_metrics_are_those_of_the_daily_table(engine):
    metrics = {
        "top": {"peak": "I", "until": 20},
        "when": {"peak_day": "I"},
        "sum": {"total": "cases", "from": 10, "through": 12},
        "last": {"final": "cases"},
        "over": {"first_day": "I", "below": 20},
        "begun": {"first_day": "I", "above": 20},
        "then": {"value": "R + I", "at": "over"},
        "never": {"first_day": "I", "above": 1e7},
        "outside": {"peak": "I", "from": 500},
        "lowest_r": {"final": "R_eff"},
    }
    result = epirun.simulate(SIR | {"metrics": metrics}, engine=engine)
    rows, found = result.tables["daily"], row_of(result.tables["summary"], variant="base")
    peak = rows["I"].argmax()
    over = peak + np.argmax(rows["I"][peak:] < 20)
    expected = [
        rows["I"][19],
        peak,
        rows["cases"][10:13].sum(),
        rows["cases"][99],
        over,
        2,
        1e6 - rows["S"][over],
        np.nan,
        np.nan,
    ]
    assert list(found.values())[1:-1] == pytest.approx(expected, nan_ok=True)
    assert found["lowest_r"] == pytest.approx(2.5e-6 * summary(SIR)["final_S"])
    assert sum("is empty" in each for each in result.warnings) == 2
    swept = epirun.sweep(SIR | {"metrics": metrics}, vary={"Rt": [2.5]}, engine=engine).tables["sweep"]
    assert [swept[name][0] for name in metrics] == pytest.approx(list(found.values())[1:], nan_ok=True)


def test_a_baseline_gives_what_is_averted_even_if_it_is_not_chosen():
    scenario = SIR | {
        "model": "seird",
        "baseline": "usual",
        "variants": {"usual": {}, "low": {"parameters": {"beta": 0.1}}},
    }
    table = epirun.simulate(scenario).tables["summary"]
    for name in ("cases", "deaths"):
        assert table[f"{name}_averted"] == pytest.approx(table[f"total_{name}"][0] - table[f"total_{name}"])
    assert summary(scenario, variants=["low"])["cases_averted"] == table["cases_averted"][1]
