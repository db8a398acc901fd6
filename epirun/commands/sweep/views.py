"""The part of a sweep that is plotted, which stays small however many runs there were."""

from functools import cache

import numpy as np

from epirun.analysis.distributions import Distribution
from epirun.analysis.simulation import time_columns
from epirun.analysis.sweep.design import Axis
from epirun.analysis.sweep.tally import Tally, rank_correlations
from epirun.analysis.sweep.task import Task
from epirun.commands.sweep.plots import SweepView
from epirun.results import Floats

_MOST_LINES, _MOST_IN_A_FAN = 15, 600


def sweep_view(task: Task, tally: Tally) -> SweepView:
    design, (values, metrics) = task.design, tally.shown()
    is_line = design.kind == "grid" and len(design.axes) == 1
    most = _MOST_LINES if is_line else max(_MOST_IN_A_FAN * 365 // (task.model.days * task.model.strata.size), 40)
    if is_line:
        drawn = np.unique(np.linspace(0, values.shape[1] - 1, most).round().astype(int))
    else:
        drawn = np.sort(np.random.default_rng(0).permutation(values.shape[1])[:most])
    outputs = list(task.model.definition.outputs)[:2] or list(task.model.compartments)[:2]

    @cache
    def curves() -> dict[str, Floats]:
        return task.curves(values[:, drawn], outputs)

    times = time_columns(task.model)
    return SweepView(
        is_grid=design.kind == "grid",
        axes={axis.column: row for axis, row in zip(design.axes, values, strict=True)},
        logarithmic={axis.column for axis in design.axes if _is_logarithmic(axis)},
        metrics=dict(zip(tally.metrics, metrics, strict=True)),
        times=times.get("date", times["day"]),
        outputs=outputs,
        curves=curves,
        curve_values=values[0, drawn] if is_line else None,
        indices=tally.indices(),
        correlations=np.where(tally.varies[:, None], rank_correlations(values, metrics), np.nan),
    )


def _is_logarithmic(axis: Axis) -> bool:
    if isinstance(axis.spread, Distribution):
        return axis.spread.is_logarithmic
    low, middle, high = np.quantile(axis.spread, [0, 0.5, 1])
    return bool(low > 0 and high > 20 * low and middle < high / 3)
