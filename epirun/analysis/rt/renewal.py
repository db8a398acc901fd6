"""A smooth R(t) by date of infection, from reports that are delayed, weekly in pattern and overdispersed.

    infections[t] = R[t] * sum(generation_time[s] * infections[t - s])
    reports[t] ~ negative binomial, with mean weekday_effect[t] * sum(delay[d] * infections[t - d])
    log R is a Gaussian random walk, whose daily steps have a variance that changes smoothly in time

The unknowns are the log infections. Their posterior mode is found by penalised iteratively reweighted least
squares (IRLS), and the posterior is the Laplace approximation there. Reports and R each depend on a few weeks
of infections only, so the Hessian is banded and a step takes time in proportion to the length of the series.

Each step is followed by one update of the hyperparameters. That of the walk's variance is the squared steps over
their effective degrees of freedom, plus a prior: see Wood and Fasiolo (2017), "A generalized Fellner-Schall
method for smoothing parameter optimization with application to Tweedie location, scale and shape models".
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epirun.analysis.rt.banded import BandedCholesky, BandedRows
from epirun.analysis.rt.probability import Z_95, probability_above_one
from epirun.observation.delays import mean_days, quantile_day, truncated
from epirun.observation.likelihoods import NegativeBinomial
from epirun.observation.renewal import LARGEST_LOG, log_convolution
from epirun.observation.weekdays import estimate_effects, weekdays_from
from epirun.results import Floats

# The weight cut from the generation time and the delay, to keep the band narrow.
TAIL = 1e-3
# The prior of the step's sd, worth this many observed steps, keeps a short or quiet series from claiming
# that R cannot change.
PRIOR_STEP_SD, PRIOR_STEPS = 0.04, 2.0
# Each day's step variance is estimated from the steps within this many days, and shrunk towards the level
# of the whole series. So a lockdown can be sharp without making the calm months rough.
NEARBY_DAYS, LOCAL_PRIOR_STEPS = 7, 1.0
# The negative binomial's dispersion k: its prior value, the prior's weight in observations, and its floor.
PRIOR_SIZE, PRIOR_RESIDUALS, LEAST_SIZE = 100.0, 1.0, 0.1
# Enough for R to fall to a third in a week. With more, R would swing to follow faults in the reporting.
MOST_STEP_SD = 0.15
# Robust (M-estimation) weights: a count with the deviance residual d weighs min(1, (OUTLYING / d)^2).
OUTLYING = 3.0
# Seeding, before R is defined: the prior sds of the daily growth rate, and of its change from day to day.
SEED_GROWTH_SD, SEED_CHANGE_SD = 0.15, 0.005
# Cases by which each weekday's effect is shrunk towards 1.
WEEKDAY_PRIOR = 2.0
MOST_ITERATIONS, TOLERANCE = 300, 5e-3
# Enough for a nowcast's part in the sd to within 5%.
MOST_ERROR_DRAWS = 200


@dataclass(frozen=True)
class RenewalFit:
    """The posterior mode and its hyperparameters. Arrays have a value for each day of the counts."""

    rt: Floats
    # The sd of log R: the Laplace posterior's, widened by the Poisson noise of the infections.
    log_sd: Floats
    expected_reports: Floats
    # Each count's weight in the fit: 1 as a rule, less for an outlier, and 0 if unknown.
    robust_weights: Floats
    # The incidence of infections that are reported sooner or later.
    infections: Floats
    # Seven, from Monday.
    weekday_effects: Floats
    # A count of mean m has the variance m + m^2 / size.
    size: float
    # The usual sd of the daily change in log R.
    step_sd: float
    converged: bool

    def summary(self) -> dict[str, Floats]:
        """The log-normal posterior of R: its median `Rt`, `sd`, and 95% credible interval `lower` to `upper`."""
        spread, moment = np.exp(Z_95 * self.log_sd), np.exp(self.log_sd**2)
        sd = self.rt * np.sqrt(moment * (moment - 1))
        columns = {"Rt": self.rt, "sd": sd, "lower": self.rt / spread, "upper": self.rt * spread}
        return columns | {"probability_above_1": probability_above_one(self.rt, self.log_sd)}


def fit_renewal(
    counts: Floats, first_day: int, generation_time: Floats, delay: Floats, span: int, errors: Floats | None = None
) -> RenewalFit:
    """Fit counts on consecutive days from `first_day`, NaN where unknown. Some must be positive, and none negative.

    Each count covers the `span` days that end with its own. `delay` is from infection to report. `errors` holds
    draws of the errors in the last counts, a row for each, where those are nowcast.
    """
    model = _RenewalModel(counts, first_day, generation_time, delay, span)
    log_infections = model.first_guess()
    for _ in range(MOST_ITERATIONS):
        log_infections, precision, change = model.irls_step(log_infections)
        if change < TOLERANCE:
            break
    log_rt, gradient = model.log_rt(log_infections)
    days = len(counts)
    infections = np.exp(log_infections[-days:].clip(-LARGEST_LOG, LARGEST_LOG))
    # The fit gives the realised R. With few infections, that differs by Poisson noise from the R behind it.
    poisson_variance = model.step_edf[-days:] / np.maximum(infections, 0.1)
    variance = precision.variances(BandedRows(gradient[-days:])) + poisson_variance
    if errors is not None and errors.size:
        variance += model.propagated_variance(log_infections, precision, errors)
    return RenewalFit(
        rt=np.exp(log_rt[-days:]),
        log_sd=np.sqrt(variance),
        expected_reports=model.reports(log_infections)[0],
        robust_weights=model.robust_weights,
        infections=infections,
        weekday_effects=model.weekday_effects,
        size=model.size,
        step_sd=float(np.sqrt(model.usual_variance)),
        converged=change < TOLERANCE,
    )


class _RenewalModel:
    """The counts, with the current hyperparameters. The log infections begin `lead` days before the counts."""

    def __init__(self, counts: Floats, first_day: int, generation_time: Floats, delay: Floats, span: int):
        self.known = ~np.isnan(counts)
        self.counts = np.nan_to_num(counts)
        self.robust_weights = self.known.astype(float)
        self.first_day, self.span = first_day, span
        self.generation_time = truncated(generation_time, TAIL)
        self.delay = np.convolve(truncated(delay, TAIL), np.ones(span))
        # R is defined from the end of the seeding, and nearly all reported infections come after that.
        self.seed_days = max(len(self.generation_time) - 1, 2)
        self.lead = max(len(self.delay) - 1, self.seed_days + 1 + quantile_day(self.delay / span, 0.9))
        self.bandwidth = max(len(self.delay), len(self.generation_time) + 1, 3)
        self.weekdays = weekdays_from(first_day, len(counts))
        self.weekday_effects = np.ones(7)
        self.size = 10.0
        self.usual_variance = PRIOR_STEP_SD**2
        # Each step's variance as a multiple of the usual one.
        self.roughness = np.ones(self.lead + len(counts) - self.seed_days - 1)
        self.step_variances = self.usual_variance * self.roughness
        # Effective degrees of freedom: the share of each step that the data decide and the prior does not.
        self.step_edf = np.zeros_like(self.roughness)

    def first_guess(self) -> Floats:
        """The log of the smoothed counts, moved back by the mean delay."""
        days = np.arange(len(self.counts))
        daily = np.interp(days, days[self.known], self.counts[self.known]) / self.span
        smooth = np.convolve(np.pad(daily, 7, mode="edge"), np.bartlett(15) / 7, mode="valid")
        reported_on = np.arange(-self.lead, len(days)) + mean_days(self.delay) / self.span
        return np.interp(reported_on, days, np.log(smooth + 0.1))

    def reports(self, log_infections: Floats) -> tuple[Floats, BandedRows]:
        """Each day's expected count, and the Jacobian of their logs."""
        log_due, gradient = log_convolution(log_infections[self.lead + 1 - len(self.delay) :], self.delay)
        return np.exp(log_due) * self.weekday_effects[self.weekdays], BandedRows(gradient)

    def likelihood(self, expected: Floats) -> NegativeBinomial:
        """The distribution of the counts about these means, which are positive without a floor."""
        return NegativeBinomial(self.counts, expected, self.size, least_mean=0)

    def log_rt(self, log_infections: Floats) -> tuple[Floats, Floats]:
        """Log R from the end of the seeding, and each day's gradient."""
        recent = log_infections[self.seed_days + 1 - len(self.generation_time) :]
        log_infectiousness, shares = log_convolution(recent, self.generation_time)
        gradient = -shares
        gradient[:, -1] = 1
        return log_infections[self.seed_days :] - log_infectiousness, gradient

    def steps(self, log_infections: Floats) -> tuple[Floats, BandedRows]:
        """Each day's step in log R, and their Jacobian."""
        log_rt, gradient = self.log_rt(log_infections)
        rows = np.zeros((len(gradient) - 1, gradient.shape[1] + 1))
        rows[:, 1:] = gradient[1:]
        rows[:, :-1] -= gradient[:-1]
        return np.diff(log_rt), BandedRows(rows)

    def penalties(self, log_infections: Floats) -> list[tuple[Floats, BandedRows, Floats | float]]:
        """The terms with a normal prior about 0, as values, Jacobian and variance.

        They are the steps in log R, then the seeding's first growth rate, then its second differences.
        """
        seed = log_infections[: self.seed_days + 1]
        second_differences = np.tile([1.0, -2.0, 1.0], (self.seed_days - 1, 1))
        return [
            (*self.steps(log_infections), self.step_variances),
            (np.diff(seed[:2]), BandedRows(np.array([[-1.0, 1.0]]), first=0), SEED_GROWTH_SD**2),
            (np.diff(seed, 2), BandedRows(second_differences, first=0), SEED_CHANGE_SD**2),
        ]

    def penalised_deviance(self, log_infections: Floats) -> float:
        """Minus twice the log posterior, up to a constant."""
        deviance = self.robust_weights @ self.likelihood(self.reports(log_infections)[0]).deviance()
        return deviance + sum(values @ (values / variance) for values, _, variance in self.penalties(log_infections))

    def irls_step(self, log_infections: Floats) -> tuple[Floats, BandedCholesky, float]:
        """One Gauss-Newton step and update of the hyperparameters, with the Hessian and the size of the change."""
        unknowns = len(log_infections)
        expected, jacobian = self.reports(log_infections)
        likelihood, penalties = self.likelihood(expected), self.penalties(log_infections)
        # The mean of the expected and observed information: far from the mode, either alone overshoots.
        information = self.robust_weights * np.add(*likelihood.working_weights()) / 2
        hessian = jacobian.gram(information, unknowns, self.bandwidth)
        score = jacobian.transposed_times(likelihood.errors() * self._count_weights(expected), unknowns)
        for values, rows, variance in penalties:
            hessian += rows.gram(1 / variance, unknowns, self.bandwidth)
            score -= rows.transposed_times(values / variance, unknowns)
        precision = BandedCholesky(hessian)
        move = precision.solve(score)
        log_infections = self._line_search(log_infections, move)
        _, step_jacobian, _ = penalties[0]
        self.step_edf = (1 - precision.variances(step_jacobian) / self.step_variances).clip(0)
        change = self._update_hyperparameters(log_infections)
        return log_infections, precision, max(change, float(np.sqrt(abs(move @ score))) / 20)

    def propagated_variance(self, log_infections: Floats, precision: BandedCholesky, errors: Floats) -> Floats:
        """The variance of each day's log R over draws of the last counts' errors, by one Newton step for each.

        It is the between-imputation variance of Rubin's rules, without a fit for every draw.
        """
        days, unknowns = len(self.counts), len(log_infections)
        expected, jacobian = self.reports(log_infections)
        errors = np.pad(np.nan_to_num(errors[:MOST_ERROR_DRAWS]), ((0, 0), (days, 0)))[:, -days:]
        # The model is linear in the logs.
        changes = (self.counts + 0.5) * np.log(((self.counts + errors).clip(0) + 0.5) / (self.counts + 0.5))
        scores = [jacobian.transposed_times(row, unknowns) for row in changes * self._count_weights(expected)]
        moves, gradient = precision.solve(np.column_stack(scores)), self.log_rt(log_infections)[1][-days:]
        windows = sliding_window_view(moves, gradient.shape[1], axis=0)[-days:]
        return np.einsum("tdl,tl->td", windows, gradient).var(axis=1)

    def _count_weights(self, expected: Floats) -> Floats:
        """The weights with which the counts, taken as Poisson, have the score of the robust negative binomial."""
        return self.robust_weights * self.likelihood(expected).poisson_share()

    def _line_search(self, log_infections: Floats, move: Floats) -> Floats:
        """Step halving, from a move of at most 3 in any log."""
        start = self.penalised_deviance(log_infections)
        move = move * min(1, 3 / np.abs(move).max(initial=1))
        for halvings in range(20):
            if self.penalised_deviance(trial := log_infections + move / 2**halvings) <= start:
                return trial
        return log_infections

    def _update_hyperparameters(self, log_infections: Floats) -> float:
        """Update the step variances, weekday effects, robust weights and size. Returns the largest log change."""
        before = self._hyperparameters()
        self._update_step_variances(self.steps(log_infections)[0])
        expected = self.reports(log_infections)[0]
        edf = self.step_edf.sum() + 2
        if self.span == 1:
            expected = self._update_weekday_effects(expected)
            edf += 6
        self.robust_weights = self.known / (self.likelihood(expected).deviance() / OUTLYING**2).clip(1)
        self._update_size(self.likelihood(expected), edf)
        return float(np.abs(np.log(self._hyperparameters() / before)).max())

    def _hyperparameters(self) -> Floats:
        return np.append(self.weekday_effects, np.sqrt(np.append(self.step_variances, self.size)))

    def _update_step_variances(self, steps: Floats) -> None:
        """Fellner-Schall: variance = sum(step^2) / sum(edf), plus a prior, overall and then in a triangular window."""
        kernel = np.bartlett(2 * NEARBY_DAYS + 1)
        squares, edf = (np.convolve(np.pad(terms, NEARBY_DAYS), kernel, "valid") for terms in (steps**2, self.step_edf))
        scaled = float(steps @ (steps / self.roughness))
        self.usual_variance = (scaled + PRIOR_STEPS * PRIOR_STEP_SD**2) / (self.step_edf.sum() + PRIOR_STEPS)
        self.roughness = (squares / self.usual_variance + LOCAL_PRIOR_STEPS) / (edf + LOCAL_PRIOR_STEPS)
        self.step_variances = (self.usual_variance * self.roughness).clip(max=MOST_STEP_SD**2)

    def _update_weekday_effects(self, expected: Floats) -> Floats:
        """Returns the expected counts under the new effects."""
        weights, due = self._count_weights(expected), expected / self.weekday_effects[self.weekdays]
        self.weekday_effects = estimate_effects(self.first_day, weights * self.counts, weights * due, WEEKDAY_PRIOR)
        return due * self.weekday_effects[self.weekdays]

    def _update_size(self, likelihood: NegativeBinomial, edf: float) -> None:
        """The method of moments: move the squared Pearson residuals, inflated for the fit's `edf`, towards 1."""
        squares = np.minimum(likelihood.residuals()[self.known] ** 2, (OUTLYING + 1) ** 2)
        squares /= max(1 - edf / len(squares), 0.2)
        # A residual tells of the size only as far as overdispersion, and not Poisson noise, makes its variance.
        shares = 1 - likelihood.poisson_share()[self.known]
        overdispersion = shares @ squares / self.size + PRIOR_RESIDUALS / PRIOR_SIZE
        self.size = max(float((shares.sum() + PRIOR_RESIDUALS) / overdispersion), LEAST_SIZE)
