"""The prediction phase of Zingano et al. (2020), section 2 (iii), which continues the fit in `seir.py`.

Beta and the lethality each decay as limit + (first - limit) * exp(-decay * t). The six numbers minimise the largest
weighted relative error in recent cumulative cases, plus `DEATHS_WEIGHT` times that in deaths: a minimax fit.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import optimize

from epirun.analysis.rt.seir import MOST_BETA, MOST_LETHALITY, Rates, SeirSettings, advance, track
from epirun.results import Floats

# The days that are fitted (the paper's tau_0), and the fewest days that can fix three numbers for each rate.
HISTORY, SHORTEST_HISTORY = 30, 7
# The paper lets the decay rate lambda be any number. A negative one sends the rate to infinity or below zero.
DECAYS = (0.01, 0.5)
# Deaths are fewer and lumpier than cases. At full weight their errors would decide beta.
DEATHS_WEIGHT = 0.1


def predict(
    total_cases: Floats, total_deaths: Floats, settings: SeirSettings, days: int
) -> tuple[dict[str, Floats], float]:
    """Columns for the `days` days after the data, and the largest weighted relative error in the fitted cases.

    The cumulative counts are on more than `SHORTEST_HISTORY` consecutive days, and begin with more cases than deaths.
    """
    history = min(HISTORY, len(total_cases) - 1)
    past = track(total_cases, total_deaths, settings)
    observed = np.column_stack([total_cases, total_deaths])[-history:]
    guess = np.array([_first_guess(daily[-history - 1 : -1]) for daily in (past.beta, past.lethality)])
    curves, error = _minimise_largest_error(past.states[-history - 1], observed, guess, settings)
    rates = _rates(curves, history)
    states = advance(past.states[-1].tolist(), rates, days, settings)
    totals = settings.reported(np.vstack([past.states[-1], states]))
    daily_rates = [rates(day) for day in range(1, days + 1)]
    values = np.hstack([np.diff(totals, axis=0).clip(0), totals[1:], daily_rates])
    names = ("cases", "deaths", "total_cases", "total_deaths", "beta", "lethality")
    return dict(zip(names, values.T, strict=True)) | settings.compartments(states), error


def _rates(curves: Floats, elapsed: float = 0) -> Rates:
    """Equations (2.3), `elapsed` days on. A curve is a first value, a limit and a decay, none negative."""
    (beta, beta_limit, beta_decay), (lethality, limit, decay) = curves.tolist()
    return lambda time: (
        beta_limit + (beta - beta_limit) * math.exp(-beta_decay * (time + elapsed)),
        limit + (lethality - limit) * math.exp(-decay * (time + elapsed)),
    )


def _first_guess(daily: Floats) -> Floats:
    """The curve nearest to a rate's daily values, by non-negative least squares on a grid of decays."""
    fits = []
    for decay in np.geomspace(*DECAYS, 12):
        left = np.exp(-decay * (np.arange(len(daily)) + 0.5))
        ends, distance = optimize.nnls(np.column_stack([left, 1 - left]), daily)
        fits.append((distance, [*ends, decay]))
    return np.array(min(fits)[1])


def _minimise_largest_error(
    state: Floats, observed: Floats, guess: Floats, settings: SeirSettings
) -> tuple[Floats, float]:
    """The best curves and their error in cases. SLSQP minimises two more unknowns, which bound the errors."""
    days = len(observed)
    # Recent days count most: the weights rise evenly to 1. Errors are in percent, to suit the optimiser.
    weights = 100 * np.linspace(1 / days, 1, days)[:, None] / np.maximum(observed, 1)
    scales = np.maximum(guess[:, :2].mean(axis=1, keepdims=True), 1e-5) * [1, 1, 0] + [0, 0, 0.1]
    low = np.array([[0, 0, DECAYS[0]]] * 2) / scales
    high = np.array([[most, most, DECAYS[1]] for most in (MOST_BETA, MOST_LETHALITY)]) / scales
    costs = np.array([0, 0, 0, 0, 0, 0, 1, DEATHS_WEIGHT])

    @lru_cache(maxsize=16)
    def errors(*scaled: float) -> Floats:
        path = advance(state.tolist(), _rates(np.reshape(scaled, (2, 3)) * scales), days, settings)
        return (settings.reported(path) - observed) * weights

    def slack(unknowns: Floats) -> Floats:
        found = errors(*unknowns[:6])
        return np.append(unknowns[6:] - found, unknowns[6:] + found)

    def with_largest_errors(scaled: Floats) -> Floats:
        return np.append(scaled, np.abs(errors(*scaled)).max(axis=0))

    start = with_largest_errors((guess / scales).clip(low, high).ravel())
    result = optimize.minimize(
        lambda unknowns: costs @ unknowns,
        start,
        jac=lambda _: costs,
        method="SLSQP",
        bounds=[*zip(low.ravel(), high.ravel(), strict=True), (0, None), (0, None)],
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 60, "ftol": 1e-5},
    )
    # A search that stopped early may be outside its constraints, so judge it by its real errors.
    found = with_largest_errors(result.x[:6].clip(low.ravel(), high.ravel()))
    best = found if costs @ found < costs @ start else start
    return best[:6].reshape(2, 3) * scales, float(best[6] / 100)
