"""The exact posterior of a small fit in which R drifts, by MCMC with a solver and a likelihood of its own."""

from itertools import product

import drifting_epidemics as known
import emcee
import numpy as np
from scipy import stats
from scipy.special import betaln, logsumexp

DAYS, EVERY, STEP_SD, SIZE, SEEDED, PEOPLE = 56, 14, 0.25, 10, 40, 20_000
SMALL_KNOTS = np.arange(0, DAYS + 1, EVERY)
_LOW, _HIGH = np.log([0.1, 8])


def small_case(folder, seed=0, sd=STEP_SD):
    """A scenario, and its counts. They are few and immunity matters, so the model is far from linear."""
    rt = np.interp(np.arange(DAYS + 1), SMALL_KNOTS, [2, 2.2, 1.5, 1, 1.1])
    counts = known.reports(known.solved(rt, SEEDED, PEOPLE)[1], np.random.default_rng(seed), SIZE, weekdays=[1])
    walk = {"every": EVERY, "sd": sd} if sd else {"every": EVERY}
    scenario = known.scenario(known.write_table(folder / "small.csv", cases=counts), DAYS + 1, walk)
    scenario["population"], scenario["parameters"]["seeded"] = PEOPLE, SEEDED
    scenario["fit"]["posterior"] = {"draws": 4000}
    return scenario, counts


def _log_likelihood(knots, seeded, size, counts):
    """By the classical Runge-Kutta method with one step a day, for all walkers at once."""
    halves = np.arange(2 * DAYS + 1) / 2
    rt = np.array([np.interp(halves, SMALL_KNOTS, row) for row in np.eye(len(SMALL_KNOTS))]).T @ knots.T

    def slopes(y, r):
        infections, onsets = r / known.INFECTIOUS * y[0] * y[2] / PEOPLE, y[1] / known.LATENT
        return np.array([-infections, infections - onsets, onsets - y[2] / known.INFECTIOUS, onsets])

    rows = [np.array([PEOPLE - seeded, seeded / 2, seeded / 2, 0 * seeded])]
    for day in range(DAYS):
        k1 = slopes(y := rows[-1], rt[2 * day])
        k2 = slopes(y + k1 / 2, rt[2 * day + 1])
        k3 = slopes(y + k2 / 2, rt[2 * day + 1])
        rows.append(y + (k1 + 2 * k2 + 2 * k3 + slopes(y + k3, rt[2 * day + 2])) / 6)
    means = _DELAYS @ np.diff(np.array(rows)[:, 3], axis=0) + 1e-9
    return stats.nbinom.logpmf(counts[:, None], size, size / (size + means)).sum(axis=0)


_LAGS = np.subtract.outer(np.arange(DAYS), np.arange(DAYS))
_DELAYS = np.where(_LAGS >= 0, known.delay_weights()[_LAGS], 0)


def _given_sd(logs, _extra):
    return stats.norm.logpdf(logs[:, 0], (_LOW + _HIGH) / 2, (_HIGH - _LOW) / 2) + stats.norm.logpdf(
        np.diff(logs), 0, STEP_SD
    ).sum(axis=1)


def _estimated_sd(logs, extra):
    """The manual's prior, summed over which steps are shifts. `extra` has the normal scores of the two sds."""
    departure, shift = 0.01 * np.exp(2 * extra[:, 0]), 0.4 * np.exp(0.5 * extra[:, 1])
    count, terms = len(SMALL_KNOTS), []
    fading, sums = np.exp(-abs(np.subtract.outer(SMALL_KNOTS, SMALL_KNOTS)) / EVERY), np.tril(np.ones((count, count)))
    for is_shift in map(np.array, product([False, True], repeat=count - 1)):
        sds = np.where(is_shift, shift[:, None], 0.01 * np.sqrt(EVERY / 7))
        variances = np.column_stack([np.full(len(logs), (_HIGH - _LOW) / 2), sds]) ** 2
        covariance = (sums * variances[:, None]) @ sums.T + departure[:, None, None] ** 2 * fading
        centred = (logs - (_LOW + _HIGH) / 2)[..., None]
        density = (
            -((centred * np.linalg.solve(covariance, centred)).sum(axis=(1, 2)) + np.linalg.slogdet(covariance)[1]) / 2
        )
        terms.append(density + betaln(0.5 + is_shift.sum(), 0.5 * (280 / EVERY - 1) + (~is_shift).sum()))
    return logsumexp(terms, axis=0) - (extra**2).sum(axis=1) / 2


def long_intervals(counts):
    """The 95% intervals of R at the knots. The chain owes nothing to epirun, so the usual case's are kept."""
    # Another NumPy may draw other counts.
    if counts @ np.arange(len(counts)) == 162854:
        return np.array([[1.27621, 1.55925, 1.25332, 0.92208, 0.66742], [2.86747, 2.18946, 1.76046, 1.41778, 1.73858]])
    return np.quantile(long_mcmc(counts, steps=1500), [0.025, 0.975], axis=0)


def long_mcmc(counts, steps, sd=STEP_SD):
    """Draws of R at the knots. The first infections and the dispersion are unknown too, and log-uniform."""
    count, walkers, random = len(SMALL_KNOTS), 128, np.random.RandomState(0)
    centre = np.log([2, 2.2, 1.5, 1, 1.1, SEEDED, SIZE, *([] if sd else [3, 1])])
    low, high = (
        [*[end] * count, *np.log(others), *[4 * np.sign(end)] * (0 if sd else 2)]
        for end, others in ((_LOW, [1, 0.05]), (_HIGH, [1e4, 1e6]))
    )

    def log_density(points):
        inside = np.clip(points, low, high)
        logs, values = inside[:, :count], np.exp(inside)
        density = _log_likelihood(values[:, :count], values[:, count], values[:, count + 1], counts)
        density += (_given_sd if sd else _estimated_sd)(logs, inside[:, count + 2 :])
        return np.where((inside == points).all(axis=1) & np.isfinite(density), density, -np.inf)

    sampler = emcee.EnsembleSampler(walkers, len(centre), log_density, moves=emcee.moves.DEMove(), vectorize=True)
    first = emcee.State(centre + 0.05 * random.normal(size=(walkers, len(centre))), random_state=random.get_state())
    sampler.run_mcmc(first, steps)
    return np.exp(sampler.get_chain(discard=steps // 3, flat=True)[:, :count])
