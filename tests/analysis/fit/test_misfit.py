import numpy as np
import pytest

from epirun.analysis.fit.misfit import Residuals
from epirun.observation.likelihoods import NegativeBinomial, Poisson
from epirun.observation.reports import Reports

DAYS = np.arange(7 * 40)
WEEKDAYS = np.resize([0.4, 1.5, 1.4, 1.3, 1.3, 0.7, 0.4], len(DAYS))


def residuals(observed, means, size=None):
    likelihood = NegativeBinomial(observed, means[None], size) if size else Poisson(observed, means[None])
    return Residuals(Reports(DAYS, DAYS, observed), likelihood, 2)


def test_a_weekday_pattern_does_not_hide_19_weeks_on_one_side():
    means = np.full(len(DAYS), 1000.0)
    off = np.where(DAYS < 7 * 19, 1.2, np.where(DAYS // 7 % 2, 0.9, 1.1))
    found = residuals(means * WEEKDAYS * off, means, size=4)
    assert found.long_run == (19, "week", 0, 7 * 19 - 1, True)
    assert found.is_misfit
    assert found.median_error == pytest.approx(1 / 9, rel=1e-6)


def test_a_total_that_is_a_fifth_off():
    means = np.full(len(DAYS), 100.0)
    found = residuals(np.where(DAYS % 28 < 7, 200.0, 99), means, size=10)
    assert found.total_error == pytest.approx(-0.195, abs=0.001)
    assert found.misses_total and found.long_run is None


@pytest.mark.parametrize(("peak", "size"), [(3, None), (3, 0.5), (1000, 2), (1000, 50)])
def test_the_true_model_is_seldom_flagged_even_with_months_of_zeros(peak, size):
    random, means = np.random.default_rng(0), peak * np.exp(-(((DAYS - 80) / 30) ** 2))
    rates = random.gamma(size, means / size, (300, len(DAYS))) if size else np.tile(means, (300, 1))
    flags = [residuals(counts.astype(float), means, size).is_misfit for counts in random.poisson(rates)]
    assert np.mean(flags) <= 0.01


def test_swings_of_a_month_show_although_the_dispersion_has_taken_them_up():
    means = np.full(len(DAYS), 750.0)
    found = residuals(means * (1 + (WEEKDAYS - 1) * 0.7) * (1 + 0.45 * np.sin(DAYS / 4.5)), means, size=4)
    assert found.is_misfit and found.long_run is None and not found.misses_total
