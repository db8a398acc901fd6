"""The parts of the nowcast, against closed forms."""

import numpy as np
import pytest
from delayed_reports import as_of, reported
from scipy import stats

from epirun.analysis.nowcast.changes import rises_and_falls
from epirun.analysis.nowcast.drift import forecast_hazards
from epirun.analysis.nowcast.gaussian import averaged_variances, normal_draws


def test_changes_are_arranged_by_report_date():
    rises, falls, gross = rises_and_falls(as_of(np.array([[5, 3, 7], [1, 4, 4], [2, 2, 2]])).totals, 0, 1)
    assert gross[0].tolist() == [5, 5, 9]
    assert rises.events[:2, 0].tolist() == [[3, 4], [0, 0]]
    assert rises.at_risk[:2, 0].tolist() == [[4, 9], [5, 0]]
    assert falls.events[:2, 0].tolist() == [[0, 0], [2, 0]]
    assert falls.at_risk[:2, 0].tolist() == [[1, 3], [5, 0]]


@pytest.mark.parametrize("batch", [1, 5])
def test_the_dispersion_is_the_size_of_a_batch(batch):
    totals = batch * reported(np.random.default_rng(0), np.full(150, 200), np.full(16, 1 / 16))
    rises, _, _ = rises_and_falls(as_of(totals, max_delay=15).totals, 0, 7)
    assert rises.dispersion.mean() == pytest.approx(batch, rel=0.15)


def test_steady_hazards_have_the_chain_ladders_mean_and_greenwoods_variance():
    totals = as_of(np.tile([4e4, 7e4, 9e4, 1e5], (40, 1)), step=7).totals
    rises, _, _ = rises_and_falls(totals, 0, 1)
    result = forecast_hazards(rises, np.array([0]))
    events, at_risk = rises.events.sum(axis=(0, 1)), rises.at_risk.sum(axis=(0, 1))
    assert np.exp(-result.cumulative) == pytest.approx([0.4], rel=1e-4)
    assert result.covariance[0, 0] == pytest.approx((events / (at_risk * (at_risk - events))).sum(), rel=0.01)


def test_variances_are_averaged_by_their_marginal_likelihood():
    values, precision = np.array([1.0, -0.5, 2.0]), np.array([1.0, 4.0, 0.5])
    parts, grid, prior = np.array([np.eye(3), np.ones((3, 3))]), np.array([[0.1, 2], [3, 0.0]]), np.array([0.7, 0.3])
    covariances = np.tensordot(grid, parts, 1) + np.diag(1 / precision)
    weights = prior * [stats.multivariate_normal(cov=covariance).pdf(values) for covariance in covariances]
    assert averaged_variances(parts, grid, prior, values, precision) == pytest.approx(weights @ grid / weights.sum())


def test_draws_from_a_singular_covariance():
    covariance = np.array([[1.0, 2, 0], [2, 4, 0], [0, 0, 0]])
    assert np.cov(normal_draws(np.random.default_rng(0), covariance, 20001).T) == pytest.approx(covariance, rel=0.05)
