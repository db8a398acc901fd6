"""The delay by which counts settle, on triangles of expected counts."""

import numpy as np
import pytest
from delayed_reports import as_of

from epirun.analysis.nowcast.max_delay import choose_max_delay, longest_seen_delay

DELAYS = np.arange(100)
# 0.8^21 is the first power below 0.01.
GEOMETRIC = 1 - 0.8 ** (DELAYS + 1)


def expected(shares, growth=0.0, days=100, level=1e6):
    return as_of(np.outer(level * np.exp(growth * np.arange(days)), shares).round())


@pytest.mark.parametrize("growth", [-0.1, 0, 0.15])
def test_it_is_the_99th_percentile_whatever_the_growth(growth):
    assert choose_max_delay(expected(GEOMETRIC, growth)) == 20


def test_downward_corrections_count():
    assert choose_max_delay(expected(2 - GEOMETRIC)) == 20


def test_corrections_that_cancel_count():
    signs = (-1) ** np.arange(100)[:, None]
    assert choose_max_delay(as_of(1000 + 200 * signs * (DELAYS < 5))) == 5


def test_one_late_report_among_the_first_few_cases_does_not_decide():
    totals = np.outer(np.append(2, np.full(99, 100)), DELAYS >= 3)
    totals[0, 99] += 1
    assert choose_max_delay(as_of(totals)) == 3


def test_it_is_at_least_1_and_no_longer_than_was_seen():
    assert choose_max_delay(expected(np.ones(100))) == choose_max_delay(expected(np.zeros(100))) == 1
    young = expected(GEOMETRIC, days=8)
    assert choose_max_delay(young) == longest_seen_delay(young) == 7


def test_nothing_is_seen_in_one_snapshot_or_without_cases():
    triangle = expected(GEOMETRIC)
    triangle.totals[triangle.ages[:, None] != DELAYS] = np.nan
    assert longest_seen_delay(triangle) == longest_seen_delay(expected(np.zeros(100))) == 0
    assert choose_max_delay(triangle) == 1
