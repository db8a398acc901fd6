import numpy as np
import pytest
from helpers import SCENARIOS, row_of, rows_of
from outbreaks import PEOPLE, true_cases, write_series

import epirun
from epirun.analysis.compare.differences import method_tests

# Logistic size, its deaths, and the SIR size.
RECOMPUTED = {
    "Germany": (154_878, 5_866, 161_401),
    "Italy": (195_662, 26_373, 205_256),
    "France": (182_790, 25_793, 187_858),
    "US": (1_052_013, 59_892, 1_125_690),
}
# Table 5 of Juárez-Lucero et al. (2021).
TABLE_5 = [
    [4504, 55755, 182696, 154876, 195566, 44140, 219213, 170846, 1052560],
    [5000, 60053, 184286, 161426, 205483, 53462, 229050, 187819, 1121190],
    [5076, 60280, 184711, 161921, 207812, 53496, 231901, 187905, 1121774],
]


def test_the_nine_countries(public_data, kernel, tmp_path):
    tables = epirun.compare(SCENARIOS / "nine-countries.yaml", out=tmp_path).tables
    for country, (size, deaths, sir_size) in RECOMPUTED.items():
        logistic, sir = (row_of(tables["projections"], variant=country, method=name) for name in ("logistic", "sir"))
        assert (logistic["final_cases"], logistic["final_deaths"]) == pytest.approx((size, deaths), rel=1e-4)
        assert sir["final_cases"] == pytest.approx(sir_size, rel=0.01)
        assert not sir["flag"] and sir["lower"] <= sir["final_cases"] <= sir["upper"]
    for country in ("Argentina", "Mexico"):
        assert "not-turned" in row_of(tables["projections"], variant=country, method="sir")["flag"]
        assert country not in tables["tests"]["variants"][0]
    assert {path.stem for path in tmp_path.glob("*.png")} == {"by_variant", "by_method"}


def test_the_statistics_of_table_5():
    found = method_tests(np.array(TABLE_5, float).T)
    assert found["anova"] == pytest.approx((0.00583, 0.99419), abs=1e-5)
    assert found["friedman"] == pytest.approx((18, 0.000123), abs=1e-6)


def test_sir_recovers_an_sir_epidemic(tmp_path, kernel):
    totals = 20 + np.append(0, true_cases().cumsum())[:45]
    data = {"c": {"file": write_series(tmp_path, totals), "kind": "cumulative"}}
    tables = epirun.compare({"data": data, "compare": {"cases": "c", "methods": "sir", "min_cases": 1}}).tables
    assert rows_of(tables["estimates"], method="sir")["value"] == pytest.approx([PEOPLE, 0.475, 0.25, 20], rel=1e-3)
    assert tables["projections"]["final_cases"][0] == pytest.approx(76_733, rel=1e-3)
    with pytest.raises(epirun.InputError, match="too few points"):
        epirun.compare({"data": data, "compare": {"cases": "c", "min_cases": 70_000}})
