"""Location-scale quantile regression, with the coefficients that tests/tuning/fit_forecasts.py derives.

    log(1 + count still to come) = log(1 + last week x share) + centre + clip(spread x shape)

The centre is linear in a member's terms. So is the log of the spread, with one set of coefficients below the
median and one above it. The shape is the quantiles of the standardised residuals in the tuning data.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from epirun.analysis.forecast.history import History, TargetWeek
from epirun.analysis.forecast.quantiles import interpolation
from epirun.analysis.forecast.signals import signals
from epirun.analysis.forecast.terms import Terms
from epirun.hubverse import LEVELS
from epirun.results import Floats

COEFFICIENTS = Path(__file__).with_name("coefficients.json")
# Each coefficient has a value at each of these lead times, in days.
LEADS = (3, 7, 14, 21, 28, 42, 56)
# No quantile is more than this factor from the median, however bad the reporting.
WIDEST = 50.0


@cache
def coefficients() -> dict[str, Any]:
    """The ensemble `weights`, and the `members` by name, target, part and term, each a value for every lead."""
    return json.loads(COEFFICIENTS.read_text(encoding="utf-8"))


def unchanged(history: History, week: TargetWeek) -> float:
    """log(1 + the count still to come), if the last week were repeated."""
    return float(np.log1p(week.share * signals(history).weeks[0]))


def deviations(below: Floats, above: Floats, shape: Floats) -> Floats:
    """The log distance of each quantile from the centre, given the log spreads on its two sides."""
    spread = np.exp(np.where(LEVELS > 0.5, above[..., None], below[..., None]))
    return np.clip(spread * shape, -np.log(WIDEST), np.log(WIDEST))


def log_growth(member: str, target: str, terms: Terms, lead: int) -> Floats:
    """The quantiles of the log growth over `lead` days, interpolated between the fitted leads."""
    fitted = coefficients()["members"][member][target]

    def predictor(part: str, values: dict[str, float]) -> Floats:
        return np.array(list(values.values())) @ np.array([fitted[part][name] for name in values])

    shape = np.array(list(fitted["shape"].values())).T
    by_lead = deviations(predictor("below", terms.spread), predictor("above", terms.spread), shape)
    by_lead += predictor("centre", terms.centre)[:, None]
    return interpolation(lead, np.array(LEADS)) @ by_lead
