"""Reasons to distrust a decision."""

import math
from collections.abc import Iterator

from epirun.commands.optimise.courses import FEWEST_TO_SPLIT
from epirun.commands.optimise.decision import OK, Decision
from epirun.commands.optimise.phrases import draws_noun, share_text
from epirun.commands.simulate.warnings import mean_warnings
from epirun.workflows.negative_counts import negative_count_warnings

# A probability is poorly known if fewer draws than this may fail it.
_FEWEST_FAILURES = 5


def decision_warnings(decision: Decision, is_baseline: bool) -> Iterator[str]:
    """Of probabilities that the draws cannot bear out, and of means and counts that mislead."""
    model, answer = decision.model, decision.answer
    shown = [name for name, metric in model.metrics.items() if not (is_baseline and metric.is_compared)]
    if answer.own.count > 1:
        yield from mean_warnings(model, {name: answer.own.metrics[name] for name in shown})
    effect = "Totals include the part below 0, which can make a strong measure look better than it is."
    yield from negative_count_warnings(model, decision.fading, decision.days, effect)
    if answer.check.failed:
        yield f"{answer.check.failed:,} of the runs that check the choice failed, and count as meeting no condition."
    if decision.status == OK:
        yield from _of_probabilities(decision)


def _of_probabilities(decision: Decision) -> Iterator[str]:
    searched, check, noun = len(decision.draws.search), decision.answer.check, draws_noun(decision)
    for constraint, share in zip(decision.goals.constraints, check.probabilities, strict=True):
        asked, name = constraint.probability, constraint.name
        # The search's own draws have a sampling error too.
        error = math.sqrt(asked * (1 - asked) * (1 / searched + 1 / check.count))
        if asked < 1 and searched == 1:
            yield f"The `probability` of '{name}' has no effect, since nothing is uncertain."
        elif asked < 1 and (1 - asked) * searched < _FEWEST_FAILURES:
            enough = max(math.ceil(2 * _FEWEST_FAILURES / (1 - asked) - 1e-6), FEWEST_TO_SPLIT)
            yield (
                f"{searched:,} {noun} are too few to search for a probability of {share_text(asked)}. "
                f"Use {enough:,} or more."
            )
        elif asked == 1 and share < 1:
            yield (
                f"'{name}' holds in all {noun} of the search, but not in all others. Such a choice depends on the "
                "worst one that happens to be drawn, so better give a `probability`."
            )
        elif share < asked - 2 * error:
            yield (
                f"'{name}' holds in only {share_text(share)} of the {noun} that the search did not use, which is "
                f"further below {share_text(asked)} than chance explains. Use more {noun}, or choose fewer things."
            )
