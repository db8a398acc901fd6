"""The baseline's results, for the metrics that say what a variant averts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epirun.analysis.footprint import runs_a_batch
from epirun.analysis.metrics import value_name
from epirun.analysis.runs import Runner
from epirun.model.form import Model
from epirun.model.metric_formulas import RESOLUTION, baseline_leaf, leaves_in
from epirun.results import Floats
from epirun.solvers.request import Settings

# A result's relative error stays below this many times the solver's tolerance.
_ERROR_GROWTH = 100


def compared_metrics(model: Model, names: Iterable[str] | None = None) -> list[str]:
    """The baseline's metrics that the named ones need, by default all of the model's."""
    formulas = (model.all_metrics[name].formula for name in (model.metrics if names is None else names))
    return list(dict.fromkeys(own for formula in formulas if formula for own in leaves_in(formula, "baseline")))


def as_values(metrics: Mapping[str, Floats], settings: Settings) -> dict[str, Floats]:
    """The baseline's metrics in each run, as the values that a variant's `Runner` takes. Empty if there are none."""
    values = {value_name(baseline_leaf(name)): own for name, own in metrics.items()}
    resolution = 0.0 if settings.stochastic else _ERROR_GROWTH * settings.tolerance
    return values | {value_name(RESOLUTION): np.full(len(own), resolution) for own in metrics.values()}


def paired(compared: Mapping[str, Floats], runs: int) -> dict[str, Floats]:
    """The baseline's values for so many runs of a variant: run by run if it has as many, and else its mean."""
    return {name: own if len(own) == runs else np.full(runs, own.mean()) for name, own in compared.items()}


class BaselineRunner:
    """Solves the baseline's model for the named metrics, with those of a variant's values that are `varying` in it."""

    def __init__(self, model: Model, names: Sequence[str], varying: Sequence[str], settings: Settings):
        self.runner, self._varying = Runner(model, (), names, varying, settings), varying

    def __call__(self, values: Mapping[str, Any], runs: int) -> dict[str, Floats]:
        """What `as_values` gives for so many runs. A run that fails has no metrics."""
        own = {name: np.broadcast_to(values[name], runs) for name in self._varying}
        size = runs_a_batch(self.runner.solver) if own else runs
        blocks = [
            self.runner.run({name: row[first : first + size] for name, row in own.items()}).metrics
            for first in range(0, runs, size)
        ]
        metrics = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        return paired(as_values(metrics, self.runner.solver.settings), runs)
