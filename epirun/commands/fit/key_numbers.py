"""The estimates with which a report opens."""

import math
from collections.abc import Mapping, Sequence

from epirun.analysis.fit.calibration import NOT_IDENTIFIED, Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.commands.fit.findings import quoted_metrics
from epirun.commands.fit.labels import FLAG_WORDS, estimate_quantities
from epirun.quantity import Quantity
from epirun.results import KeyNumber
from epirun.writers.wording import amount_text, cut_short_words, interval_digits, range_text

NOT_DETERMINED = "Not determined"


def key_numbers(fits: Mapping[str, Fit]) -> list[KeyNumber]:
    """Up to three, each over all variants: any paths, the metrics and parameters left open, and then others."""
    parameters = _by_name([fit.estimates for fit in fits.values()])
    metrics = _by_name([quoted_metrics(fit) for fit in fits.values()])
    estimates, quantities = parameters | metrics, estimate_quantities(fits.values())
    undetermined = [name for name in (*metrics, *parameters) if _undetermined(estimates[name])]
    drifting = [name for fit in fits.values() for name in fit.paths]
    cut_short = [name for fit in fits.values() for name in fit.cut_short]
    is_overdispersed = any(_is_overdispersed(fit) for fit in fits.values())
    return [
        _open_number(quantities[name], estimates[name])
        if name in undetermined
        else _estimated_number(quantities[name], estimates[name], is_overdispersed, cut_short.count(name))
        for name in list(dict.fromkeys([*drifting, *undetermined, *estimates]))[:3]
    ]


def _by_name(by_variant: Sequence[Mapping[str, Estimate]]) -> dict[str, list[Estimate]]:
    """Each name's estimates, in the variants where it has a value."""
    found: dict[str, list[Estimate]] = {}
    for estimates in by_variant:
        for name, estimate in estimates.items():
            if not math.isnan(estimate.value):
                found.setdefault(name, []).append(estimate)
    return found


def _undetermined(estimates: Sequence[Estimate]) -> list[Estimate]:
    return [estimate for estimate in estimates if NOT_IDENTIFIED in estimate.flags]


def _is_overdispersed(fit: Fit) -> bool:
    """Whether the data scatter more than their noise allows."""
    pairs = zip(fit.problem.objective.terms, fit.residuals, strict=True)
    return any(term.has_known_variance and residuals.is_overdispersed for term, residuals in pairs)


def _span(quantity: Quantity, estimates: Sequence[Estimate]) -> str:
    return range_text(quantity, min(found.lower for found in estimates), max(found.upper for found in estimates))


def _open_number(quantity: Quantity, estimates: Sequence[Estimate]) -> KeyNumber:
    flagged = _undetermined(estimates)
    if len(set(estimates)) == 1:
        return KeyNumber(quantity.title, NOT_DETERMINED, f"anything from {_span(quantity, flagged)} fits the data")
    detail = f"in {len(flagged)} of {len(estimates)} variants, whose 95% intervals span {_span(quantity, flagged)}"
    return KeyNumber(quantity.title, NOT_DETERMINED, detail)


def _estimated_number(
    quantity: Quantity, estimates: Sequence[Estimate], is_overdispersed: bool, cut_short: int
) -> KeyNumber:
    """`cut_short` is the number of variants in which it is a peak only because the run ends."""
    if len(set(estimates)) == 1:
        found = estimates[0]
        value = amount_text(quantity, found.value, interval_digits(found.lower, found.upper))
        detail = f"95% interval {_span(quantity, estimates)}"
    else:
        values = [found.value for found in estimates]
        value = range_text(quantity, min(values), max(values))
        detail = f"best fits of {len(estimates)} variants, whose 95% intervals span {_span(quantity, estimates)}"
    cautions = list(dict.fromkeys(FLAG_WORDS[flag] for found in estimates for flag in found.flags))
    if cut_short:
        cautions.append(cut_short_words(quantity) + (f" in {cut_short} of them" if cut_short < len(estimates) else ""))
    if is_overdispersed:
        cautions.append("too narrow, since the data are noisier than was assumed")
    return KeyNumber(quantity.title, value, "; ".join([detail, *cautions]))
