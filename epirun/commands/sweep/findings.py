"""What a sweep shows, in sentences and warnings."""

from collections.abc import Iterator, Mapping

import numpy as np

from epirun.analysis.sweep.tally import Tally
from epirun.commands.sweep.summary import axis_quantity, input_quantities, main_driver, runs_text, span_text
from epirun.data.messages import counted
from epirun.model.quantities import Quantities
from epirun.scenario.variant import Variant
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import merged_sentences, range_text

_MOST_KINDS_OF_FAILURE = 5


def findings(tallies: Mapping[str, Tally], resumed: int) -> list[str]:
    """For each of the first variants: the range of the metric that changes most, and the input that drives it."""
    runs = sum(tally.runs for tally in tallies.values())
    names, cut = first_of(tallies, MOST_DESCRIBED, "variants", "are described")
    sentences = [text for name in names if (text := _range(tallies[name], name if len(tallies) > 1 else ""))]
    if sentences:
        sentences += merged_sentences({name: _axis(tallies[name], tallies) for name in names})
        sentences += [text for name in names for text in _conditions(tallies[name], name if len(tallies) > 1 else "")]
    if cut and sentences:
        sentences.append(f"{cut} The summary table has them all.")
    return [f"Resumed with {resumed:,} of {runs:,} runs done.", *sentences] if resumed else sentences


def _range(tally: Tally, variant: str) -> str:
    if (row := tally.most_varied()) is None:
        return ""
    metric = Quantities([tally.task.model]).metric(tally.task.metrics[row])
    mean = ", as a mean," if tally.task.metrics[row] in tally.task.ranged else ""
    text = f"{metric.title}{mean} ranged from {span_text(metric, tally.lowest[row], tally.highest[row])}"
    text += f" over {runs_text(tally, row)}" + (f" of {variant}" if variant else "")
    if driver := main_driver(tally, row):
        text += f". {driver.quantity.title} mattered most, with a part in {driver.share:.0%} of its variance"
        return f"{text}." if driver.is_clear else f"{text}, though more samples might put another input first."
    return f"{text}."


def _conditions(tally: Tally, variant: str) -> Iterator[str]:
    """In how many rows each condition is met with its probability."""
    for constraint, rows in zip(tally.task.replicates.goals.constraints, tally.meeting, strict=True):
        share = "all" if constraint.probability == 1 else f"at least {100 * constraint.probability:g}%"
        kind = "stochastic runs" if tally.task.settings.stochastic else "draws"
        yield (
            f"The condition '{constraint.name}' holds in {share} of the {kind} in {rows:,} of {tally.runs:,} rows"
            + (f" of {variant}." if variant else ".")
        )


def _axis(tally: Tally, tallies: Mapping[str, Tally]) -> list[str]:
    """The sentence on the values of a sweep along a single axis."""
    design = tally.task.design
    if not design.is_line:
        return []
    swept, (levels,) = axis_quantity(input_quantities(tally, tallies), design.axes[0]), design.levels
    return [f"{swept.title} was varied from {range_text(swept, levels.min(), levels.max())}."]


def warn_of_sweep(variant: Variant, tally: Tally, is_baseline: bool) -> None:
    """Warn of the commonest kinds of failure, and of metrics that are empty, infinite or constant."""
    if variant.spec.draws and not tally.task.replicates.has_ranges:
        variant.warn("A sweep runs the scenario's own values. To run its `draws` too, add `over_draws: true`.")
    for kind, count in tally.failures.most_common(_MOST_KINDS_OF_FAILURE):
        run, cause = tally.first_failures[kind]
        variant.warn(f"{count:,} of {tally.runs:,} runs failed, such as run {run}: {cause}.")
    if others := sum(count for _, count in tally.failures.most_common()[_MOST_KINDS_OF_FAILURE:]):
        variant.warn(f"{others:,} more failed in other ways. The column `status` gives the causes.")
    if tally.sobol and tally.failures:
        variant.warn("sensitivity.csv is withheld, since some runs failed. Narrow the ranges.")
    for metric, count in zip(tally.task.metrics, tally.most_left_out, strict=True):
        if count:
            variant.warn(
                f"The metric '{metric}' is empty in up to {count:,} of the {tally.task.replicates.count:,} runs of a "
                "row, which its mean leaves out."
            )
    if variant.spec.project and (variant.spec.optimise or tally.task.replicates.has_ranges):
        variant.warn(
            "A sweep covers the scenario's `days` from day 0, and counts all events. `project` and `optimise` cover "
            "the projected weeks and count the reported ones, so their results differ from these."
        )
    lost = ", so it has no indices" if tally.sobol else ""
    for metric, empty, varies, lowest, highest in zip(
        tally.task.metrics, tally.succeeded - tally.filled, tally.varies, tally.lowest, tally.highest, strict=True
    ):
        if is_baseline and metric in tally.task.model.metrics and tally.task.model.metrics[metric].is_compared:
            continue
        if empty > 0:
            variant.warn(f"The metric '{metric}' is empty in {counted(int(empty), 'run')} that did not fail{lost}.")
        elif np.isinf([lowest, highest]).any():
            variant.warn(f"The metric '{metric}' is infinite in some runs{lost}.")
        elif tally.sobol and not varies:
            beyond = " beyond the error of its computation" if highest > lowest else ""
            variant.warn(f"The metric '{metric}' does not vary{beyond}{lost}.")
