import numpy as np
import pytest

from epirun.observation.likelihoods import Gaussian, NegativeBinomial, Poisson
from epirun.observation.reports import ObservationModel, Reports

LAST = np.array([1, 4, 6])
COUNTS = Reports(np.array([0, 2, 5]), LAST, np.array([3.0, 12, 13]))
TOTALS = Reports(0 * LAST, LAST, np.array([103.0, 115, 128]), offset=100)
INCIDENCE = np.arange(1.0, 8)[None]


def test_a_share_and_a_weekday_effect_apply_before_the_days_are_summed():
    # 1970-01-03 was a Saturday.
    model = ObservationModel("cases", "new", Poisson, COUNTS, COUNTS, is_incidence=True, weekday_origin=2)
    values = {name: np.array([8.0 if name == "cases.weekday.Sunday" else 1]) for name in model.weekday_names}
    means = model.expected(COUNTS, INCIDENCE, np.full((1, 8), 0.1), [], values)
    assert means[0] == pytest.approx([0.1 * (1 + 8 * 2) / 2, 0.1 * 12 / 2, 0.1 * 13 / 2])


def test_a_running_total_begins_at_its_offset_or_at_the_initial_count_of_its_compartment():
    for output, is_incidence, start in ((INCIDENCE, True, 100), (40 + np.arange(8.0).cumsum()[None], False, 40)):
        model = ObservationModel("dead", "cumulative", Gaussian, TOTALS, COUNTS, is_incidence, None)
        assert model.expected(TOTALS, output, None, [], {})[0] == pytest.approx(start + np.array([3, 15, 28]))


def test_the_intervals_of_a_running_total_rest_on_its_increments():
    model = ObservationModel("dead", "cumulative", Gaussian, TOTALS, COUNTS, True, None)
    assert model.fitted_by(for_intervals=False) == (Gaussian, TOTALS)
    assert model.fitted_by(for_intervals=True) == (NegativeBinomial, COUNTS)
    assert model.accumulated(np.array([[1.0, -3, 5]])).tolist() == [[1, -2, 3]]
