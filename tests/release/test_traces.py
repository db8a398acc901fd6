"""A trace of a case is shown as 0."""

from types import SimpleNamespace

import numpy as np

from epirun.commands.project.findings import _averted
from epirun.commands.project.tables import Statistic, summary
from epirun.quantity import Quantity
from epirun.writers.wording import without_traces


def test_a_bound_on_the_cases_averted_has_no_exponent():
    statistics = {"cases_averted": Statistic(Quantity("cases averted"), (2.697, 1.339e-7, 4316), scale=1)}
    projection = SimpleNamespace(totals={"cases": np.ones(3)}, out_of_step=[])
    assert list(_averted(projection, statistics)) == ["2.7 fewer cases (0 to 4,320)"]
    assert summary({"lock": statistics})[0]["cases_averted_lower"][0] == 0


def test_counts_that_are_small_throughout_are_kept():
    assert without_traces([0.002, 0.001, 0.004]) == [0.002, 0.001, 0.004]
    assert without_traces([5, -1e-9, 1e6]) == [5, 0, 1e6]
