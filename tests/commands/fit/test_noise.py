"""Positives among the tested, concentrations, a fixed dispersion, and sums by week."""

import numpy as np
import pytest
from drifting_epidemics import PEOPLE, reports, scenario, solved, write_table
from helpers import row_of, rows_of
from scipy import stats

import epirun
from epirun import InputError

pytestmark = pytest.mark.usefixtures("kernel")
DAYS = 84
LEVELS, ONSETS = solved(np.full(DAYS + 1, 1.6), seeded=20_000)
SHARE = LEVELS[:DAYS, 2] / PEOPLE


def observing(file, series, observed, drifts=False):
    keys = scenario(file, DAYS)
    keys["model"] = {"extends": "seir", "outputs": {"positivity": {"level": "I / N"}}}
    keys["data"] = {name: {"file": file, "column": name, "kind": kind} for name, kind in series.items()}
    keys["fit"]["observe"] = {next(iter(series)): observed}
    keys["parameters"]["Rt"] = 1.2
    if not drifts:
        del keys["fit"]["estimate"]["Rt"]["random_walk"]
    return keys


def survey(tmp_path, step=1, drifts=False, **columns):
    random = np.random.default_rng(0)
    tests = random.integers(2000, 9000, DAYS // step)
    columns = {"positives": random.binomial(tests, SHARE.reshape(-1, step).mean(axis=1)), "tests": tests} | columns
    file = write_table(tmp_path / "survey.csv", step=step, **columns)
    observed = {"output": "positivity", "noise": "binomial", "of": "tests"}
    return observing(file, {"positives": "new", "tests": "new"}, observed, drifts)


@pytest.mark.parametrize("step", [1, 7])
def test_binomial_noise_has_scipys_likelihood_and_finds_r(tmp_path, step):
    tables = epirun.fit(survey(tmp_path, step)).tables
    rt, fitted = row_of(tables["estimates"], parameter="Rt"), tables["fit"]
    assert rt["lower"] - 0.005 < 1.6 < rt["upper"] + 0.005 < 1.65
    nll = -stats.binom.logpmf(fitted["observed"], fitted["tests"], fitted["fitted"] / fitted["tests"]).sum()
    assert tables["summary"]["aic"][0] == pytest.approx(2 * nll + 4)


@pytest.mark.slow
def test_positives_are_projected_for_the_recent_tests_and_shown_as_a_share(tmp_path):
    result = epirun.project(survey(tmp_path, drifts=True) | {"project": {"weeks": 1}}, out=tmp_path / "o")
    share = solved(np.full(DAYS + 8, 1.6), seeded=20_000)[0][DAYS : DAYS + 7, 2].mean() / PEOPLE
    assert row_of(result.tables["weekly"], quantile=0.5)["value"] == pytest.approx(100 * share, rel=0.1)
    assert rows_of(result.tables["projection"], quantile=0.5)["value"].mean() == pytest.approx(5500 * share, rel=0.2)
    assert "is projected as a part of" in result.findings[-1]


def test_days_without_tests_are_left_out(tmp_path):
    keys = survey(tmp_path, positives=[0, 5, *[9] * (DAYS - 2)], tests=[0, "", *[900] * (DAYS - 2)])
    result = epirun.fit(keys)
    assert result.tables["fit"]["day"][0] == 2
    assert any("does not give the tests for 2021-01-05" in warning for warning in result.warnings)


@pytest.mark.parametrize("drifts", [False, True])
def test_wastewater_gives_r_its_scale_and_its_noise(tmp_path, drifts):
    copies = 1e-9 * LEVELS[:DAYS, 2] * np.exp(np.random.default_rng(1).normal(0, 0.3, DAYS))
    file = write_table(tmp_path / "water.csv", copies=copies)
    keys = observing(file, {"copies": "level"}, {"output": "I", "noise": "log-normal", "reporting": "shed"}, drifts)
    keys["parameters"] |= {"shed": 1e-7, "seeded": 20_000}
    keys["fit"]["estimate"] = {"Rt": keys["fit"]["estimate"]["Rt"], "shed": {"min": 1e-12, "max": 1e-5}}
    estimates = epirun.fit(keys).tables["estimates"]
    for name, truth in {"Rt": 1.6, "shed": 1e-9, "copies.sd": 0.3}.items():
        assert row_of(estimates, parameter=name)["value"] == pytest.approx(truth, rel=0.2)


def test_a_fixed_dispersion_and_sums_by_week(tmp_path):
    counts = reports(ONSETS, np.random.default_rng(0))
    file = write_table(tmp_path / "a.csv", cases=counts)
    observed = {"output": "cases", "delay": {"mean": 6, "sd": 3}, "by": "week", "dispersion": 200}
    tables = epirun.fit(observing(file, {"cases": "new"}, observed) | {"period": {"from": "2021-01-07"}}).tables
    fitted = tables["fit"]
    assert fitted["observed"].tolist() == counts.reshape(-1, 7).sum(axis=1)[1:].tolist()
    assert tables["estimates"]["parameter"].tolist() == ["Rt", "seeded"]
    nll = -stats.nbinom.logpmf(fitted["observed"], 200, 200 / (200 + fitted["fitted"])).sum()
    assert tables["summary"]["aic"][0] == pytest.approx(2 * nll + 4)


@pytest.mark.parametrize(
    ("changes", "columns", "words"),
    [
        ({"of": None}, {}, "needs the number of tests"),
        ({"noise": "poisson"}, {}, "`of` has no effect"),
        ({"of": "test"}, {}, "Did you mean 'tests'"),
        ({"of": "positives"}, {}, "both the positives and the tests"),
        ({"weekday": True}, {}, "leaves nothing for `weekday`"),
        ({"dispersion": 5}, {}, "`dispersion` has no effect"),
        ({"output": "I"}, {}, "takes 'I' for a probability"),
        ({}, {"tests": [1] * DAYS}, "more positives than 'tests' has tests"),
        (
            {"of": None, "noise": "log-normal", "output": "cases"},
            {"positives": [0, *[4] * (DAYS - 1)]},
            "0 or less in 1 of",
        ),
    ],
)
def test_bad_noise_is_refused(tmp_path, changes, columns, words):
    keys = survey(tmp_path, **columns)
    observed = keys["fit"]["observe"]["positives"] | changes
    keys["fit"]["observe"]["positives"] = {key: value for key, value in observed.items() if value}
    with pytest.raises(InputError, match=words):
        epirun.check(keys)
