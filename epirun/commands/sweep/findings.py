"""What a sweep shows, in a table of indices and in sentences."""

import math
from collections.abc import Mapping

import numpy as np

from epirun.analysis.sweep.tally import Tally
from epirun.results import Table, labelled, stack
from epirun.writers.wording import number_text

MOST_SENTENCES = 4


def sensitivity_table(tallies: Mapping[str, Tally]) -> Table:
    """Empty if any run failed, since the indices of the runs that are left would mislead."""
    if any(tally.sobol and tally.failures for tally in tallies.values()):
        return {}
    parts = []
    for name, tally in tallies.items():
        if indices := tally.indices():
            axes = np.array([axis.name for axis in tally.design.axes], object)
            table = {"metric": np.repeat(np.array(tally.metrics, object), len(axes))}
            table |= {"parameter": np.tile(axes, len(tally.metrics))}
            table |= {key: values.ravel() for key, values in indices.items()}
            parts.append(labelled(table, variant=name))
    return stack(parts)


def findings(tallies: Mapping[str, Tally]) -> list[str]:
    """On the metric that changes most in each of the first variants."""
    sentences = []
    for name, tally in list(tallies.items())[:MOST_SENTENCES]:
        with np.errstate(all="ignore"):
            change = np.nan_to_num((tally.highest - tally.lowest) / np.fmax(abs(tally.highest), abs(tally.lowest)))
        # A count that ends near zero changes by a large factor, and matters little.
        change *= [not metric.startswith("final_") or tally.lowest[i] >= 1 for i, metric in enumerate(tally.metrics)]
        change *= tally.varies
        if not change.any():
            continue
        row = int(change.argmax())
        where = f" of {name}" if len(tallies) > 1 else ""
        span = _span_text(tally.lowest[row], tally.highest[row])
        sentence = f"Over {tally.runs:,} runs{where}, {tally.metrics[row]} ranges from {span}."
        if (indices := tally.indices()) and np.isfinite(total := indices["total"][row]).all():
            leader = tally.design.axes[total.argmax()].name
            sentence += f" {leader} matters most, with a part in {min(total.max(), 1):.0%} of its variance."
        sentences.append(sentence)
    return sentences


def _span_text(lowest: float, highest: float) -> str:
    """With enough digits to show two of the difference."""
    digits = max(math.ceil(math.log10(max(abs(lowest), abs(highest)) / (highest - lowest))) + 2, 4)
    return f"{number_text(lowest, digits)} to {number_text(highest, digits)}"


def sweep_warnings(tally: Tally) -> list[str]:
    warnings = [
        f"{count:,} of {tally.runs:,} runs failed, such as run {tally.examples[kind][0]}: {tally.examples[kind][1]}."
        for kind, count in tally.failures.most_common(5)
    ]
    if tally.sobol and tally.failures:
        warnings.append("sensitivity.csv is withheld, since some runs failed. Narrow the ranges.")
    sound = tally.runs - tally.failures.total()
    for metric, filled, varies, lowest, highest in zip(
        tally.metrics, tally.filled, tally.varies, tally.lowest, tally.highest, strict=True
    ):
        lost = ", so it has no indices" if tally.sobol else ""
        if filled < sound:
            warnings.append(f"The metric '{metric}' is empty in {sound - filled:,.0f} runs that did not fail{lost}.")
        elif np.isinf([lowest, highest]).any():
            warnings.append(f"The metric '{metric}' is infinite in some runs{lost}.")
        elif tally.sobol and not varies:
            beyond = " beyond the error of its computation" * bool(highest > lowest)
            warnings.append(f"The metric '{metric}' does not vary{beyond}{lost}.")
    return warnings
