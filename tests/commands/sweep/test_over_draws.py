"""Draws from stated distributions, and sweeps that run them."""

import numpy as np
import pytest
from decisions import CUT, highest_safe_r, sir_peak
from helpers import rows_of
from scipy.stats import norm

import epirun

NORMAL = {"count": 400, "sample": {"Rt": {"distribution": "normal", "mean": 2.5, "sd": 0.2}}}
CONDITION = {"optimise": {"subject_to": {"capacity": {"holds": "most_ill <= 50000", "probability": 0.9}}}}


def runs(scenario, **keywords):
    return epirun.simulate(CUT | {"days": 5} | scenario, **keywords).tables["runs"]


def test_stated_draws_have_one_value_in_each_stratum_and_follow_the_seed():
    drawn = runs({"draws": NORMAL})["Rt"]
    assert np.sort((norm.cdf(drawn, 2.5, 0.2) * 400).astype(int)).tolist() == list(range(400))
    assert (runs({"draws": NORMAL | {"seed": 2}})["Rt"] != drawn).all()


def test_variants_share_their_draws_unless_they_set_the_value():
    sample = NORMAL["sample"] | {"T_inf": {"values": [3, 5]}}
    variants = {"a": {}, "b": {"parameters": {"cut": 0.1}}, "c": {"parameters": {"T_inf": 4}}}
    table = runs({"draws": {"count": 400, "sample": sample}, "variants": variants})
    a, b, c = (rows_of(table, variant=name) for name in variants)
    assert (a["Rt"] == b["Rt"]).all() and (a["Rt"] == c["Rt"]).all() and np.isnan(c["T_inf"]).all()
    assert a["T_inf"].mean() == 4 and abs(np.corrcoef(a["Rt"], a["T_inf"])[0, 1]) < 0.15


def test_the_option_draws_keeps_the_stated_ones(cli, write):
    write("T_inf\n3\n4\n5\n", "draws.csv")
    write("model: sir\npopulation: 1e6\ndays: 5\ninitial: {I: 10}\ndraws: {count: 50, sample: {Rt: {min: 2, max: 3}}}")
    assert cli("simulate", "scenario.yaml", "--draws", "draws.csv", "--no-plots").exit_code == 0
    table = np.genfromtxt("outputs/scenario/simulate/runs.csv", delimiter=",", names=True)
    assert table["T_inf"].tolist() == [3, 4, 5] and np.sort((3 * (table["Rt"] - 2)).astype(int)).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"count": 5}, "Nothing is drawn"),
        ({"sample": {"R0": {"min": 1, "max": 2}}}, "Drawing 'R0' has no effect"),
        ({"sample": {"Rt": {"distribution": "normal", "mean": 2}}}, "needs `mean` and `sd`"),
        ({"file": "draws.csv", "count": 5}, "Remove `count`"),
        ({"file": "draws.csv", "sample": {"Rt": {"min": 1, "max": 2}}}, "'Rt' has draws from the fit too"),
    ],
)
def test_faulty_draws_are_refused(draws, message, write):
    write("Rt\n2\n", "draws.csv")
    with pytest.raises(epirun.InputError, match=message):
        runs({"draws": draws})


def test_each_row_has_the_ranges_and_probabilities_of_the_closed_form(tmp_path, kernel):
    cuts = np.linspace(0.3, 0.5, 11)
    section = {"vary": {"cut": {"values": cuts}}, "over_draws": True}
    result = epirun.sweep(CUT | CONDITION | {"draws": NORMAL, "sweep": section}, out=tmp_path)
    table, shares = result.tables["sweep"], norm.cdf(highest_safe_r() / (1 - cuts), 2.5, 0.2)
    assert table["capacity_probability"] == pytest.approx(shares, abs=0.004)
    assert table["most_ill_upper"] == pytest.approx(
        [sir_peak(norm.ppf(0.975, 2.5, 0.2) * (1 - cut)) for cut in cuts], rel=0.02
    )
    assert f"in {np.sum(shares >= 0.9)} of 11 rows" in result.findings[-1] and not result.warnings


def test_scale_multiplies_the_draws():
    scenario = CUT | {"days": 150, "draws": NORMAL | {"count": 20}}
    swept = epirun.sweep(scenario | {"sweep": {"scale": {"Rt": {"values": [0.8]}}, "over_draws": True}}).tables["sweep"]
    simulated = epirun.simulate(scenario, set={"cut": 0.2}).tables["summary"]
    for name in ("most_ill", "most_ill_lower"):
        assert swept[name] == pytest.approx(simulated[name], rel=1e-6)


def test_over_draws_needs_draws():
    with pytest.raises(epirun.InputError, match="`over_draws` has no draws to run"):
        epirun.sweep(CUT | {"sweep": {"vary": {"cut": {"values": [0.1]}}, "over_draws": True}})


def test_draws_that_a_mean_leaves_out_are_warned_of():
    draws = {"count": 10, "sample": {"Rt": {"values": [1.1, 2.5]}}}
    sweep = {"vary": {"cut": {"values": [0, 0.1]}}, "over_draws": True}
    metrics = {"hit": {"first_day": "I", "above": 50_000}, "most_ill": {"peak": "I"}}
    assert epirun.sweep(CUT | {"draws": draws, "sweep": sweep, "metrics": metrics}).warnings == (
        "The metric 'hit' is empty in up to 5 of the 10 runs of a row, which its mean leaves out.",
    )
