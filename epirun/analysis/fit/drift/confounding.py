"""Which paths the data cannot tell apart: those whose effect on the reports the other paths could mimic.

The posterior alone does not show it, since the priors split the effect between them. So the measure is how many of a
path's effective degrees of freedom remain when the other paths are given next to no prior.
"""

from functools import partial

import numpy as np

from epirun.analysis.fit.drift.laplace import Mode
from epirun.results import Floats

# The sds of a week's step: for the path that is judged, and for those that may mimic it.
_USUAL_SD, _LOOSE_SD = 0.1, 5.0
# A path is confounded if it keeps less than this share of its degrees of freedom.
_LEAST_KEPT = 0.3


def confounded(mode: Mode) -> list[str]:
    """The names of the paths that others could mimic, and for each the one that does so best. Empty, or two or more."""
    walks, found = mode.space.walks, set[int]()
    freedom = partial(_freedom, mode, mode.quadratic.information)
    for index in range(len(walks)):
        others = [other for other in range(len(walks)) if other != index]
        if others and freedom(index, others) < _LEAST_KEPT * freedom(index, []):
            found |= {index, others[np.argmin([freedom(index, [other]) for other in others])]}
    return [walks[index].name for index in sorted(found)]


def _freedom(mode: Mode, information: Floats, judged: int, loose: list[int]) -> float:
    """How many of a path's steps the data inform, in effect, with the `loose` paths free and the others fixed."""
    space, moved = mode.space, mode.linear.moved
    owners, precision = np.full(space.size, -1), np.zeros((space.size, space.size))
    for index, (walk, block) in enumerate(zip(space.walks, space.blocks, strict=True)):
        sd = (_USUAL_SD if index == judged else _LOOSE_SD) * np.sqrt(walk.every / 7)
        owners[block], precision[block, block] = index, space.prior({walk.step_sd.name: sd}).precision[block, block]
    kept = np.isin(owners[moved], [judged, *loose])
    information, precision = information[np.ix_(kept, kept)], precision[np.ix_(moved[kept], moved[kept])]
    return float(np.linalg.solve(information + precision, information).diagonal()[owners[moved[kept]] == judged].sum())
