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


@pytest.mark.slow
def test_the_nine_countries(public_data, kernel, tmp_path):
    result = epirun.compare(SCENARIOS / "nine-countries.yaml", out=tmp_path)
    tables = result.tables
    assert result.findings[1].startswith("The methods differ consistently (paired test, p = 0.0155)")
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


@pytest.mark.slow
def test_spain_is_flagged_and_two_countries_give_no_verdict(public_data, kernel):
    result = epirun.compare(SCENARIOS / "nine-countries.yaml", variants=["Spain", "UK"])
    spain = rows_of(result.tables["projections"], variant="Spain")
    assert spain["final_cases"][0] == pytest.approx(218_985, abs=1)
    assert spain["flag"].tolist() == ["below-reported", "", "", "below-reported"]
    assert (
        "Spain: The logistic curve's final size, 218,985, is below the 226,629 cases already reported."
        in result.warnings
    )
    assert result.findings[0].startswith("In Spain, a projection is below the cases already reported")
    assert result.findings[1] == "No verdict on whether the methods differ: the test needs 6 variants, and has 2."


@pytest.mark.slow
def test_any_size_below_the_cases_so_far_is_flagged(tmp_path, kernel):
    """A wave is followed by a long tail, which no curve can follow."""
    totals = 20 + np.append(true_cases(), np.zeros(120))[:120].cumsum() + 200 * np.arange(-60, 60).clip(0)
    data = {"c": {"file": write_series(tmp_path, totals), "kind": "cumulative"}}
    table = epirun.compare({"data": data, "compare": {"cases": "c"}}).tables["projections"]
    assert (table["final_cases"] < totals[-1]).all() and all("below-reported" in flag for flag in table["flag"])
