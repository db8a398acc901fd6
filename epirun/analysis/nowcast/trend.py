"""Each date's expected count, from its own reports so far and from those of its neighbours.

Its log is a Gaussian process: an integrated random walk, a weekday effect and noise. So where reports say nothing, it
goes on at its latest growth rate.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from epirun.analysis.nowcast.gaussian import PRECISIONS, averaged_variances, kalman_gain, normal_draws
from epirun.results import Floats

# The dates from which the variances below are estimated.
RECENT = 56
# Vague priors: for the last date's log count, about that of the latest reports, and for the first date's daily growth.
LEVEL_SD, GROWTH_SD = 3.0, 0.2
# The sds of the daily change in the growth rate, and their prior weights. None is small, however steady the past:
# the paths are used to tell whether growth has changed, so they must not assume that it has not.
BENDS = {0.02: 1.0, 0.05: 0.1}
# The sds of a date's own noise beyond Poisson's, and of the weekday effects.
NOISE_SDS, WEEKDAY_SDS = (0.01, 0.04, 0.1, 0.25, 0.6), (0.01, 0.15, 0.6, 3.0)


@dataclass(frozen=True, eq=False)
class TrendPosterior:
    """The joint normal posterior of the errors in the cumulative hazards and of the log expected counts."""

    error_mean: Floats
    error_covariance: Floats
    # Given the errors, the log expected counts have the mean `level + gain @ errors`, and this covariance.
    level: Floats
    gain: Floats
    covariance: Floats

    def log_counts(self, rng: np.random.Generator, errors: Floats, last: int) -> Floats:
        """The log expected counts of the `last` dates, for each row of those dates' errors."""
        dates = slice(-last, None)
        noise = normal_draws(rng, self.covariance[dates, dates], len(errors))
        return self.level[dates] + errors @ self.gain[dates, dates].T + noise


def fit_trend(counts: Floats, shares: Floats, dispersion: Floats, errors: Floats, step: int) -> TrendPosterior:
    """Fit quasi-Poisson `counts` that are these `shares` of the expected counts. A share of 0 says nothing.

    `errors` is the covariance of the errors in -log(shares).
    """
    recent, seen = slice(-RECENT, None), shares > 0
    weights = np.exp(-np.cumsum(shares[::-1])[::-1] / 7)
    centre = np.log((weights @ counts + 0.5) / (weights @ shares + 0.5))
    offset = centre + np.log(np.where(seen, shares, 1))

    def working_values(mode: Floats) -> tuple[Floats, Floats]:
        due = np.exp((offset + mode).clip(-40, 40))
        # Newton's step is kept within 2, as it overshoots where a count is far above its expectation.
        curvature = np.maximum(due, (counts - due) / 2)
        return seen * (mode + (counts - due) / curvature), (seen * curvature / dispersion).clip(*PRECISIONS)

    def refined(kernel: Floats, values: Floats, precision: Floats) -> tuple[Floats, Floats]:
        for _ in range(4):
            values, precision = working_values(kernel @ np.linalg.solve(kernel + np.diag(1 / precision), values))
        return values, precision

    line, *parts = _kernels(len(counts), step)
    varied = np.array([line + errors, *parts])
    sds = np.array(list(product([1], BENDS, NOISE_SDS, WEEKDAY_SDS)))
    prior = np.array([BENDS[bend] for bend in sds[:, 1]])
    rough = np.tensordot(np.median(sds, axis=0) ** 2, varied, 1)
    values, precision = refined(rough, *working_values(np.log(counts + 0.5) - offset))
    variances = averaged_variances(varied[:, recent, recent], sds**2, prior, values[recent], precision[recent])
    kernel = line + np.tensordot(variances[1:], parts, 1)
    values, precision = refined(kernel + errors, values, precision)
    to_errors, gain = kalman_gain(errors, kernel + errors, precision), kalman_gain(kernel, kernel, precision)
    return TrendPosterior(
        error_mean=-to_errors @ values,
        error_covariance=errors - to_errors @ errors,
        level=centre + gain @ values,
        gain=gain,
        covariance=kernel - gain @ kernel,
    )


def _kernels(dates: int, step: int) -> list[Floats]:
    """The covariance of a straight line, then those of the walk, the noise and the weekdays at an sd of 1."""
    days_ago = np.arange(dates)[::-1] * float(step)
    near, far = np.minimum.outer(days_ago, days_ago), np.maximum.outer(days_ago, days_ago)
    weekdays = ((far - near) % 7 == 0) * float(step == 1)
    # The growth rate walks forward from the first date. A prior on the last date's would pull it towards 0.
    walk = near * (days_ago[0] * far - far**2 / 2 - near**2 / 6)
    return [LEVEL_SD**2 + GROWTH_SD**2 * near * far, walk, np.eye(dates), weekdays]
