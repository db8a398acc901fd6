"""A smooth R(t) by date of infection, from reports that are late, weekly in pattern and overdispersed.

    infections[t] = R[t] * sum(serial_interval[s] * infections[t - s])
    reports[t] ~ negative binomial, with mean weekday[t % 7] * sum(delay[d] * infections[t - d])
    log R is a random walk, whose steps are larger in some weeks than in others

The unknowns are the log infections. Reports and R each depend on a few weeks of them only, so the
Gauss-Newton matrix is banded and a step takes time in proportion to the length of the series. The
posterior is the normal approximation at the mode. The size of the steps and the dispersion are
estimated with it, by the fixed-point updates of the approximate marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epirun.analysis.rt.banded import Factor, Rows
from epirun.observation.delays import mean_days, quantile_day, truncated
from epirun.observation.renewal import LARGEST_LOG, log_convolution
from epirun.observation.weekdays import estimate_effects, weekdays_from
from epirun.results import Floats

TAIL = 1e-3
# The prior of the step's sd, worth this many observed steps, keeps a short or quiet series from claiming
# that R cannot change.
PRIOR_STEP_SD, PRIOR_STEPS = 0.04, 2.0
# Each day's step variance is learnt from the steps within this many days, and drawn towards the level
# of the whole series. So a lockdown can be sharp without making the calm months rough.
NEARBY_DAYS, LOCAL_PRIOR_STEPS = 7, 1.0
PRIOR_DISPERSION, PRIOR_RESIDUALS, MOST_DISPERSION = 0.01, 1.0, 10.0
# Enough for R to fall to a third in a week. With more, R would swing to follow faults in the reporting.
MOST_STEP_SD = 0.15
# A count further than this many sds from the fit, such as a backlog, weighs less the further it is.
OUTLYING = 3.0
# Before R is defined, infections grow at a nearly constant daily rate, itself of this sd.
SEED_GROWTH_SD, SEED_BEND_SD = 0.15, 0.005
# Cases by which each weekday's factor is drawn towards 1.
WEEKDAY_PRIOR = 2.0
MOST_ITERATIONS, TOLERANCE = 300, 5e-3


@dataclass(frozen=True)
class RenewalFit:
    """`rt`, `log_sd`, `expected` and `trust` have one value for each day of the counts."""

    rt: Floats
    # The posterior sd of log R.
    log_sd: Floats
    expected: Floats
    # Each count's weight in the fit: 1 as a rule, less for an outlier, and 0 if unknown.
    trust: Floats
    # Infections that are reported sooner or later, from `lead` days before the first count.
    infections: Floats
    lead: int
    # The day-of-week effects, from Monday.
    weekday: Floats
    # A count of mean m has the variance m + dispersion * m^2.
    dispersion: float
    # The usual sd of the daily change in log R.
    step_sd: float
    converged: bool
    precision: Factor

    def draw_infections(self, count: int, random: np.random.Generator) -> Floats:
        """Posterior draws of `infections`, one to a row."""
        return self.infections * np.exp(self.precision.draw(count, random))


def fit_renewal(
    counts: Floats,
    serial_interval: Floats,
    delay: Floats,
    span: int = 1,
    step_sd: float | None = None,
    first_day: int = 0,
) -> RenewalFit:
    """Fit counts on consecutive days, NaN where unknown.

    Each count covers the `span` days that end with its own. A `step_sd` fixes the smoothness of log R.
    """
    if not np.nansum(counts) > 0 or (counts < 0).any():
        raise ValueError("The renewal model needs some cases, and no negative count.")
    model = _Model(counts, serial_interval, delay, span, step_sd, first_day)
    log_infections = model.first_guess()
    for _ in range(MOST_ITERATIONS):
        log_infections, precision, change = model.improve(log_infections)
        if change < TOLERANCE:
            break
    log_rt, gradient = model.log_rt(log_infections)
    days = len(counts)
    infections = np.exp(log_infections.clip(-LARGEST_LOG, LARGEST_LOG))
    # The fit gives the R that happened. With few infections, that differs by chance from the R behind it.
    chance = model.freedom[-days:] / np.maximum(infections[-days:], 0.1)
    return RenewalFit(
        rt=np.exp(log_rt[-days:]),
        log_sd=np.sqrt(precision.variances(Rows(gradient[-days:])) + chance),
        expected=model.reports(log_infections)[0],
        trust=model.trust,
        infections=infections,
        lead=model.lead,
        weekday=model.weekday,
        dispersion=model.dispersion,
        step_sd=float(np.sqrt(model.usual_variance)),
        converged=change < TOLERANCE,
        precision=precision,
    )


class _Model:
    """The data, and the current weekday factors, dispersion and step variance."""

    def __init__(
        self, counts: Floats, serial_interval: Floats, delay: Floats, span: int, step_sd: float | None, first_day: int
    ):
        self.known = ~np.isnan(counts)
        self.counts = np.nan_to_num(counts)
        self.trust = self.known.astype(float)
        self.span = span
        self.serial_interval = truncated(serial_interval, TAIL)
        self.delay = np.convolve(truncated(delay, TAIL), np.ones(span))
        # R is defined from the end of the seed, and nearly all reported infections come after that.
        self.seed = max(len(self.serial_interval) - 1, 2)
        self.lead = max(len(self.delay) - 1, self.seed + 1 + quantile_day(self.delay / span, 0.9))
        self.width = max(len(self.delay), len(self.serial_interval) + 1, 3)
        self.first_day = first_day
        self.day_of_week = weekdays_from(first_day, len(counts))
        self.weekday = np.ones(7)
        self.dispersion = 0.1
        self.adaptive = step_sd is None
        self.usual_variance = (step_sd or PRIOR_STEP_SD) ** 2
        self.roughness = np.ones(self.lead + len(counts) - self.seed - 1)
        self.step_variances = self.usual_variance * self.roughness
        # The share of each step that the data decide and the prior does not.
        self.freedom = np.zeros_like(self.roughness)

    def first_guess(self) -> Floats:
        """The log of the smoothed counts, moved back by the mean delay."""
        days = np.arange(len(self.counts))
        daily = np.interp(days, days[self.known], self.counts[self.known]) / self.span
        smooth = np.convolve(np.pad(daily, 7, mode="edge"), np.bartlett(15) / 7, mode="valid")
        reported_on = np.arange(-self.lead, len(days)) + mean_days(self.delay) / self.span
        return np.interp(reported_on, days, np.log(smooth + 0.1))

    def reports(self, log_infections: Floats) -> tuple[Floats, Floats]:
        """Each day's expected count, and the gradient of its log."""
        total, shares = log_convolution(log_infections[self.lead + 1 - len(self.delay) :], self.delay)
        return np.exp(total) * self.weekday[self.day_of_week], shares

    def log_rt(self, log_infections: Floats) -> tuple[Floats, Floats]:
        """Log R from the end of the seed, and its gradient."""
        recent = log_infections[self.seed + 1 - len(self.serial_interval) :]
        log_infectiousness, shares = log_convolution(recent, self.serial_interval)
        gradient = -shares
        gradient[:, -1] = 1
        return log_infections[self.seed :] - log_infectiousness, gradient

    def steps(self, log_infections: Floats) -> tuple[Floats, Rows]:
        """Each day's step in log R, and its gradient."""
        log_rt, gradient = self.log_rt(log_infections)
        rows = np.zeros((len(gradient) - 1, gradient.shape[1] + 1))
        rows[:, 1:] = gradient[1:]
        rows[:, :-1] -= gradient[:-1]
        return np.diff(log_rt), Rows(rows)

    def seed_terms(self, log_infections: Floats) -> list[tuple[Floats, Rows, float]]:
        """The seed's first growth rate and its bends: values, gradients and prior precision."""
        seed = log_infections[: self.seed + 1]
        bends = np.tile([1.0, -2.0, 1.0], (self.seed - 1, 1))
        return [
            (np.diff(seed[:2]), Rows(np.array([[-1.0, 1.0]]), first=0), SEED_GROWTH_SD**-2),
            (np.diff(seed, 2), Rows(bends, first=0), SEED_BEND_SD**-2),
        ]

    def cost(self, log_infections: Floats) -> float:
        """Minus the log posterior, but for a constant."""
        cost = float(self.trust @ self._deviance(self.reports(log_infections)[0])) / 2
        cost += np.sum(self.steps(log_infections)[0] ** 2 / self.step_variances) / 2
        for values, _, weight in self.seed_terms(log_infections):
            cost += weight * float(values @ values) / 2
        return cost

    def improve(self, log_infections: Floats) -> tuple[Floats, Factor, float]:
        """One Gauss-Newton step and one update of the other unknowns, with the size of the change."""
        size = len(log_infections)
        expected, shares = self.reports(log_infections)
        damping = self.trust / (1 + self.dispersion * expected)
        steps, step_rows = self.steps(log_infections)
        # The mean of the observed and expected curvatures: far from the mode, either alone overshoots.
        curvature = expected * damping * (1 + self._excess(expected)) / 2
        matrix = Rows(shares).gram(curvature, size, self.width)
        matrix += step_rows.gram(1 / self.step_variances, size, self.width)
        slope = Rows(shares).transposed_times((self.counts - expected) * damping, size)
        slope -= step_rows.transposed_times(steps / self.step_variances, size)
        for values, rows, weight in self.seed_terms(log_infections):
            matrix += rows.gram(weight, size, self.width)
            slope -= rows.transposed_times(weight * values, size)
        precision = Factor(matrix)
        move = precision.solve(slope)
        log_infections = self._descend(log_infections, move)
        self.freedom = (1 - precision.variances(step_rows) / self.step_variances).clip(0)
        change = self._update_noise(log_infections)
        return log_infections, precision, max(change, float(np.sqrt(abs(move @ slope))) / 20)

    def _excess(self, expected: Floats) -> Floats:
        return (1 + self.dispersion * self.counts) / (1 + self.dispersion * expected)

    def _deviance(self, expected: Floats) -> Floats:
        """Each count's squared distance from its mean, in sds of the negative binomial."""
        seen = special.xlogy(self.counts, self.counts / expected)
        return 2 * (seen - (self.counts + 1 / self.dispersion) * np.log(self._excess(expected)))

    def _descend(self, log_infections: Floats, move: Floats) -> Floats:
        start = self.cost(log_infections)
        move = move * min(1, 3 / np.abs(move).max(initial=1))
        for halvings in range(20):
            if self.cost(trial := log_infections + move / 2**halvings) <= start:
                return trial
        return log_infections

    def _update_noise(self, log_infections: Floats) -> float:
        """Update the weekday factors, step variances and dispersion. Returns the largest relative change."""
        before = self._noise()
        if self.adaptive:
            self._update_step_variances(self.steps(log_infections)[0])
        expected = self.reports(log_infections)[0]
        fitted = self.freedom.sum() + 2
        if self.span == 1:
            expected = self._update_weekdays(expected)
            fitted += 6
        self.trust = self.known / (self._deviance(expected) / OUTLYING**2).clip(1)
        self._update_dispersion(expected[self.known], self.counts[self.known], fitted)
        return float(np.abs(np.log(self._noise() / before)).max())

    def _noise(self) -> Floats:
        return np.append(self.weekday, np.sqrt(np.append(self.step_variances, self.dispersion)))

    def _update_step_variances(self, steps: Floats) -> None:
        kernel = np.bartlett(2 * NEARBY_DAYS + 1)
        squares, counted = (
            np.convolve(np.pad(terms, NEARBY_DAYS), kernel, "valid") for terms in (steps**2, self.freedom)
        )
        scaled = float(steps @ (steps / self.roughness))
        self.usual_variance = (scaled + PRIOR_STEPS * PRIOR_STEP_SD**2) / (self.freedom.sum() + PRIOR_STEPS)
        self.roughness = (squares / self.usual_variance + LOCAL_PRIOR_STEPS) / (counted + LOCAL_PRIOR_STEPS)
        self.step_variances = (self.usual_variance * self.roughness).clip(max=MOST_STEP_SD**2)

    def _update_weekdays(self, expected: Floats) -> Floats:
        """Returns the expected counts under the new factors."""
        damping = self.trust / (1 + self.dispersion * expected)
        plain = expected / self.weekday[self.day_of_week]
        self.weekday = estimate_effects(self.first_day, damping * self.counts, damping * plain, WEEKDAY_PRIOR)
        return plain * self.weekday[self.day_of_week]

    def _update_dispersion(self, expected: Floats, counts: Floats, fitted: float) -> None:
        """Match the squared residuals, enlarged for the `fitted` degrees of freedom, to their variances."""
        variances = expected * (1 + self.dispersion * expected)
        squares = np.minimum((counts - expected) ** 2 / variances, (OUTLYING + 1) ** 2)
        squares /= max(1 - fitted / len(counts), 0.2)
        # A residual tells of the dispersion only as far as that, and not Poisson noise, makes its variance.
        shares = 1 - expected / variances
        seen = self.dispersion * (shares @ squares) + PRIOR_RESIDUALS * PRIOR_DISPERSION
        self.dispersion = min(float(seen / (shares.sum() + PRIOR_RESIDUALS)), MOST_DISPERSION)
