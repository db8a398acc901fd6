import numpy as np
import pytest

from epirun.analysis.forecast.scores import scores


def test_wis_and_its_parts_by_hand():
    found = scores(np.array([0.25, 0.5, 0.75]), np.array([[10.0, 20, 40]]), np.array([50.0]))
    assert found["wis"] == pytest.approx(2 * (0.25 * 40 + 0.5 * 30 + 0.75 * 10) / 3)
    assert found["dispersion"] + found["underprediction"] == pytest.approx(found["wis"])
    assert [found[name][0] for name in ("overprediction", "coverage_50", "bias")] == [0, 0, -1]
