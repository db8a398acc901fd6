"""Both engines against closed forms and hand-written SciPy."""

from functools import cache

import numpy as np
import pytest
from helpers import (
    GUIAS_START,
    SCENARIOS,
    SIR,
    daily,
    day_by_day,
    decay,
    guias_rt,
    guias_slopes,
    row_of,
    rows_of,
    summary,
)
from scipy.linalg import expm
from scipy.optimize import brentq

import epirun

# First peak, its day, second peak, its day, cases and deaths.
GUIAS = {
    (1, "standard"): (995.967, 30, 3195.007, 307, 278782.1, 30407.48),
    (1, "scaled"): (1094.435, 30, 6466.890, 307, 532176.6, 44136.21),
    (1, "mild-lockdown"): (1040.569, 31, 5064.607, 306, 486704.2, 43030.51),
    (2, "standard"): (995.967, 30, 722.502, 307, 97966.5, 20456.82),
    (2, "scaled"): (1094.435, 30, 1449.420, 307, 162815.9, 24038.39),
    (2, "mild-lockdown"): (1040.569, 31, 1255.449, 306, 188481.2, 26063.69),
    (3, "standard"): (995.967, 30, 306.615, 282, 63044.0, 18635.89),
    (3, "scaled"): (1094.435, 30, 578.637, 283, 90215.1, 20306.33),
    (3, "mild-lockdown"): (1040.569, 31, 723.051, 270, 130431.2, 22963.72),
}
VARIANTS = {"standard": {}, "scaled": {"c0": 1.02}, "mild-lockdown": {"c0": 0.9, "c60": 1.3, "c340": 0.9}}
LATER = {1: {}, 2: {"c250": 0.275}, 3: {"c250": 0.275, "c300": 1.2}}


@cache
def reference(number, variant):
    coefficients = LATER[number] | VARIANTS[variant]
    return day_by_day(lambda t, y, _: guias_slopes(guias_rt(t, **coefficients), y), GUIAS_START, 365, counts=2)


@pytest.mark.slow
@pytest.mark.parametrize("number", LATER)
def test_the_runs_of_guias(number, engine):
    tables = epirun.simulate(SCENARIOS / f"second-wave-{number}.yaml", engine=engine).tables
    for variant in VARIANTS:
        _, *found = row_of(tables["summary"], variant=variant).values()
        assert found == pytest.approx(GUIAS[number, variant], rel=2e-6)
        rows, (levels, counts) = rows_of(tables["daily"], variant=variant), reference(number, variant)
        np.testing.assert_allclose(np.column_stack([rows["cases"], rows["deaths"]]), counts, rtol=1e-7)
        np.testing.assert_allclose(rows["R_eff"], rows["Rt"] * levels[:-1, 0] / 4e7, rtol=1e-9)


def test_table_1_of_santos(kernel):
    table = epirun.simulate(SCENARIOS / "buenos-aires.yaml").tables["summary"]
    expected = [
        (3.304, 0.925, 2.445, 1.885, 248_636, 479, 13_054_554),
        (1.899, 1.015, 1.473, 1.058, 89_250, 446, 8_355_973),
        (2.088, 0.885, 1.274, 1.140, 67_713, 682, 5_849_779),
        (1.557, 1.121, 1.308, 0.467, 30_007, 506, 6_345_904),
        (1.918, 1.049, 1.230, 0.833, 43_625, 746, 5_144_285),
    ]
    np.testing.assert_allclose(np.column_stack(list(table.values())[1:])[:5], expected, rtol=1e-3)
    assert table["toll"][5] == pytest.approx(1324, rel=1e-3)


def test_a_pulse_of_one_day_is_not_stepped_over(engine):
    pulse = {"parameters": {"r": 0}, "interventions": {"day": {"from": 100, "until": 101, "set": {"r": 0.5}}}}
    assert summary(decay({"rate": "r"}, **pulse), engine=engine)["final_V"] == pytest.approx(393.469340, abs=1e-5)


@pytest.mark.parametrize(("sd", "keys"), [(0.1, {}), (0.05, {}), (0.005, {"max_step": 0.05})])
def test_a_smooth_bump_is_found_at_any_position(engine, sd, keys):
    rate = f"0.5 / ({sd} * sqrt(2 * pi)) * exp(-(t - middle)^2 / (2 * {sd}^2))"
    for middle in 8 + np.linspace(0, 1, 41 if engine == "kernel" else 9):
        found = summary(decay({"rate": rate}, 12, parameters={"middle": middle}, **keys), engine=engine)
        assert found["final_V"] == pytest.approx(393.469340, rel=1e-6)


