"""For binomial noise: each report of positives, matched with the tests of the same days."""

from dataclasses import replace

import numpy as np

from epirun.errors import InputError, Place
from epirun.observation.reports import Reports
from epirun.observation.series import Days, Series
from epirun.results import Floats
from epirun.scenario.variant import Variant


def with_trials(variant: Variant, series: Series, positives: Reports, tests: Series, place: Place) -> Reports:
    """The reports of `series` that have tests, each with their number. `place` is where the tests were named."""
    if tests.name == series.name:
        raise InputError(f"'{series.name}' is named as both the positives and the tests.", place, "Name the tests.")
    if (tests.kind == "level") != (series.kind == "level"):
        message = f"'{series.name}' is of the kind {series.kind}, but its tests are of the kind {tests.kind}."
        raise InputError(message, place, "Correct the `kind` of one of them.")
    zero = variant.day_zero(series)
    trials = _over(tests, positives.first + variant.day_zero(tests), positives.last + variant.day_zero(tests), variant)
    if (is_impossible := positives.values > trials * (1 + 1e-9)).any():
        row, days = int(is_impossible.argmax()), series.listing(positives.last[is_impossible] + zero)
        raise InputError(
            f"'{series.name}' has more positives than '{tests.name}' has tests on {days}: first "
            f"{positives.values[row]:,.9g} of {trials[row]:,.9g}.",
            place,
            "Check that the two are not swapped and have the same dates, or leave those values empty.",
        )
    if not (is_tested := trials > 0).any():
        raise InputError(f"'{tests.name}' has no tests for any report of '{series.name}'.", place, "Check their dates.")
    if (is_unknown := np.isnan(trials)).any():
        days = series.listing(positives.last[is_unknown] + zero)
        variant.warn(f"'{tests.name}' does not give the tests for {days}, so '{series.name}' is not fitted there.")
    if not series.is_counted:
        variant.warn(f"'{series.name}' does not hold whole numbers. Binomial noise needs positives, not their share.")
    kept = {field: getattr(positives, field)[is_tested] for field in ("first", "last", "values")}
    return replace(positives, **kept, trials=trials[is_tested])


def _over(tests: Series, first: Days, last: Days, variant: Variant) -> Floats:
    """The tests from each first day through each last. NaN unless the series' own reports cover just those days."""
    known = tests.known()
    opens, closes, counts = (
        (known.days, known.days, known.values) if tests.kind == "level" else tests.counts(variant.warn)
    )
    if not len(counts):
        return np.full(len(first), np.nan)
    starts, ends = (np.searchsorted(own, days).clip(0, len(own) - 1) for own, days in ((opens, first), (closes, last)))
    totals, days = (np.append(0, np.cumsum(amounts)) for amounts in (counts, closes - opens + 1))
    is_covered = (opens[starts] == first) & (closes[ends] == last) & (days[ends + 1] - days[starts] == last - first + 1)
    return np.where(is_covered, totals[ends + 1] - totals[starts], np.nan)
