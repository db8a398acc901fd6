"""Weekly counts in a wave need not fall to be new counts."""

import numpy as np
import pytest

from epirun.data.kinds import kind_warnings
from epirun.observation.series import Series

WAVE = [0, 0, 2, 9, 12, 40, 94, 209, 257]


@pytest.mark.parametrize(
    ("values", "heading", "is_warned"),
    [
        (WAVE, "deaths", False),
        (WAVE, "cumulative deaths", True),
        ([5, 60, 150, 210, 240, 252, 256, 258, 259], "deaths", True),
        (np.arange(40) ** 2, "deaths", True),
    ],
)
def test_only_a_short_rise_passes(values, heading, is_warned):
    series = Series("dead", "new", 7 * np.arange(len(values)), np.array(values, float))
    assert bool(kind_warnings(series, heading)) == is_warned
