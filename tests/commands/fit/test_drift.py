"""Fits in which parameters drift, against epidemics that were solved without epirun."""

import drifting_epidemics as known
import numpy as np
import pytest
from helpers import SCENARIOS, row_of, rows_of
from long_mcmc import SMALL_KNOTS, long_intervals, small_case

import epirun
from epirun import InputError

pytestmark = pytest.mark.usefixtures("kernel")
DAYS = 126
RT = np.interp(np.arange(DAYS + 1), [0, 42, 49, 84, 98], [1.7, 1.7, 0.8, 0.8, 1.3])
ONSETS = known.solved(RT)[1]


@pytest.fixture
def scenario(tmp_path):
    random = np.random.default_rng(0)
    fatality = np.interp(np.arange(DAYS), [0, DAYS], [0.04, 0.01])
    columns = {"cases": known.reports(ONSETS, random), "dead": known.reports(ONSETS * fatality, random, weekdays=[1])}
    return known.scenario(known.write_table(tmp_path / "a.csv", **columns), DAYS + 28, weekday=True)


def with_deaths(scenario, walk):
    scenario["parameters"]["fatality"] = 0.1
    scenario["data"]["dead"] = scenario["data"]["cases"] | {"column": "dead"}
    scenario["fit"]["observe"]["dead"] = {"output": "cases", "reporting": "fatality", "delay": {"mean": 6, "sd": 3}}
    scenario["fit"]["estimate"]["fatality"] = {"min": 0, "max": 1, "random_walk": walk}
    return scenario


def path(tables, name="Rt"):
    return rows_of(tables["paths"], parameter=name)


@pytest.mark.slow
def test_two_paths_are_found_and_their_files_run(scenario, tmp_path):
    result = epirun.fit(with_deaths(scenario, {"every": 14}), out=tmp_path / "fit")
    tables, rt = result.tables, path(result.tables)
    assert list(tables["paths"]) == ["variant", "parameter", "day", "date", "value", "lower", "upper"]
    assert abs(rt["value"][:DAYS] - RT[:DAYS]).mean() < 0.04
    assert np.mean((rt["lower"][:DAYS] < RT[:DAYS]) & (RT[:DAYS] < rt["upper"][:DAYS])) > 0.8
    assert path(tables, "fatality")["value"][[30, 110]] == pytest.approx([0.0329, 0.0138], rel=0.15)
    assert not any(tables["estimates"]["flag"]) and set(tables["estimates"]["method"]) == {"laplace"}
    assert any("Laplace approximation" in sentence for sentence in result.findings)
    assert {file.stem for file in (tmp_path / "fit").glob("*.png")} == {"fit", "paths", "residuals"}

    fitted = tmp_path / "fit/fitted.yaml"
    daily = epirun.simulate(fitted).tables["daily"]
    assert daily["Rt"] == pytest.approx(rt["value"])
    assert daily["cases"][:DAYS] == pytest.approx(
        known.solved(daily["Rt"][: DAYS + 1], row_of(tables["estimates"], parameter="seeded")["value"])[1], rel=1e-5
    )
    drawn = epirun.simulate({"extends": fitted, "draws": tmp_path / "fit/draws.csv"})
    assert rows_of(drawn.tables["bands"], output="Rt", quantile=0.975)["value"] == pytest.approx(rt["upper"])
    assert not drawn.warnings
    longer = epirun.simulate(
        {"extends": fitted, "draws": tmp_path / "fit/draws.csv", "days": 200}, set={"fatality": 0.1}
    )
    assert "'fatality' keeps the value" in longer.warnings[1] and "'Rt' end on day 154" in longer.warnings[0]
    assert path(epirun.fit(fitted).tables)["value"] == pytest.approx(rt["value"], rel=0.05)


def test_the_intervals_are_those_of_a_long_mcmc(tmp_path):
    scenario, counts = small_case(tmp_path)
    found, (lower, upper) = path(epirun.fit(scenario).tables), long_intervals(counts)
    for end, expected in (("lower", lower), ("upper", upper)):
        assert (abs(found[end][SMALL_KNOTS] - expected) / (upper - lower)).max() < 0.1


@pytest.mark.slow
def test_a_break_is_a_jump_and_an_intervention_acts_on_top(tmp_path):
    days = np.arange(DAYS + 1)
    rt = np.where(days < 45, 1.8, 0.9) * np.where(days < 80, 1, 1.5)
    file = known.write_table(
        tmp_path / "a.csv", cases=known.reports(known.solved(rt)[1], np.random.default_rng(0), 500)
    )
    scenario = known.scenario(file, DAYS, {"breaks": ["2021-02-18", 400], "sd": 0.01}, weekday=True)
    scenario["interventions"] = {"reopening": {"from": 79.5, "multiply": {"Rt": 1.5}}}
    result = epirun.fit(scenario, out=tmp_path / "fit", plots=False)
    values = path(result.tables)["value"]
    assert values[[10, 44, 45, 100]] == pytest.approx([1.8, 1.8, 0.9, 0.9], rel=0.03)
    assert "on 400 comes after the data" in result.warnings[0]
    for engine in ("kernel", "scipy"):
        daily = epirun.simulate(tmp_path / "fit/fitted.yaml", engine=engine).tables["daily"]
        assert daily["Rt"] == pytest.approx(values * np.where(days[:-1] < 80, 1, 1.5))


@pytest.mark.parametrize("after", ["drift", "hold"])
def test_after_the_data_a_given_sd_walks_on_or_holds(scenario, after):
    scenario["fit"]["estimate"]["Rt"]["random_walk"] = {"sd": 0.2, "after": after}
    tables = epirun.fit(scenario).tables
    if after == "hold":
        assert len(set(path(tables)["upper"][DAYS:].round(9))) == 1
    else:
        change = np.log(tables["draws"][f"Rt@{DAYS + 28}"] / tables["draws"][f"Rt@{DAYS}"])
        assert (change.mean(), change.std()) == pytest.approx((0, 0.4), abs=0.04)


