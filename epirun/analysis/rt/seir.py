"""The day-by-day SEIRD fit of Zingano et al. (2020), section 2 (ii), and its three indicators.

The paper is "Defining and computing reproduction numbers to monitor the outbreak of Covid-19 or other epidemics".

    dE/dt = beta I S / N - E / T_inc        dR/dt = I / T_inf
    dI/dt = E / T_inc - I / T_inf - dD/dt   dD/dt = lethality I

Each day, a constant transmission rate beta and death rate (lethality) are fitted to the next `window` days of
cumulative cases and deaths, and the state is advanced by one day.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epirun.results import Floats, Mask

COMPARTMENTS = ("S", "E", "I", "R", "D")
# The paper's b: the share of the first day's living cases who have recovered.
RECOVERED_SHARE = 0.3
# Rates a day, far above any disease's. They bound the fit where a jump in the data asks for the impossible.
MOST_BETA, MOST_LETHALITY = 50.0, 10.0
# RK4's step times the fastest rate is at most this, which keeps relative errors near 1e-5.
STEP = 0.3
# The initial state stops mattering once its likely error is this share of the people in E and I.
SETTLED = 0.05

# E, I, R and D. S is the rest of the population.
SeirState = tuple[float, float, float, float]
# Beta and the lethality at a time.
Rates = Callable[[float], tuple[float, float]]


@dataclass(frozen=True)
class SeirSettings:
    """Fixed: N, T_inf and T_inc in days, infections for each reported case, and the window."""

    population: float
    infectious_days: float = 14.0
    incubation_days: float = 5.2
    underreporting: float = 2.0
    window: int = 7

    def reported(self, states: Floats) -> Floats:
        """Total reported cases and deaths, from states along the last axis."""
        living, dead = states[..., :3].sum(axis=-1), states[..., 3]
        return np.stack([living / self.underreporting + dead, dead], axis=-1)

    def compartments(self, states: Floats) -> dict[str, Floats]:
        """The columns S, E, I, R and D, from states of shape (days, 4)."""
        return dict(zip(COMPARTMENTS, [self.population - states.sum(axis=1), *states.T], strict=True))


@dataclass(frozen=True)
class Track:
    """The fitted trajectory, a row for each day of data. The rates hold until the next day, so the last has none."""

    states: Floats
    beta: Floats
    lethality: Floats


def track(total_cases: Floats, total_deaths: Floats, settings: SeirSettings) -> Track:
    """Fit cumulative counts on consecutive days. The first day needs more cases than deaths."""
    observed = np.column_stack([total_cases, total_deaths])
    states = [_initial_state(float(total_cases[0]), float(total_deaths[0]), settings)]
    rates = np.full((len(observed), 2), np.nan)
    guess = np.array([1 / settings.infectious_days, 0.0])
    for day in range(len(observed) - 1):
        ahead = observed[day + 1 : day + 1 + settings.window]
        guess, tomorrow = _fit_rates(states[-1], ahead, guess, settings)
        rates[day] = guess
        states.append(tomorrow)
    return Track(np.array(states), rates[:, 0], rates[:, 1])


def indicators(states: Floats, lethality: Floats, half_width: int, settings: SeirSettings) -> dict[str, Floats]:
    """The paper's equations (3.3) and (3.4).

    Rt1 is the flow into I over the flow out of it. Rt2 and Rt3 are the growth ratios of the prevalences I and E + I,
    from `half_width` days before each day to as many after it.
    """
    exposed, infectious = states[:, 0], states[:, 1]
    leaving = (lethality + 1 / settings.infectious_days) * infectious
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "Rt1": exposed / settings.incubation_days / leaving,
            "Rt2": _growth(infectious, half_width),
            "Rt3": _growth(exposed + infectious, half_width),
        }


def unsettled_days(total_cases: Floats, states: Floats, settings: SeirSettings) -> Mask:
    """The first days, on which the assumed initial state still shapes the result.

    The paper's state suits a young epidemic. Its error is judged against the state that a steady flow of
    the first days' cases would leave.
    """
    stays = np.array([settings.incubation_days, settings.infectious_days])
    steady = settings.underreporting * max(np.diff(total_cases[:4]).mean(), 0) * stays
    error = [*np.abs(states[0, :2] - steady), 0, 0]
    left = np.vstack([error, advance(error, lambda _: (0, 0), len(states) - 1, settings)])[:, :2].sum(axis=1)
    return np.logical_and.accumulate(left > SETTLED * states[:, :2].sum(axis=1))


def advance(state: Sequence[float], rates: Rates, days: int, settings: SeirSettings) -> Floats:
    """The state after each of `days` days of the paper's ODEs (1.1), by classical Runge-Kutta (RK4).

    The rates must be monotonic, since their ends choose the step. A fit makes thousands of these short runs, each
    from a state of its own. In plain floats one takes less time than a call to a general solver does.
    """
    onset, recovery, population = 1 / settings.incubation_days, 1 / settings.infectious_days, settings.population

    def derivatives(time: float, exposed: float, infectious: float, recovered: float, dead: float) -> SeirState:
        beta, lethality = rates(time)
        infection = beta * infectious * (1 - (exposed + infectious + recovered + dead) / population)
        onsets, recoveries, deaths = onset * exposed, recovery * infectious, lethality * infectious
        return infection - onsets, onsets - recoveries - deaths, recoveries, deaths

    beta, lethality = map(max, rates(0), rates(days))
    fastest = max(onset, recovery + lethality, math.sqrt(beta * onset), beta / 5)
    steps = math.ceil(fastest / STEP)
    step, half = 1 / steps, 0.5 / steps
    e, i, r, d = map(float, state)
    path = []
    for count in range(days * steps):
        time = count * step
        e1, i1, r1, d1 = derivatives(time, e, i, r, d)
        e2, i2, r2, d2 = derivatives(time + half, e + half * e1, i + half * i1, r + half * r1, d + half * d1)
        e3, i3, r3, d3 = derivatives(time + half, e + half * e2, i + half * i2, r + half * r2, d + half * d2)
        e4, i4, r4, d4 = derivatives(time + step, e + step * e3, i + step * i3, r + step * r3, d + step * d3)
        e += step / 6 * (e1 + 2 * (e2 + e3) + e4)
        i += step / 6 * (i1 + 2 * (i2 + i3) + i4)
        r += step / 6 * (r1 + 2 * (r2 + r3) + r4)
        d += step / 6 * (d1 + 2 * (d2 + d3) + d4)
        path.append((e, i, r, d))
    return np.array(path[steps - 1 :: steps])


def _initial_state(cases: float, deaths: float, settings: SeirSettings) -> Floats:
    """E, I, R and D on the first day, by the paper's equations (2.1) and (2.2)."""
    living = settings.underreporting * (cases - deaths)
    active = (1 - RECOVERED_SHARE) * living
    exposed = active * settings.incubation_days / (settings.incubation_days + settings.infectious_days)
    return np.array([exposed, active - exposed, living - active, deaths])


