import datetime

import numpy as np
import pytest

from epirun.observation.series import EPOCH
from epirun.observation.weekdays import estimate_effects, weekday_of, weekdays_from

EFFECTS = np.array([1.4, 1.2, 1.1, 1.0, 1.0, 0.8, 0.5])


def calendar(first_day, count):
    return [(EPOCH + datetime.timedelta(first_day + day)).weekday() for day in range(count)]


@pytest.mark.parametrize("first_day", [-4, 0, 18_630])
def test_weekdays_are_those_of_the_calendar(first_day):
    assert weekdays_from(first_day, 10).tolist() == calendar(first_day, 10)
    assert [weekday_of(first_day)] == calendar(first_day, 1)


@pytest.mark.parametrize("first_day", range(18_630, 18_637))
def test_effects_begin_with_monday_whatever_the_first_day(first_day):
    expected = np.geomspace(100, 900, 30)
    observed = expected * EFFECTS[calendar(first_day, 30)]
    assert estimate_effects(first_day, observed, expected, prior=0) == pytest.approx(EFFECTS)


def test_the_prior_shrinks_sparse_counts_towards_one():
    monday = (datetime.date(2021, 1, 4) - EPOCH).days
    effects = estimate_effects(monday, np.array([7.0, 0, 0, 0, 0, 0, 0]), np.ones(7), prior=2)
    assert effects == pytest.approx([3] + [2 / 3] * 6)
