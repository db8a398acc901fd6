"""A series of observations, as the readers hand it to the methods."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epirun.results import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """Values as reported, oldest first, one for each day that the file has.

    `days` count from 1970-01-01 if `dated`, and are the file's own day numbers otherwise.
    A day that is absent or holds NaN is unknown. A count covers the `span` days that end with its day.
    """

    name: str
    kind: Literal["new", "cumulative", "level"]
    days: NDArray[np.int64]
    values: Floats
    span: int = 1
    dated: bool = True
    negatives: Literal["revise", "keep", "error"] = "revise"

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.days.astype("datetime64[D]")
