"""Sentences that must not mislead, and refusals that must give a remedy."""

import pytest
from helpers import SIR
from release.late_places import GROWING, late_scenario

import epirun
from epirun.errors import InputError


def test_a_sweep_over_draws_does_not_pass_its_means_off_as_runs():
    draws = {"count": 50, "sample": {"T_inf": {"min": 3, "max": 5}}}
    sweep = {"over_draws": True, "vary": {"Rt": {"values": [1.5, 2]}}}
    result = epirun.sweep(SIR | {"metrics": {"ill": {"peak": "I"}}, "draws": draws, "sweep": sweep}, jobs=1)
    assert "as a mean, ranged from" in result.findings[0] and "over 2 rows (50 runs each)" in result.findings[0]


def test_a_backtest_from_before_the_first_report_has_a_remedy(tmp_path):
    keys = {"forecast": {"cases": "cases"}, "backtest": {"from": "2023-12-02", "through": "2023-12-09"}}
    with pytest.raises(InputError, match="begin on 2024-01-01, so choose dates from then on"):
        epirun.backtest(late_scenario(tmp_path, [GROWING], **keys), jobs=1)
