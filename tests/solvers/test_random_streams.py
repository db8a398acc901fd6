import numpy as np
from scipy import stats

from epirun.solvers.random_streams import key_of, shuffled, uniform


def test_the_random_numbers_are_uniform_and_independent():
    one, other = (uniform(key_of(seed), np.arange(50_000)) for seed in (1, 2))
    assert stats.kstest(one, "uniform").pvalue > 0.01
    assert abs(np.corrcoef([one[1:], one[:-1], other[1:]])[0, 1:]).max() < 0.015
    for count in (1, 2, 5, 1000):
        assert sorted(shuffled(np.arange(count), count, key_of(3))) == list(range(count))
