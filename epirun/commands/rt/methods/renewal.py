"""The method `renewal`, from a series as reported to an estimate."""

from dataclasses import replace

import numpy as np

from epirun.analysis.rt.counts import error_sums, window_sums
from epirun.analysis.rt.renewal import RenewalFit, fit_renewal
from epirun.commands.rt.estimate import RtEstimate, emptied, mean_and_sd, refuse_negatives, require_days, too_few_cases
from epirun.commands.rt.series import daily_counts, one_case
from epirun.observation.completion import Completion
from epirun.observation.delays import quantile_day
from epirun.observation.series import Series, Warn
from epirun.results import Floats

# The fewest days for a fit, and the fewest weeks with cases for one to weekly totals.
SHORTEST, FEWEST_WEEKS = 14, 4
# Below about two reported infections a week, R is the prior's and not the data's.
FEWEST_A_DAY = 0.3
# The negative binomial's size at which a day's count is typically off by 70%.
ERRATIC_SIZE = 2.0
# A count with a smaller robust weight is named in a warning.
OUTLIER_WEIGHT = 0.5


def by_renewal(
    cases: Series, serial_interval: Floats, delay: Floats, warn: Warn, completion: Completion | None = None
) -> RtEstimate:
    """R by date of infection. The serial interval stands for the generation time."""
    daily = daily_counts(cases, warn)
    refuse_negatives(daily, "renewal")
    require_days(daily, max(SHORTEST, 3 * cases.span), "the method renewal")
    dating = f", and a delay of {mean_and_sd(delay)}. Dates are those of infection" if len(delay) > 1 else ""
    blank = RtEstimate(
        "renewal",
        daily.days,
        {name: np.full(len(daily.days), np.nan) for name in ("Rt", "sd", "lower", "upper", "probability_above_1")},
        daily,
        f"The method is a renewal model with a serial interval of {mean_and_sd(serial_interval)}{dating}.",
        is_dated_by_infection=bool(dating),
    )
    unit = one_case(cases)
    errors = completion.daily_errors(daily) / unit if completion else None
    daily = replace(daily, values=daily.values / unit)
    if too_few_cases(cases.name, np.nansum(_totals(daily, cases.span)), warn):
        return blank
    fit, span = _fit(daily, serial_interval, delay, cases.span, errors), cases.span
    if span == 1 and fit.size < ERRATIC_SIZE and np.sum(_totals(daily, 7) > 0) >= FEWEST_WEEKS:
        warn(
            f"The daily counts of '{cases.name}' are erratic, as when reports come in batches. "
            "The fit uses weekly totals."
        )
        fit, span = _fit(daily, serial_interval, delay, 7, errors), 7
    first = len(daily.days) - len(fit.rt)
    _warn_of_doubts(fit, daily, warn)

    def padded(values: Floats) -> Floats:
        return np.append(np.full(first, np.nan), values)

    sparse = ~(padded(fit.infections / fit.rt) >= FEWEST_A_DAY)
    learnt: dict[str, float | list[float]] = {"dispersion": 1 / fit.size, "step_sd": fit.step_sd}
    if span == 1 and daily.dated:
        learnt["weekdays_from_monday"] = fit.weekday_effects.tolist()
    columns = {name: padded(column) for name, column in fit.summary().items()}
    reason = "the people infectious on those days account for under two cases a week"
    return replace(
        blank,
        columns=emptied(columns, sparse, daily, reason, warn),
        doubtful=daily.days > daily.days[-1] - quantile_day(delay, 0.5),
        doubt="Most infections\nnot yet reported",
        fitted=padded(fit.expected_reports * unit) if span == 1 else None,
        learnt=learnt,
    )


def _fit(daily: Series, serial_interval: Floats, delay: Floats, span: int, errors: Floats | None) -> RenewalFit:
    counts = _totals(daily, span)
    if errors is not None and span > 1:
        errors = error_sums(errors, span)
    # Zeros before the first case say that the disease had not arrived, and nothing about its spread.
    first = max(int(np.argmax(counts > 0)) + 1 - span, 0)
    return fit_renewal(counts[first:], int(daily.days[first]), serial_interval, delay, span, errors)


def _totals(daily: Series, span: int) -> Floats:
    """Each `span` days' total on its last day, so that a week counts as one observation and not seven."""
    closing = (daily.days[-1] - daily.days) % span == 0
    return np.where(closing, window_sums(daily.values, span), np.nan)


def _warn_of_doubts(fit: RenewalFit, daily: Series, warn: Warn) -> None:
    if (unknown := np.isnan(daily.values)).any():
        warn(
            f"'{daily.name}' has no count on {daily.listing(daily.days[unknown])}. The fit leaves those days "
            "out. Set `missing: zero` if there were no cases."
        )
    if (outlying := (fit.robust_weights > 0) & (fit.robust_weights < OUTLIER_WEIGHT)).any():
        warn(
            f"The count of '{daily.name}' on {daily.listing(daily.days[-len(fit.robust_weights) :][outlying])} is far "
            "from those around it, as with a backlog or a holiday. The fit gives it less weight."
        )
    if fit.size < ERRATIC_SIZE:
        warn(f"The counts of '{daily.name}' are too erratic for Rt to show more than the broad trend.")
    if not fit.converged:
        warn(f"The fit to '{daily.name}' did not settle, so its Rt and interval are rough.")
