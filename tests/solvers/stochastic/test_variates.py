import numpy as np
import pytest
from scipy import stats

from epirun.solvers.stochastic.variates import binomial_quantile


@pytest.mark.parametrize(("people", "chance"), [(1, 0.1), (30, 0.15), (70, 0.1), (1e6, 1e-5), (1e6, 0.2), (3, 0.9)])
def test_counts_have_the_binomials_mean_and_variance(people, chance):
    uniforms = (np.arange(200_000) + 0.5) / 200_000
    counts = binomial_quantile(uniforms, np.full_like(uniforms, people * chance), np.full_like(uniforms, chance))
    assert counts.mean() == pytest.approx(people * chance, rel=1e-3)
    assert counts.var() == pytest.approx(people * chance * (1 - chance), rel=0.015)
    assert abs(counts - stats.binom.ppf(uniforms, people, chance)).mean() < 0.02