def _fit_rates(state: Floats, ahead: Floats, rates: Floats, settings: SeirSettings) -> tuple[Floats, Floats]:
    """The constant rates that fit the totals `ahead` by Gauss-Newton least squares, and the state a day later."""

    def run(trial: Floats) -> tuple[Floats, Floats]:
        pair = float(trial[0]), float(trial[1])
        path = advance(state.tolist(), lambda _: pair, len(ahead), settings)
        return (settings.reported(path) - ahead).ravel(), path[0]

    errors, tomorrow = run(rates)
    for _ in range(50):
        jacobian = np.column_stack([(run(rates + nudge)[0] - errors) / 1e-6 for nudge in 1e-6 * np.eye(2)])
        move = _bounded_step(jacobian, errors, rates)
        while np.abs(move).max() > 1e-7:
            trial_errors, trial_tomorrow = run(rates + move)
            if trial_errors @ trial_errors < errors @ errors:
                break
            move /= 4
        else:
            break
        rates, errors, tomorrow = rates + move, trial_errors, trial_tomorrow
        # Convergence is fast, so what is left after a small step is far smaller.
        if np.abs(move).max() < 1e-4:
            break
    return rates, tomorrow


def _bounded_step(jacobian: Floats, errors: Floats, rates: Floats) -> Floats:
    """The Gauss-Newton step within the bounds: the free one, or else the best along an edge."""
    low, high = -rates, np.array([MOST_BETA, MOST_LETHALITY]) - rates
    free = np.linalg.lstsq(jacobian, -errors)[0].astype(float)
    if ((low <= free) & (free <= high)).all():
        return free
    edges = []
    for held, other in (0, 1), (1, 0):
        move, column = free.clip(low, high), jacobian[:, other]
        if column.any():
            move[other] = -column @ (errors + jacobian[:, held] * move[held]) / (column @ column)
        edges.append(move.clip(low, high))
    return min(edges, key=lambda move: np.sum((errors + jacobian @ move) ** 2))


def _growth(sizes: Floats, half_width: int) -> Floats:
    ratios = np.full(len(sizes), np.nan)
    ratios[half_width:-half_width] = sizes[2 * half_width :] / sizes[: -2 * half_width]
    return ratios