@pytest.mark.slow
def test_paths_that_mimic_each_other_are_flagged(scenario):
    scenario["parameters"]["share"] = 0.5
    scenario["fit"]["observe"]["cases"]["reporting"] = "share"
    scenario["fit"]["estimate"]["share"] = {"min": 0.01, "max": 1, "random_walk": {"every": 14}}
    result = epirun.fit(scenario)
    assert "cannot tell reproduction number Rt and share apart" in result.findings[0]
    for name in ("Rt", "share"):
        assert "not-identified" in row_of(result.tables["estimates"], parameter=name)["flag"]


@pytest.mark.slow
def test_priors_and_bounds_act(scenario):
    scenario["fit"]["estimate"]["T_inf"] = {"min": 1, "max": 20, "distribution": "normal", "mean": 6, "sd": 0.2}
    scenario["fit"]["estimate"]["Rt"]["min"] = 0.9
    tables = epirun.fit(scenario).tables
    assert row_of(tables["estimates"], parameter="T_inf")["value"] == pytest.approx(6, abs=0.5)
    assert path(tables)["lower"].min() == pytest.approx(0.9)
    assert "at-bound" in row_of(tables["estimates"], parameter="Rt")["flag"]


@pytest.mark.slow
def test_each_group_has_a_path_of_its_own(tmp_path):
    random, other = np.random.default_rng(0), np.full(DAYS + 1, 1.15)
    columns = {name: known.reports(known.solved(rt)[1], random, weekdays=[1]) for name, rt in (("a", RT), ("b", other))}
    scenario = known.scenario(file := known.write_table(tmp_path / "a.csv", **columns), DAYS)
    observed, bounds = scenario["fit"]["observe"]["cases"], scenario["fit"]["estimate"].pop("Rt")
    scenario |= {
        "strata": {"region": ["a", "b"]},
        "population": {"by": "region", "values": {"a": known.PEOPLE, "b": known.PEOPLE}},
        "mixing": {"region": "separate"},
        "data": {name: {"file": file, "column": name, "kind": "new"} for name in columns},
    }
    scenario["parameters"] |= {"Ra": 2, "Rb": 2, "Rt": {"by": "region", "values": {"a": "Ra", "b": "Rb"}}}
    scenario["fit"]["observe"] = {name: observed | {"where": {"region": name}} for name in columns}
    scenario["fit"]["estimate"] |= {"Ra": bounds, "Rb": bounds}
    tables = epirun.fit(scenario).tables
    for name, truth in (("Ra", RT), ("Rb", other)):
        assert abs(path(tables, name)["value"] - truth[:DAYS]).mean() < 0.05


def test_least_squares_on_a_level_estimates_its_sd(tmp_path):
    beds = known.solved(RT)[0][:DAYS, 2] + np.random.default_rng(0).normal(0, 300, DAYS)
    scenario = known.scenario(file := known.write_table(tmp_path / "a.csv", beds=beds), DAYS)
    scenario["data"], scenario["fit"]["observe"] = (
        {"beds": {"file": file, "column": "beds", "kind": "level"}},
        {"beds": {"output": "I"}},
    )
    tables = epirun.fit(scenario).tables
    assert row_of(tables["estimates"], parameter="beds.sd")["value"] == pytest.approx(300, rel=0.15)
    assert path(tables)["value"][[30, 60]] == pytest.approx([1.7, 0.8], rel=0.05)


@pytest.mark.slow
def test_germanys_three_waves(public_data):
    tables = epirun.fit(SCENARIOS / "germany-waves.yaml").tables
    for series, most in (("cases", 0.06), ("deaths", 0.1)):
        rows = rows_of(tables["fit"], series=series)
        error = np.median(abs(rows["fitted"] - rows["observed"]) / np.maximum(rows["observed"], 1))
        assert error < most and row_of(tables["errors"], series=series)["median_error"] == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize(
    ("name", "changes", "parameters", "words"),
    [
        ("Rt", {"min": -1}, {}, "has no logarithm"),
        ("Rt", {}, {"Rt": "2 + cos(t)"}, "changes in time or by group already"),
        ("initial.R", {"min": 0}, {}, "cannot change in time"),
        ("Rt", {"random_walk": {"every": 0}}, {}, "every"),
        ("Rt", {"random_walk": {"after": "stop"}}, {}, "hold"),
        ("lag", {}, {"lag": 6}, "constant in time"),
    ],
)
def test_a_bad_walk_is_refused(scenario, name, changes, parameters, words):
    scenario["parameters"] |= parameters
    scenario["fit"]["estimate"][name] = scenario["fit"]["estimate"]["Rt"] | changes
    if name == "lag":
        scenario["fit"]["observe"]["cases"]["delay"]["mean"] = "lag"
    with pytest.raises(InputError, match=words):
        epirun.check(scenario)


@pytest.mark.slow
def test_naming_past_jumps_does_not_rule_out_another(tmp_path):
    rt = np.select([np.arange(DAYS + 1) < 40, np.arange(DAYS + 1) < 80], [1.8, 0.8], 1.3)
    file = known.write_table(tmp_path / "a.csv", cases=known.reports(known.solved(rt)[1], np.random.default_rng(0)))
    found = path(epirun.fit(known.scenario(file, DAYS + 28, {"breaks": [40, 80]}, weekday=True)).tables)
    assert found["upper"][100] / found["lower"][100] < 1.15 < 1.7 < found["upper"][-1] / found["lower"][-1]
