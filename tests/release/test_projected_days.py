"""What a projection says of the days that its numbers cover, and of the data before them."""

import numpy as np
import pytest
from drifting_epidemics import write_table
from figures import computed, labelled_lines
from helpers import SIR
from release.late_places import DAYS, GROWING, cases, late_scenario

import epirun
from epirun.commands.project.command import compute


def two_series(folder, days):
    """Level cases: by day for so many days from 2021-01-04, and for six whole weeks."""
    files = {
        "daily": write_table(folder / "daily.csv", n=np.full(days, 100)),
        "weekly": write_table(folder / "weekly.csv", step=7, n=np.full(6, 700)),
    }
    return SIR | {
        "population": 1e9,
        "start": "2021-01-04",
        "initial": {"I": 400},
        "parameters": {"Rt": 1, "T_inf": 4},
        "data": {name: {"file": str(path), "column": "n", "kind": "new"} for name, path in files.items()},
        "fit": {
            "observe": {name: {"output": "cases", "noise": "poisson"} for name in files},
            "estimate": {"Rt": {"min": 0.5, "max": 2, "random_walk": {"every": 14, "sd": 0.01}}},
            "posterior": {"draws": 100},
        },
        "project": {"weeks": 2},
        "variants": {"baseline": {}, "stop": {"interventions": {"stop": {"from": "2021-02-18", "set": {"Rt": 0}}}}},
    }


@pytest.mark.slow
def test_a_total_over_other_days_than_the_metrics_says_so(tmp_path, kernel):
    result = epirun.project(two_series(tmp_path, 45), jobs=1)
    text, summary = " ".join(result.findings), result.tables["summary"]
    assert (
        "The total of 'weekly', and what is averted of it, are for its own reports, from 2021-02-15 through "
        "2021-02-28. The metrics cover 2021-02-18 through 2021-03-03."
    ) in text
    assert "'weekly' from 2021-02-15 through 2021-02-28 (" in text and "total of 'daily'" not in text
    # The measure acts on 14 of the one's days, and on 11 of the other's.
    assert summary["daily_averted"][1] == pytest.approx(1400, rel=0.05)
    assert summary["weekly_averted"][1] == pytest.approx(1100, rel=0.05)


def test_series_that_end_together_need_no_such_sentence(tmp_path, kernel):
    assert "through" not in " ".join(epirun.project(two_series(tmp_path, 42), jobs=1).findings)


def test_a_week_that_is_nowcast_is_not_called_reported(tmp_path, kernel):
    outcome = computed(compute, late_scenario(tmp_path, [GROWING]))
    assert "against a nowcast of" in outcome.findings[0]
    lines = labelled_lines(outcome.figures["projection"]().axes[0])
    assert lines["Nowcast"].get_ydata() == pytest.approx([cases(GROWING, DAYS - 7, DAYS)], rel=0.03)
    assert lines["Reported"].get_ydata() == pytest.approx([cases(GROWING, DAYS - 14, DAYS - 7)], rel=0.01)
