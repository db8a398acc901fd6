"""What a sweep shows, in sentences and warnings."""

import math
from collections.abc import Mapping

import numpy as np

from epirun.analysis.sweep.tally import Tally
from epirun.scenario.variant import Variant
from epirun.writers.wording import number_text

MOST_SENTENCES = 4


def findings(tallies: Mapping[str, Tally], resumed: int) -> list[str]:
    """For each of the first variants: the range of the metric that changes most, and the parameter that drives it."""
    runs = sum(tally.runs for tally in tallies.values())
    sentences = [f"Resumed with {resumed:,} of {runs:,} runs done."] if resumed else []
    for name, tally in list(tallies.items())[:MOST_SENTENCES]:
        if (row := tally.most_varied()) is None:
            continue
        where = f" of {name}" if len(tallies) > 1 else ""
        span = _span_text(tally.lowest[row], tally.highest[row])
        sentence = f"Over {tally.runs:,} runs{where}, {tally.task.metrics[row]} ranges from {span}."
        if (indices := tally.indices()) and np.isfinite(total := indices["total"][row]).all():
            leader = tally.task.design.axes[total.argmax()].name
            sentence += f" {leader} matters most, with a part in {min(total.max(), 1):.0%} of its variance."
        sentences.append(sentence)
    return sentences


def warn_of_sweep(variant: Variant, tally: Tally) -> None:
    """Warn of the commonest kinds of failure, and of metrics that are empty, infinite or constant."""
    if variant.spec.draws:
        variant.warn("A sweep runs the scenario's own values. Its `draws` are for `epirun simulate`.")
    for kind, count in tally.failures.most_common(5):
        run, cause = tally.first_failures[kind]
        variant.warn(f"{count:,} of {tally.runs:,} runs failed, such as run {run}: {cause}.")
    if tally.sobol and tally.failures:
        variant.warn("sensitivity.csv is withheld, since some runs failed. Narrow the ranges.")
    lost = ", so it has no indices" if tally.sobol else ""
    for metric, empty, varies, lowest, highest in zip(
        tally.task.metrics, tally.succeeded - tally.filled, tally.varies, tally.lowest, tally.highest, strict=True
    ):
        if empty > 0:
            variant.warn(f"The metric '{metric}' is empty in {empty:,.0f} runs that did not fail{lost}.")
        elif np.isinf([lowest, highest]).any():
            variant.warn(f"The metric '{metric}' is infinite in some runs{lost}.")
        elif tally.sobol and not varies:
            beyond = " beyond the error of its computation" if highest > lowest else ""
            variant.warn(f"The metric '{metric}' does not vary{beyond}{lost}.")


def _span_text(lowest: float, highest: float) -> str:
    """A range, with enough digits to show the first two of its width."""
    digits = max(math.ceil(math.log10(max(abs(lowest), abs(highest)) / (highest - lowest))) + 2, 4)
    return f"{number_text(lowest, digits)} to {number_text(highest, digits)}"
