import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from epirun import InputError
from epirun.observation.likelihoods import LIKELIHOODS, Binomial, Gaussian, LogNormal, NegativeBinomial, Normal, Poisson

COUNTS = np.array([3.0, 1, 14, 40, 7])
MEANS = np.array([[2.0, 0.5, 20, 33, 7], [5, 2, 9, 60, 4]])
SIZES = np.array([[4.0], [30.0]])
TRIALS = 80.0
every_likelihood = pytest.mark.parametrize("kind", [*LIKELIHOODS.values(), Normal], ids=[*LIKELIHOODS, "normal"])


def at_start(kind, observed, means):
    nuisances = (np.full((len(means), 1), nuisance.start) for nuisance in kind.nuisances)
    return kind(observed, means, *nuisances, trials=TRIALS)


def scipy_nbinom(means, size):
    return stats.nbinom(size, size / (size + means))


def test_the_densities_are_those_of_scipy():
    sd = np.sqrt(np.mean((COUNTS - MEANS) ** 2, axis=1, keepdims=True))
    for likelihood, distribution, log_density in (
        (Gaussian(COUNTS, MEANS), stats.norm(MEANS, sd), "logpdf"),
        (Poisson(COUNTS, MEANS), stats.poisson(MEANS), "logpmf"),
        (NegativeBinomial(COUNTS, MEANS, SIZES), scipy_nbinom(MEANS, SIZES), "logpmf"),
        (Binomial(COUNTS, MEANS, trials=TRIALS), stats.binom(TRIALS, MEANS / TRIALS), "logpmf"),
        (Normal(COUNTS, MEANS, SIZES), stats.norm(MEANS, SIZES), "logpdf"),
    ):
        assert likelihood.negative_log() == pytest.approx(-getattr(distribution, log_density)(COUNTS).sum(axis=1))
        assert likelihood.residuals() == pytest.approx((COUNTS - MEANS) / distribution.std())


def test_the_log_normal_density_is_that_of_scipy():
    expected = -stats.lognorm(SIZES / 10, scale=MEANS).logpdf(COUNTS).sum(axis=1)
    assert LogNormal(COUNTS, MEANS, SIZES / 10).negative_log() == pytest.approx(expected)


@every_likelihood
def test_the_links_slope_is_its_derivative(kind):
    below, above = (at_start(kind, COUNTS, MEANS + step).link() for step in (-1e-6, 1e-6))
    assert at_start(kind, COUNTS, MEANS).link_slope() == pytest.approx((above - below) / 2e-6, rel=1e-5)


@every_likelihood
def test_errors_over_variance_are_the_score(kind):
    steps = 1e-6 * np.eye(len(COUNTS))
    below, above = (at_start(kind, COUNTS, MEANS[0] + sign * steps).negative_log() for sign in (-1, 1))
    likelihood = at_start(kind, COUNTS, MEANS[:1])
    assert (likelihood.errors() / likelihood.variance())[0] == pytest.approx((below - above) / 2e-6, abs=1e-6, rel=1e-6)


@every_likelihood
def test_samples_have_standard_residuals(kind):
    means = np.full((1, 100_000), 30.0)
    (drawn,) = at_start(kind, means[0] + 5, means).sample(np.random.default_rng(0))
    residuals = at_start(kind, drawn, means).residuals()
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.02)


@every_likelihood
def test_means_of_zero_are_possible_and_a_failed_run_is_not(kind):
    found = at_start(kind, COUNTS, np.full((3, len(COUNTS)), [[0], [-1e-12], [np.nan]])).negative_log()
    assert np.isfinite(found).tolist() == [True, True, False]


def test_the_negative_binomial_under_a_log_link():
    counts, means, step = np.append(COUNTS, 0), np.append(MEANS[0], 3), 1e-4
    likelihood = NegativeBinomial(counts, means, 4.0, least_mean=0)
    below, at, above = (scipy_nbinom(means * np.exp(shift), 4).logpmf(counts) for shift in (-step, 0, step))
    assert likelihood.deviance() == pytest.approx(2 * (scipy_nbinom(counts, 4).logpmf(counts) - at))
    assert likelihood.errors() * likelihood.poisson_share() == pytest.approx((above - below) / (2 * step), abs=1e-6)
    expected, observed = likelihood.working_weights()
    assert expected == pytest.approx(means**2 / scipy_nbinom(means, 4).var())
    assert observed == pytest.approx((2 * at - above - below) / step**2, rel=1e-4)


def test_only_counts_refuse_negative_values():
    Gaussian.check(-COUNTS, "cases", None)
    for kind in (Poisson, NegativeBinomial):
        kind.check(0 * COUNTS, "cases", None)
        with pytest.raises(InputError, match=f"'cases' has negative values, which {kind.name} noise cannot give"):
            kind.check(-COUNTS, "cases", None)


def test_reading_a_scenario_does_not_import_scipy():
    subprocess.run(
        [sys.executable, "-c", "import sys, epirun.scenario.spec; sys.exit('scipy' in sys.modules)"], check=True
    )
