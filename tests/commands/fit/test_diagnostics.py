"""What a fit says where it should not be trusted, and what outlasts an interrupt."""

import time

import numpy as np
import pytest
import yaml
from drifting_epidemics import reports, solved, write_table
from helpers import read_csv, row_of
from outbreaks import TRUTH, fit_scenario, noisy_cases, write_series
from scipy import stats

import epirun
from epirun.analysis.fit import mcmc
from epirun.cli import display

pytestmark = pytest.mark.usefixtures("kernel")


def with_posterior(tmp_path, draws=50):
    scenario = fit_scenario(str(write_series(tmp_path, noisy_cases(2))))
    scenario["fit"]["posterior"] = {"draws": draws}
    return scenario


@pytest.mark.slow
def test_a_misfit_of_running_totals_is_in_the_table_and_the_headline(tmp_path):
    random, days = np.random.default_rng(0), np.arange(281)
    onsets = solved(np.interp(days, [0, 100, 280], [1.3, 1, 1.1]))[1]
    dead = reports(onsets * np.where(days[:-1] < 133, 0.02, 0.012), random)
    file = write_table(tmp_path / "a.csv", cases=reports(onsets, random).cumsum(), dead=dead.cumsum())
    delay = {"mean": 6, "sd": 3}
    result = epirun.fit(
        {
            "model": "seir",
            "population": 2e7,
            "start": "2021-01-04",
            "days": 280,
            "initial": {"E": 500, "I": 500},
            "parameters": {
                "T_inc": 3,
                "early": 1.3,
                "middle": 1,
                "Rt": {"linear": {0: "early", 100: "middle", 280: 1.1}},
                "share": 0.01,
            },
            "data": {name: {"file": file, "column": name, "kind": "cumulative"} for name in ("cases", "dead")},
            "metrics": {"all": {"total": "cases"}},
            "fit": {
                "observe": {
                    "cases": {"output": "cases", "delay": delay},
                    "dead": {"output": "cases", "reporting": "share", "delay": delay},
                },
                "estimate": {
                    "early": {"min": 0.5, "max": 3},
                    "middle": {"min": 0.5, "max": 3},
                    "share": {"min": 0.001, "max": 0.1},
                },
                "starts": 4,
            },
        }
    )
    assert result.findings[0].startswith("The model does not fit the data") and "'dead' lies" in result.findings[0]
    assert not any(sentence.startswith("The data give") for sentence in result.findings)
    assert (
        row_of(result.tables["estimates"], parameter="share")["flag"]
        == result.tables["summary"]["all_flag"][0]
        == "misfit"
    )
    fitted, errors = result.tables["fit"], row_of(result.tables["errors"], series="dead")
    own = (fitted["observed"] - fitted["fitted"])[fitted["series"] == "dead"]
    assert errors["flag"] == "misfit" and errors["rmse"] == pytest.approx(np.sqrt(np.mean(own**2)))


@pytest.mark.slow
def test_an_interrupted_posterior_keeps_the_optimum(tmp_path, monkeypatch, cli, write):
    def interrupt(*_arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(mcmc, "r_hats", interrupt)
    scenario = with_posterior(tmp_path)
    result = cli("fit", write(yaml.safe_dump(scenario)), "--no-plots", "--out", "o")
    assert result.exit_code == 130 and "The posterior was interrupted" in result.stderr
    assert float(read_csv("o/estimates.csv")[0]["value"]) == pytest.approx(TRUTH["Rt"], rel=0.05)
    assert (tmp_path / "o/fitted.yaml").exists() and not (tmp_path / "o/draws.csv").exists()
    with pytest.raises(KeyboardInterrupt) as raised:
        epirun.report(scenario, out="r", plots=False)
    assert set(raised.value.result.tables) >= {"fit", "simulate"} and (tmp_path / "r/report.html").exists()


def test_chains_that_disagree_are_flagged_and_simulate_repeats_it(tmp_path, monkeypatch):
    monkeypatch.setattr(mcmc, "_FIRST_STEPS", 6)
    monkeypatch.setattr(mcmc, "_MOST_STEPS", 6)
    # So that R-hat alone decides.
    monkeypatch.setattr(mcmc, "_LEAST_ESS", 0)
    result = epirun.fit(with_posterior(tmp_path), out=tmp_path / "fit", plots=False)
    row = row_of(result.tables["posterior"], parameter="Rt")
    assert row["r_hat"] > 1.05 and row["flag"] == "not-converged"
    assert any("The posterior has not converged" in warning for warning in result.warnings)
    simulated = epirun.simulate({"extends": tmp_path / "fit/fitted.yaml", "draws": tmp_path / "fit/draws.csv"})
    assert any("had not converged" in warning for warning in simulated.warnings)


@pytest.mark.slow
def test_predictive_intervals_have_the_overdispersion(tmp_path):
    tables = epirun.fit(with_posterior(tmp_path, 2000)).tables
    fitted, size = tables["fit"], row_of(tables["posterior"], parameter="reported.dispersion")["median"]
    peak = fitted["fitted"].argmax()
    expected = stats.nbinom(size, size / (size + fitted["fitted"][peak])).ppf([0.025, 0.975])
    assert fitted["predictive_upper"][peak] - fitted["predictive_lower"][peak] == pytest.approx(
        np.ptp(expected), rel=0.15
    )


def test_a_log_gets_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(display, "FIRST_LOGGED_SECONDS", 0.01)
    with display.progress_bar(quiet=False) as progress:
        progress("Fitting", 1, 4)
        for _ in range(1000):
            time.sleep(0.01)
            if logged := capsys.readouterr().err:
                break
    assert logged.startswith("progress: Fitting, 25% done after")


@pytest.mark.slow
def test_a_what_if_takes_the_baselines_draws(tmp_path, short_chains):
    late = {"interventions": {"l": {"from": 60, "multiply": {"Rt": 0.5}}}}
    variants = {"late": late, "baseline": {}, "same": {"fit": None}}
    epirun.fit(with_posterior(tmp_path) | {"days": 90, "variants": variants}, out=tmp_path / "fit", plots=False)
    simulated = epirun.simulate({"extends": tmp_path / "fit/fitted.yaml", "draws": tmp_path / "fit/draws.csv"})
    row = row_of(simulated.tables["summary"], variant="same")
    assert row["cases_averted_upper"] == 0 and row["total_cases_lower"] < row["total_cases_upper"]
