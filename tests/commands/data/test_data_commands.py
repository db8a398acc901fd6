from pathlib import Path

import numpy as np
import pytest
from helpers import SCENARIOS, SIR, read_csv, rows_of

import epirun

CONTENT = b"date,cases\n2020-03-02,5\n2020-03-01,3\n2020-03-04,-1\n"
SIMULATED = SCENARIOS / "data/simulated.csv"


def test_data_says_how_it_read_a_file_and_writes_it_as_reported(cli):
    Path("c.csv").write_bytes(CONTENT)
    result = cli("data", "c.csv", "--kind", "new")
    assert Path("outputs/c/data/series.csv").read_text() == "date,value\n2020-03-01,3\n2020-03-02,5\n2020-03-04,-1\n"
    assert "No value for 1 day" in result.stdout and "negative" in result.stderr
    assert Path("outputs/c/data/series.png").exists()
    assert "Did you mean 'cases'" in cli("data", "c.csv", "--column", "casse").stderr


def test_rt_works_straight_from_a_file(cli):
    words = ["rt", SIMULATED, "--column", "cases", "--kind", "new", "--out"]
    assert "COVID-19 is assumed" in cli(*words, "a").stderr
    assert not cli(*words, "b", "--serial-interval", "4.7,2.9", "--no-plots").stderr.count("assumed")
    assert read_csv("a/rt.csv") == read_csv("b/rt.csv")
    assert ",".join(read_csv("a/rt.csv")[0]) == "variant,day,date,Rt,sd,lower,upper,probability_above_1"
    assert "--population" in cli(*words, "c", "--method", "seir").stderr
    assert "no effect on the method cori" in cli(*words, "c", "--lag", "3").stderr
    assert "not a scenario" in cli("rt", SCENARIOS / "simulated-rt.yaml", "--column", "x").stderr


def test_seir_gives_the_recomputed_values_of_zingano(public_data):
    expected = {
        "Italy": {"05-18": 0.799, "06-06": 0.770, "06-24": 0.836},
        "US": {"05-15": 0.968, "05-27": 0.962, "06-24": 1.123},
        "Argentina": {"05-04": 1.119, "05-24": 1.440, "06-24": 1.343},
    }
    table = epirun.rt(SCENARIOS / "zingano-countries.yaml", variants=list(expected)).tables["rt"]
    for country, values in expected.items():
        found = [rows_of(table, variant=country, date=np.datetime64(f"2020-{date}"))["Rt"][0] for date in values]
        assert found == pytest.approx(list(values.values()), abs=0.02)


def test_an_estimate_of_rt_drives_a_simulation(tmp_path, engine):
    estimated = epirun.rt(SCENARIOS / "simulated-rt.yaml", variants=["renewal"], out=tmp_path, plots=False).tables["rt"]
    series = {"file": tmp_path / "rt.csv", "date": "date", "column": "Rt", "kind": "level"}
    scenario = SIR | {
        "start": "2020-03-22",
        "days": 40,
        "population": 1e13,
        "parameters": {"Rt": {"series": "r"}},
        "data": {"r": series},
    }
    rows = epirun.simulate(scenario, engine=engine).tables["daily"]
    assert rows["Rt"].tolist() == estimated["Rt"][20:60].tolist()
    assert rows["I"][-1] == pytest.approx(10 * np.exp((rows["Rt"][:-1] - 1).sum() / 4), rel=1e-6)
    mean = epirun.simulate(scenario | {"initial": {"I": 1e5}, "stochastic": {"runs": 20}}).tables["daily"]["I"][-1]
    assert mean == pytest.approx(1e4 * rows["I"][-1], rel=0.02)


def test_a_label_left_in_html_is_not_dropped_silently(write):
    file = write("date,area,n\n2020-03-01,<b>Bern</b>&nbsp;,1\n2020-03-02,Bern,2\n", "c.csv")
    result = epirun.read_data(file, {"kind": "new", "where": {"area": "Bern"}})
    assert "left out" in result.warnings[0]


@pytest.mark.parametrize(
    ("words", "table"),
    [
        (["rt"], "rt.csv"),
        (["forecast"], "forecast.csv"),
        (["backtest", "--dates", "2020-06-01:2020-06-01"], "scores.csv"),
    ],
)
@pytest.mark.parametrize("kind", ["new", "cumulative"])
def test_a_clear_kind_is_stated_and_used(cli, write, words, table, kind):
    rows = read_csv(SIMULATED)
    counts = np.array([int(row["cases"]) for row in rows])
    values = counts if kind == "new" else counts.cumsum()
    file = write("date,n\n" + "".join(f"{row['date']},{n}\n" for row, n in zip(rows, values, strict=True)), "c.csv")
    assert f"The values of c.csv look {kind}" in cli(*words, file, "--no-plots", "--out", "a").stderr
    assert "No --kind" not in cli(*words, file, "--kind", kind, "--no-plots", "--out", "b").stderr
    assert read_csv(f"a/{table}") == read_csv(f"b/{table}")


def test_an_unclear_kind_is_asked_for(cli, write):
    file = write("t,n\n" + "".join(f"{day},{round(10 * 1.1**day)}\n" for day in range(40)), "c.csv")
    result = cli("rt", file)
    assert result.exit_code == 2 and "grow exponentially" in result.stderr and "--kind" in result.stderr
    assert "That is not sure" in epirun.read_data(file).warnings[0]
