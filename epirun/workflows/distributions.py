"""The bounds and distribution that a sweep, a fit or `draws` gives for a name."""

import math

import numpy as np

from epirun.analysis.distributions import Distribution, Levels
from epirun.errors import InputError
from epirun.scenario.model.formulas import plain_number
from epirun.scenario.sections.sweep import DistributionSection, RangeSection
from epirun.scenario.variant import Variant


def read_domain(variant: Variant, name: str, section: RangeSection) -> Distribution | Levels:
    """The values that a name may take: those listed, or a distribution."""
    if section.values is None:
        return read_distribution(variant, name, section)
    return Levels(np.array([plain_number(value, variant.spec.start) for value in section.values]))


def read_distribution(variant: Variant, name: str, section: DistributionSection) -> Distribution:
    """The distribution of a name's values. Its range may be a single point, which callers judge."""
    written = {key: getattr(section, key) for key in section.given("min", "max", "mean")}
    numbers = {key: plain_number(text, variant.spec.start) for key, text in written.items()}
    low, high = numbers.get("min", -math.inf), numbers.get("max", math.inf)
    if low > high:
        message = f"The range of '{name}' is reversed: from {written['min']} down to {written['max']}."
        raise InputError(message, written["min"].place, "Swap its ends.")
    found = Distribution(
        section.distribution or "uniform", low, high, numbers.get("mean", math.nan), section.sd or math.nan
    )
    for key in ("min",) if found.kind == "log-uniform" else ("mean", "max") if found.is_logarithmic else ():
        if numbers.get(key, 1) <= 0:
            message = f"'{name}' is {found.kind}, but its `{key}` is {written[key]}."
            raise InputError(message, written[key].place, "Make it more than 0.")
    if found.kind == "normal" and not low - 8 * found.sd < found.mean < high + 8 * found.sd:
        message = f"The range of '{name}' holds none of its distribution."
        raise InputError(message, written["mean"].place, "Check `mean`, `sd`, `min` and `max`.")
    return found
