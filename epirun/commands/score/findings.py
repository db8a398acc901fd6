"""What the scores of one method say, in sentences."""

from collections.abc import Sequence

import numpy as np

from epirun.analysis.forecast.evaluation import Truth, relative_wis
from epirun.hubverse import Forecast
from epirun.results import Table

MOST_COMPARED = 6


def findings(method: str, forecasts: Sequence[Forecast], truth: Truth, scores: Table) -> list[str]:
    """For each target: the method's WIS relative to the other methods', and the coverage of its intervals."""
    others = [name for name in dict.fromkeys(scores["method"]) if name != method][:MOST_COMPARED]
    sentences = []
    for target in dict.fromkeys(scores["target"]):
        own = (scores["method"] == method) & (scores["target"] == target)
        if not own.any():
            continue
        ratios = {name: relative_wis(forecasts, truth, target, method, name) for name in others}
        if against := ", ".join(f"{ratio:.2f} of {name}'s" for name, ratio in ratios.items() if not np.isnan(ratio)):
            sentences.append(f"For {target}, the error (WIS) of {method} is {against}.")
        wide, narrow = (scores[f"coverage_{percent}"][own].mean() for percent in (95, 50))
        if not np.isnan(wide + narrow):
            sentences.append(
                f"For {target}, its 95% intervals held {wide:.0%} of the outcomes, and its 50% intervals {narrow:.0%}."
            )
    return sentences
