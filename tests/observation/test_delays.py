import numpy as np
import pytest
from scipy import integrate, stats

from epirun.observation.delays import delay_weights, delayed, discretised_gamma, mean_days, serial_interval_weights


def test_serial_intervals_are_those_of_epiestim(public_data):
    table = np.genfromtxt(public_data / "epiestim/expected/discr_si.csv", delimiter=",", names=True)
    for mean, sd, day, chance in table[["mean", "sd", "day", "p"]]:
        weights = np.append(serial_interval_weights(mean, sd), np.zeros(61))
        assert weights[int(day)] == pytest.approx(chance, abs=1e-9)


def test_a_delay_is_shared_between_the_nearest_days():
    density = stats.gamma(4, scale=2).pdf
    for day, weight in enumerate(delay_weights(8, 4)[:12]):
        shared, _ = integrate.quad(lambda time, day=day: density(time) * (1 - abs(time - day)), day - 1, day + 1)
        assert weight == pytest.approx(shared, abs=1e-8)


@pytest.mark.parametrize(("mean", "sd"), [(0.3, 0.5), (8, 0.001), (2.5, 9), (60, 20)])
def test_a_delay_keeps_its_mean(mean, sd):
    assert mean_days(delay_weights(mean, sd)) == pytest.approx(mean, rel=1e-6)


def test_a_short_row_is_not_renormalised():
    weights = discretised_gamma(8, 4, 6)
    assert weights.sum() == pytest.approx(integrate.quad(stats.gamma(4, scale=2).cdf, 5, 6)[0])


def test_each_row_is_convolved_with_its_own_delay():
    incidence = np.random.default_rng(1).uniform(0, 100, (3, 40))
    means, sds = np.array([8, 2.5, 8]), np.array([4, 1, 4])
    for found, row, mean, sd in zip(delayed(incidence, means, sds), incidence, means, sds, strict=True):
        assert found == pytest.approx(np.convolve(row, delay_weights(mean, sd))[:40])


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (-30, 1), (3, 0), (3, -1), (np.nan, 1)])
def test_an_invalid_pair_spoils_its_own_row_alone(mean, sd):
    found = delayed(np.ones((2, 20)), np.array([mean, 3.0]), np.array([sd, 1.0]))
    assert np.isnan(found[0]).all()
    assert np.isfinite(found[1]).all()
