import numpy as np
import pytest
from helpers import SCENARIOS, rows_of

import epirun
from epirun.analysis.waves import Waves

DAYS = np.arange(300.0)


def bump(middle, height, width=15):
    return height * np.exp(-(((DAYS - middle) / width) ** 2) / 2)


CURVES = {
    "one": (bump(100, 50), [100]),
    "three, the first small": (bump(40, 5) + bump(140, 900) + bump(240, 300), [40, 140, 240]),
    "a weekly ripple": (bump(140, 50, 40) * (1 + 0.6 * np.cos(2 * np.pi * DAYS / 7)), [140]),
    "a shoulder": (bump(100, 50) + bump(138, 40), [102]),
    "the end of an earlier wave": (bump(-20, 500) + bump(150, 50), [150]),
    "still rising": (bump(60, 50) + bump(330, 500), [60, 299]),
    "only falling": (bump(-20, 500), []),
    "flat": (DAYS * 0 + 5, []),
    "nothing": (DAYS * 0, []),
}


def test_waves_are_found_in_many_runs_at_once():
    waves = Waves(np.array([curve for curve, _ in CURVES.values()]), None)
    peaks = np.column_stack([waves.measure("peak_day", number) for number in range(1, 6)])
    assert {name: row[~np.isnan(row)].tolist() for name, row in zip(CURVES, peaks, strict=True)} == {
        name: days for name, (_, days) in CURVES.items()
    }


def test_the_areas_on_the_way_to_the_second_wave_of_guias():
    tables = epirun.simulate(SCENARIOS / "second-wave-1.yaml", variants=["standard"]).tables
    second, excess = rows_of(tables["waves"], wave=2), tables["daily"]["Rt"][31:307] - 1
    assert tables["waves"]["peak_day"].tolist() == [30, 307]
    assert tables["waves"]["size"].sum() == pytest.approx(tables["daily"]["cases"].sum())
    assert [second["above_l1"][0], second["below_l1"][0]] == pytest.approx([63.7, 37.1], abs=0.05)
    assert second["above_l2"][0] == pytest.approx(np.linalg.norm(excess[excess > 0]))
    assert second["below_max"][0] == pytest.approx(-excess.min())
    scenario = {"extends": SCENARIOS / "second-wave-1.yaml", "metrics": {"area": {"wave": 2, "measure": "above_l1"}}}
    swept = epirun.sweep(scenario, vary={"c60": [1.05]}, variants=["standard"]).tables["sweep"]
    assert swept["area"] == pytest.approx(second["above_l1"])
