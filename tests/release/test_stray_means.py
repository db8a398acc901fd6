"""A mean that a few runs pull outside its 95% range."""

import numpy as np

import epirun
from epirun.quantity import Quantity
from epirun.writers.wording import mean_range_note, stray_mean_clause


def test_simulate_explains_the_total_what_is_averted_and_a_metric(write, kernel):
    draws = write("Rt\n" + "0.5\n" * 99 + "3\n", "draws.csv")
    scenario = {"model": "sir", "population": 1e6, "initial": {"I": 100}, "days": 60, "draws": {"file": str(draws)}}
    scenario["metrics"] = {"beds": {"peak": "I", "label": "most beds"}}
    scenario["variants"] = {"baseline": {}, "cut": {"interventions": {"cut": {"from": 5, "multiply": {"Rt": 0.8}}}}}
    baseline, cut = epirun.simulate(scenario).findings
    assert baseline.count("a few runs pull the mean outside it, and the median is") == 2
    assert cut.count("a few runs pull the mean outside it, and the median is") == 3


def test_a_mean_that_only_rounding_moves_needs_no_word():
    assert not stray_mean_clause(Quantity(""), 0.1 + 1e-16, (0.1, 0.1), np.full(3, 0.1))
    assert not stray_mean_clause(Quantity(""), 14_610, (12_200, 14_600), None)


def test_a_table_explains_it_only_where_it_occurs():
    assert "a few runs pull" in mean_range_note("runs", [(2, 1, 3), (4, 1, 3)])
    assert "a few runs pull" not in mean_range_note("runs", [(2, 1, 3), (np.nan, np.nan, np.nan)])
