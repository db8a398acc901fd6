"""What the Gaussian processes of the delay and of the trend share."""

import numpy as np

from epirun.results import Floats

# The range of an observation's precision in which the matrices stay well conditioned.
PRECISIONS = 1e-9, 1e6


def averaged_variances(parts: Floats, grid: Floats, prior: Floats, values: Floats, precision: Floats) -> Floats:
    """The posterior means of the variances that multiply the kernels `parts`, given `values` with normal noise.

    Each row of `grid` is one set of those variances, with its weight in `prior`.
    """
    size, root = len(values), np.sqrt(precision)
    scaled = values * root
    # With the values as a last row, the Cholesky factor holds them whitened. NumPy has no triangular solve.
    noise = np.eye(size + 1)
    noise[-1] = noise[:, -1] = np.append(scaled, 1 + 2 * scaled @ scaled)
    bordered = np.pad(parts * np.outer(root, root), ((0, 0), (0, 1), (0, 1))).reshape(len(parts), -1)
    log_posterior = np.log(prior)
    for index, variances in enumerate(grid):
        factor = np.linalg.cholesky(noise + (variances @ bordered).reshape(noise.shape))
        log_posterior[index] -= factor[-1, :-1] @ factor[-1, :-1] / 2 + np.log(factor.diagonal()[:-1]).sum()
    weights = np.exp(log_posterior - log_posterior.max())
    return weights @ grid / weights.sum()


def kalman_gain(cross: Floats, kernel: Floats, precision: Floats) -> Floats:
    """The matrix from noisy values of a process to the posterior means of what has the covariance `cross` with it."""
    return np.asarray(np.linalg.solve(kernel + np.diag(1 / precision), cross.T).T, dtype=float)


def normal_draws(rng: np.random.Generator, covariance: Floats, draws: int) -> Floats:
    """Rows from a normal distribution about 0, in antithetic pairs. The covariance may be singular."""
    variances, vectors = np.linalg.eigh(covariance)
    # The symmetric root, unlike the eigenvectors' signs, is the same with every LAPACK.
    root = (vectors * np.sqrt(variances.clip(0))) @ vectors.T
    half = rng.standard_normal(((draws + 1) // 2, len(root))) @ root
    return np.stack([half, -half], axis=1).reshape(2 * len(half), len(root))[:draws]
