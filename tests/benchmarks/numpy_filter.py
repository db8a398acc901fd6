"""The two published models of the particle filter's checks, with a plain NumPy filter for each."""

import numpy as np
from scipy.special import gammaln


def resampled(log_weights, random):
    """The log of the mean weight, and the parents by systematic resampling."""
    weights = np.exp(log_weights - log_weights.max())
    points = (np.arange(len(weights)) + random.random()) / len(weights) * weights.sum()
    return log_weights.max() + np.log(weights.mean()), np.searchsorted(weights.cumsum(), points).clip(
        0, len(weights) - 1
    )


def boarding_school(reports, particles, random, beta=3, mu_i=1.1, mu_b=0.47, rho=0.97):
    state, total = np.tile([[762], [1], [0]], particles), 0
    for report in reports:
        s, i, b = state
        for _ in range(12):
            infected = random.binomial(s, -np.expm1(-beta * i / 763 / 12))
            to_bed, recovered = random.binomial(i, -np.expm1(-mu_i / 12)), random.binomial(b, -np.expm1(-mu_b / 12))
            s, i, b = s - infected, i + infected - to_bed, b + to_bed - recovered
        mean = rho * b + 1e-6
        term, parents = resampled(report * np.log(mean) - mean - gammaln(report + 1), random)
        state, total = np.array([s, i, b])[:, parents], total + term
    return total


def consett(reports, particles, random, beta=3.788, rho=0.05785, size=10):
    state, total = np.tile([[22363], [1]], particles), 0
    for report in reports:
        (s, i), week = state, 0
        for _ in range(7):
            infected, recovered = (
                random.binomial(s, -np.expm1(-beta / 7 * i / 38000)),
                random.binomial(i, -np.expm1(-2 / 7)),
            )
            s, i, week = s - infected, i + infected - recovered, week + recovered
        ratio = (rho * week + 1e-9) / size
        constant = gammaln(report + size) - gammaln(size) - gammaln(report + 1)
        term, parents = resampled(constant + report * np.log(ratio) - (report + size) * np.log1p(ratio), random)
        state, total = np.array([s, i])[:, parents], total + term
    return total
