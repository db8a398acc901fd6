"""The fit's numerics on a straight line, for which least squares has closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from epirun.analysis.fit.calibration import DerivedQuantities, NothingSolvedError, calibrate
from epirun.analysis.fit.levenberg_marquardt import Penalty, levenberg_marquardt
from epirun.analysis.fit.objective import LikelihoodTerm, Objective
from epirun.analysis.fit.parameters import Parameter
from epirun.commands.fit.fitting import explained_failure
from epirun.errors import RunError
from epirun.observation.likelihoods import Gaussian

X = np.arange(12.0)
Y = 3 + 2 * X + np.random.default_rng(0).normal(size=len(X))
LINE = Objective(
    [Parameter("intercept", -10, 10, 0), Parameter("slope", 0.01, 100, 1)],
    [LikelihoodTerm("y", Gaussian, Y)],
    lambda values: [values["intercept"][:, None] + values["slope"][:, None] * X],
)
AT_20 = DerivedQuantities(["at_20"], lambda values: (values["intercept"] + 20 * values["slope"])[:, None])


def test_profile_intervals_are_the_t_intervals_of_a_regression():
    found = calibrate(LINE, LINE, AT_20)
    coefficients, covariance = np.polyfit(X, Y, 1, cov=True)
    for name, weights in {"slope": [1, 0], "intercept": [0, 1], "at_20": [20, 1]}.items():
        estimate, value = (found.parameters | found.derived)[name], coefficients @ weights
        radius = stats.t(len(X) - 2).ppf(0.975) * np.sqrt(weights @ covariance @ weights)
        assert estimate.value == pytest.approx(value, rel=1e-4)
        assert [value - estimate.lower, estimate.upper - value] == pytest.approx([radius, radius], rel=0.02)
    errors = Y - np.polyval(coefficients, X)
    assert found.aic == pytest.approx(2 * 3 - 2 * stats.norm(0, errors.std()).logpdf(errors).sum())


def test_a_heavy_penalty_acts_as_a_constraint():
    through_zero = Penalty(lambda points: points, np.array([0]), np.array([0.5]), np.array([1e7]))
    values = LINE.values(levenberg_marquardt(LINE, LINE.start[None], 100, 1e-8, through_zero).points)
    assert [values["intercept"][0], values["slope"][0]] == pytest.approx([0, X @ Y / (X @ X)], abs=1e-3)


def test_a_model_that_is_never_solved_is_explained():
    broken = replace(LINE, predict=lambda values: [np.full((len(values["slope"]), len(X)), np.nan)])
    with pytest.raises(NothingSolvedError):
        calibrate(broken, broken, AT_20)
    with pytest.raises(RunError, match="No value that was tried could be solved"), explained_failure():
        calibrate(broken, broken, AT_20)


@pytest.mark.parametrize(("low", "high", "median"), [(-2, 6, 2), (0, 8, 4), (0.1, 1000, 10)])
def test_a_transform_is_undone_and_keeps_the_default_prior(low, high, median):
    parameter, positions = Parameter("x", low, high, 1), np.linspace(0, 1, 2001)
    values = parameter.value(positions)
    assert (values[0], values[-1]) == (low, high)
    assert [parameter.position(value) for value in values] == pytest.approx(positions)
    shares = integrate.cumulative_simpson(np.exp(parameter.log_prior(positions)), initial=0)
    assert np.interp(0.5, shares / shares[-1], values) == pytest.approx(median, rel=1e-4)
