"""One Euler step is one variate, so these are the samplers as runs use them."""

import numpy as np
import pytest
from chains import p_value, sampled
from helpers import decay
from scipy import stats


@pytest.mark.parametrize(
    ("people", "chance"),
    [
        (1, 0.1),
        (3, 0.9),
        (30, 0.15),
        (47, 0.5),
        (49, 0.5),
        (240, 0.1),
        (100, 0.7),
        (5000, 0.999),
        (1e6, 1e-5),
        (1e6, 0.2),
    ],
)
def test_leavers_are_binomial(people, chance, engine):
    scenario = decay({"rate": -np.log1p(-chance)}, 1) | {"population": people}
    (left,) = sampled(scenario, ["V"], 200_000 if engine == "kernel" else 20_000, engine, method="euler", step=1)
    assert p_value(left[:, 1], stats.binom.pmf(np.arange(people + 1), people, chance)) > 0.001


@pytest.mark.parametrize("mean", [0.05, 3, 23.9, 24.1, 700, 2e6])
def test_arrivals_are_poisson_into_the_far_tails(mean, kernel):
    model = {
        "compartments": ["X"],
        "flows": {"arrival": {"to": "X", "total": mean}},
        "outputs": {"n": {"count": "arrival"}},
    }
    (counts,) = sampled({"model": model, "initial": {"X": 1}, "days": 100}, ["n"], 20_000, method="euler", step=1)
    assert p_value(counts.ravel(), stats.poisson.pmf(np.arange(2 * mean + 40), mean)) > 0.001
    beyond = stats.poisson.isf(1e-4, mean)
    expected = stats.poisson.sf(beyond, mean) * counts.size
    assert abs((counts > beyond).sum() - expected) < 4 * np.sqrt(expected)
    assert abs(np.corrcoef(counts[:, 1:].ravel(), counts[:, :-1].ravel())[0, 1]) < 0.003


def test_ten_billion_people_have_the_binomials_mean_and_variance(kernel):
    scenario = decay({"rate": np.log(2)}, 1) | {"population": 1e10}
    (left,) = sampled(scenario, ["V"], 100_000, method="euler", step=1)
    assert stats.kstest(left[:, 1], stats.norm(5e9, 5e4).cdf).pvalue > 0.001
