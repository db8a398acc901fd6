import numpy as np
import pytest

from epirun.analysis.forecast.scores import scores


def test_wis_and_its_parts_by_hand():
    found = scores(np.array([0.25, 0.5, 0.75]), np.array([[10.0, 20, 40]]), np.array([50.0]))
    assert found["wis"] == pytest.approx(2 * (0.25 * 40 + 0.5 * 30 + 0.75 * 10) / 3)
    assert found["dispersion"] + found["underprediction"] == pytest.approx(found["wis"])
    assert [found[name][0] for name in ("overprediction", "coverage_50", "bias")] == [0, 0, -1]


@pytest.mark.parametrize(
    ("levels", "wis", "dispersion", "bias"),
    [((0.025, 0.25, 0.75, 0.975), 10.95, 5.95, -0.95), ((0, 0.25, 0.5, 0.75, 1), 14.0, 4.0, -1)],
)
def test_levels_without_a_median_or_with_the_extremes(levels, wis, dispersion, bias):
    levels = np.array(levels)
    found = scores(levels, 60 + 80 * levels[None], np.array([130.0]))
    names = ("wis", "dispersion", "underprediction", "overprediction", "bias")
    assert [found[name][0] for name in names] == pytest.approx([wis, dispersion, wis - dispersion, 0, bias])


@pytest.mark.parametrize("levels", [(0.5,), (0.1, 0.9), (0, 1), (0, 0.2, 0.8, 1), (0, 0.05, 0.5, 0.95, 1)])
def test_the_parts_add_up_to_the_mean_of_the_interval_scores(levels):
    random, levels = np.random.default_rng(0), np.array(levels)
    quantiles, observed = np.sort(random.uniform(0, 10, (50, len(levels)))), random.uniform(-2, 12, 50)
    found, total, weights = scores(levels, quantiles, observed), 0, 0
    for index in np.flatnonzero(levels <= 0.5):
        lower, upper, weight = quantiles[:, index], quantiles[:, -1 - index], 0.5 if levels[index] == 0.5 else 1
        total += weight * (levels[index] * (upper - lower) + (lower - observed).clip(0) + (observed - upper).clip(0))
        weights += weight
    assert found["wis"] == pytest.approx(total / weights)
    assert found["dispersion"] + found["overprediction"] + found["underprediction"] == pytest.approx(found["wis"])


def test_without_a_median_bias_turns_between_the_innermost_quantiles():
    observed = np.array([5.0, 12, 29, 30, 31, 60, 99])
    found = scores(np.array([0.1, 0.25, 0.75, 0.9]), np.tile([10.0, 20, 40, 90], (7, 1)), observed)
    assert found["bias"] == pytest.approx([1, 0.8, 0.5, 0, -0.5, -0.8, -1])