def test_a_day_counts_its_integral_and_flows_add_up(engine):
    flows = {"infection": {"from": "S", "to": "I", "rate": "0.68 * I / everyone"}}
    model = {"compartments": ["S", "I"], "flows": flows, "outputs": {"cases": {"count": "infection"}}}
    rows = daily({"model": model, "initial": {"S": 28650, "I": 100}, "days": 60}, engine=engine)
    susceptible = 28750 / (1 + 100 / 28650 * np.exp(0.68 * np.arange(61)))
    assert rows["cases"][0] == pytest.approx(96.72, abs=0.005)
    # The tail falls to 1e-11 a day, and keeps its digits.
    np.testing.assert_allclose(rows["cases"], -np.diff(susceptible), rtol=1e-7)
    np.testing.assert_allclose(rows["cases"][:-1], np.diff(rows["I"]), atol=1e-8)


@pytest.mark.parametrize(("fast", "used"), [(2, "kernel"), (500, "stiff kernel"), (1e7, "stiff kernel")])
def test_a_fast_rate_beside_a_slow_one(engine, fast, used, tmp_path):
    flows = {"slow": {"from": "A", "to": "B", "rate": 0.01}, "fast": {"from": "B", "to": "C", "rate": fast}}
    scenario = {"model": {"compartments": ["A", "B", "C"], "flows": flows}, "initial": {"A": 1000}, "days": 40}
    found = summary(scenario, engine=engine, out=tmp_path, plots=False)
    exact = 1000 * 0.01 / (fast - 0.01) * np.exp(-0.4)
    assert (found["final_A"], found["final_B"]) == pytest.approx((1000 * np.exp(-0.4), exact), rel=1e-6)
    assert f'"base": "{used if engine == "kernel" else "scipy"}"' in (tmp_path / "run.json").read_text()


def test_the_final_size_is_that_of_the_closed_form(engine):
    left = brentq(lambda s: s - (1 - 1e-5) * np.exp(-2.5 * (1 - s)), 0, 0.5, xtol=1e-15)
    assert summary(SIR | {"days": 250}, engine=engine)["final_S"] == pytest.approx(1e6 * left, rel=1e-7)


def test_the_long_term_model_settles_at_its_endemic_equilibrium(kernel):
    scenario = {"extends": SCENARIOS / "long-term.yaml", "days": 20_000}
    rows = daily(scenario, variants=["slow-vaccination"])
    susceptible, leaving = 2e7, 1 / 14 + 5e-4
    vaccinated = susceptible * 0.002 * 270
    cases = (rows["S"][0] + 900 - susceptible - vaccinated) / (5 + 4 + 1 / leaving + 365 / 14 / leaving)
    assert [rows[name][-1] for name in ("S", "V", "cases")] == pytest.approx([susceptible, vaccinated, cases], rel=1e-6)


def test_stages_make_an_erlang_stay(engine):
    rows = daily(decay({"rate": 0.2, "stages": 8}, 30), engine=engine)
    chain = 1.6 * (np.eye(8, k=-1) - np.eye(8))
    np.testing.assert_allclose(rows["S"], [1000 * expm(chain * day)[:, 0].sum() for day in range(30)], rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("max(0, t - 5.3) / 10", 4.7**2 / 20),
        ("floor(t / 2.5) / 10", 1.5),
        ("abs(sin(pi * t)) / 10", 2 / np.pi),
        ("tanh(t) / 10", np.log(np.cosh(10)) / 10),
        ("log(1 + t) / 10", (11 * np.log(11) - 10) / 10),
        ("t^0.5 / 20", 10**1.5 / 30),
        ("2^-t", (1 - 2**-10) / np.log(2)),
        ("(1 + t)^-2", 10 / 11),
    ],
)
def test_rates_that_bend_jump_or_use_any_function(engine, rate, integral):
    assert summary(decay({"rate": rate}, 10), engine=engine)["final_S"] == pytest.approx(
        1000 * np.exp(-integral), rel=1e-6
    )


def test_a_source_that_empties_in_a_finite_time(engine):
    rows = daily(decay({"total": "10 * sqrt(S)"}, 10), engine=engine)
    np.testing.assert_allclose(rows["S"], np.maximum(1000**0.5 - 5 * rows["day"], 0) ** 2, atol=1e-5)
