"""Sentences that must not mislead, and refusals that must give a remedy."""

from helpers import SIR

import epirun


def test_a_sweep_over_draws_does_not_pass_its_means_off_as_runs():
    draws = {"count": 50, "sample": {"T_inf": {"min": 3, "max": 5}}}
    sweep = {"over_draws": True, "vary": {"Rt": {"values": [1.5, 2]}}}
    result = epirun.sweep(SIR | {"metrics": {"ill": {"peak": "I"}}, "draws": draws, "sweep": sweep}, jobs=1)
    assert "as a mean, ranged from" in result.findings[0] and "over 2 rows (50 runs each)" in result.findings[0]
