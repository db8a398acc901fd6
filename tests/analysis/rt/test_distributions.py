import numpy as np
import pytest
from scipy import integrate, stats

from epirun.analysis.rt.distributions import delay_weights, mean_days, serial_interval_weights


def test_serial_intervals_are_those_of_epiestim(column):
    means, sds, days, chances = (column("epiestim/expected/discr_si.csv", n) for n in ("mean", "sd", "day", "p"))
    for mean, sd, day, chance in zip(means, sds, days, chances, strict=True):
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
