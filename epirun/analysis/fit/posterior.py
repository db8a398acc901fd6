"""Draws from a posterior, whichever method made them, and the credible intervals that they give."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epirun.analysis.fit.calibration import NOT_CONVERGED
from epirun.results import Floats

MCMC, PMCMC, LAPLACE = "mcmc", "particle-mcmc", "laplace"


class Diagnostics(NamedTuple):
    """A parameter's R-hat and effective sample size (ESS), where it comes from chains, and the verdict on them."""

    r_hat: float = math.nan
    ess: float = math.nan
    is_converged: bool = True


class Marginal(NamedTuple):
    """A row of posterior.csv: a quantity's median and equal-tailed 95% credible interval, with diagnostics."""

    median: float
    lower: float
    upper: float
    r_hat: float
    ess: float
    flag: str


@dataclass(frozen=True)
class Posterior:
    """By name, each parameter's draws on its own scale. `overall` has the worst of the parameters' `diagnostics`."""

    method: str
    draws: dict[str, Floats]
    overall: Diagnostics
    diagnostics: dict[str, Diagnostics] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The number of draws."""
        return len(next(iter(self.draws.values())))

    def marginal(self, name: str, draws: Floats) -> Marginal:
        """From a quantity's draws. One that is derived has converged as far as the worst of the parameters."""
        r_hat, ess, is_converged = self.diagnostics.get(name, self.overall)
        return Marginal(*median_and_interval(draws), r_hat, np.round(ess), "" if is_converged else NOT_CONVERGED)


def median_and_interval(draws: Floats) -> tuple[float, float, float]:
    """The median and the ends of the central 95% interval, of the draws that are not NaN."""
    known = draws if np.isnan(draws).all() else draws[~np.isnan(draws)]
    median, lower, upper = np.quantile(known, [0.5, 0.025, 0.975]).tolist()
    return median, lower, upper
