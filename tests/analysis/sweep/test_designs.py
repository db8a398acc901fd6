import numpy as np
import pytest
from helpers import SIR, decay, summary
from scipy import stats

import epirun
from epirun.analysis.sweep.design import evenly_spaced
from epirun.analysis.sweep.sensitivity import rank_correlations


def of_formula(formula, sweep):
    """A scenario whose one metric is a formula of a, b and c."""
    parameters = {name: 1 for name in "abc" if name in sweep["vary"]}
    return decay({"rate": 0}, 1, parameters=parameters, metrics={"y": {"value": formula}}, sweep=sweep)


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        ({"min": 2, "max": 5}, stats.uniform(2, 3)),
        ({"distribution": "log-uniform", "min": 1e-3, "max": 10}, stats.loguniform(1e-3, 10)),
        ({"distribution": "normal", "mean": 3, "sd": 2}, stats.norm(3, 2)),
        ({"distribution": "normal", "mean": 3, "sd": 2, "min": 4}, stats.truncnorm(0.5, np.inf, 3, 2)),
        ({"distribution": "log-normal", "mean": 3, "sd": 4}, stats.lognorm(np.log(25 / 9) ** 0.5, scale=9 / 5)),
    ],
)
def test_a_latin_hypercube_has_one_run_in_each_stratum(axis, expected):
    sweep = {"design": "lhs", "samples": 777, "vary": {"a": axis, "b": {"min": 0, "max": 1}}}
    table = epirun.sweep(of_formula("a + b", sweep)).tables["sweep"]
    assert sorted(np.floor(expected.cdf(table["a"]) * 777)) == list(range(777))
    assert abs(stats.spearmanr(table["a"], table["b"]).statistic) < 0.12


def test_sobol_indices_of_the_ishigami_function():
    sweep = {"design": "sobol", "samples": 8192, "vary": {name: {"min": -np.pi, "max": np.pi} for name in "abc"}}
    table = epirun.sweep(of_formula("1000 + sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)", sweep)).tables["sensitivity"]
    assert list(table)[:5] == ["variant", "metric", "parameter", "first", "total"]
    for name, known in (("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert table[name] == pytest.approx(known, abs=0.02)
        assert (table[f"{name}_lower"] < known).all() and (known < table[f"{name}_upper"]).all()
        assert (table[f"{name}_upper"] - table[f"{name}_lower"]).max() < 0.08


def test_a_row_of_a_stochastic_sweep_is_the_mean_of_its_runs():
    scenario = SIR | {"population": 300, "days": 30, "initial": {"I": 1}, "stochastic": {"runs": 40}}
    table, alone = epirun.sweep(scenario, vary={"Rt": [1.2, 3]}).tables["sweep"], summary(scenario, set={"Rt": 3})
    for name in ("total_cases", "extinction_probability"):
        assert table[name][1] == pytest.approx(alone[name])


@pytest.mark.parametrize(
    ("count", "most", "expected"), [(1, 5, [0]), (4, 5, [0, 1, 2, 3]), (101, 5, [0, 25, 50, 75, 100])]
)
def test_evenly_spaced_indices_keep_both_ends_and_repeat_none(count, most, expected):
    assert evenly_spaced(count, most).tolist() == expected


def test_rank_correlations_are_spearmans_with_ties_and_gaps():
    values = np.random.default_rng(0).integers(0, 9, (2, 60)).astype(float)
    metric = np.where(np.arange(60) % 7, values[0] ** 2 - 5 * values[1], np.nan)
    expected = [stats.spearmanr(row, metric, nan_policy="omit").statistic for row in values]
    assert rank_correlations(values, metric[None])[0] == pytest.approx(expected)
