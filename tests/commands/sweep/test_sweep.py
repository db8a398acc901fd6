"""What a sweep reads, writes and says."""

import numpy as np
import pytest
from helpers import SIR, SIR_TEXT, read_csv, rows_of, summary

import epirun


def test_scale_multiplies_each_variants_own_value_and_vary_replaces_it(engine):
    scenario = SIR | {"days": 40, "variants": {"a": {}, "b": {"parameters": {"Rt": 3, "T_inf": 9}}}}
    result = epirun.sweep(scenario, scale={"Rt": [0.5, 2]}, vary={"T_inf": [3, 5]}, engine=engine)
    table = result.tables["sweep"]
    assert list(table)[:5] == ["variant", "run", "Rt", "Rt_scale", "T_inf"] and list(table)[-1] == "status"
    assert table["Rt"].tolist() == [1.25, 1.25, 5, 5, 1.5, 1.5, 6, 6]
    assert result.warnings == (
        "b: The sweep replaces the value that was set for 'T_inf'. To multiply it, use `scale`.",
    )
    for row in range(8):
        alone = summary(SIR | {"days": 40}, set={name: table[name][row] for name in ("Rt", "T_inf")})
        assert [table[name][row] for name in list(alone)[1:]] == pytest.approx(list(alone.values())[1:], rel=1e-6)


def test_dates_the_population_and_initial_counts_can_be_swept():
    lockdown = {
        "parameters": {"begin": 0},
        "interventions": {"l": {"from": "begin", "set": {"Rt": 0}}},
        "start": "2020-03-01",
    }
    table = epirun.sweep(
        SIR | lockdown, vary={"begin": ["2020-03-01", "2020-03-11"]}, scale={"population": [2], "initial.I": [3]}
    ).tables["sweep"]
    assert [table[name].tolist() for name in ("begin", "population", "initial.I")] == [[0, 10], [2e6] * 2, [30] * 2]
    assert table["total_cases"] == pytest.approx([0, 30 * 0.625 / 0.375 * np.expm1(3.75)], rel=2e-3)


def test_sweeping_an_interventions_key_says_how_to_do_it():
    lockdown = {"interventions": {"lockdown": {"from": 10, "set": {"Rt": 0}}}}
    with pytest.raises(epirun.InputError, match=r"not a parameter.*`from: begins`"):
        epirun.sweep(SIR | lockdown, vary={"lockdown.from": [1, 2]})


def test_indices_are_withheld_if_a_run_fails():
    sweep = {"design": "sobol", "samples": 8, "vary": {"Rt": {"min": -1, "max": 3}}}
    result = epirun.sweep(SIR | {"days": 10, "sweep": sweep})
    assert "sensitivity" not in result.tables
    assert any("withheld" in each for each in result.warnings)


def test_failures_of_one_kind_share_a_warning_whatever_their_day_or_compartment():
    scenario = SIR | {"days": 30, "parameters": {"Rt": "2 - slope * t", "slope": 0}}
    result = epirun.sweep(scenario, vary={"initial.I": [1, -1], "initial.R": [0, -1], "slope": [0, 0.19, 0.3]})
    assert result.tables["sweep"]["status"].tolist() == [
        "ok",
        "rate of infection negative on day 10",
        "rate of infection negative on day 6",
        *["initial count negative"] * 9,
    ]
    assert result.warnings == (
        "9 of 12 runs failed, such as run 3: initial count negative.",
        "2 of 12 runs failed, such as run 1: rate of infection negative on day 10.",
    )


def test_trajectories_and_parquet(cli, write):
    import polars

    words = [
        "sweep",
        write(SIR_TEXT + "start: 2020-03-01"),
        "--vary",
        "Rt=1:3:5",
        "--trajectories",
        "--no-plots",
        "--out",
    ]
    assert cli(*words, "a").exit_code == cli(*words, "b", "--parquet").exit_code == 0
    for name, column in (("sweep", "total_cases"), ("trajectories", "I")):
        assert polars.read_parquet(f"b/{name}.parquet")[column].to_list() == [
            float(row[column]) for row in read_csv(f"a/{name}.csv")
        ]
    rows = {name: np.array(column) for name, column in polars.read_parquet("b/trajectories.parquet").to_dict().items()}
    assert rows_of(rows, run=3)["cases"].sum() == pytest.approx(float(read_csv("a/sweep.csv")[3]["total_cases"]))


@pytest.mark.parametrize(
    ("words", "plots"),
    [
        ("--scale Rt=0.9:1.1:3", {"curves_cases", "response"}),
        ("--vary Rt=-1,2,3 --vary T_inf=2:8:3", {"curves_cases", "heat_map"}),
        ("--vary Rt=1:3 --vary T_inf=2:8 --design sobol --samples 8", {"curves_cases", "scatter", "sensitivity"}),
        ("--vary Rt=1:3 --design lhs --samples 9", {"curves_cases", "scatter", "sensitivity"}),
    ],
)
def test_the_plots_suit_the_design(cli, write, tmp_path, words, plots):
    assert cli("sweep", write(SIR_TEXT + "metrics: {a: {total: cases}}"), *words.split(), "--out", "out").exit_code == 0
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == plots


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Nothing says what to sweep"),
        ("--vary Rt=3:1:5", "reversed"),
        ("--vary Rt=1:1:5", "empty"),
        ("--vary Rt=1:2:0", "at least 1"),
        ("--vary Rt=1:2", "needs a number of values"),
        ("--vary Rt=1,,2", "not a range or a list"),
        ("--vary Rt=1,x", "'x' is not a number"),
        ("--vary Rtt=1,2", "Did you mean 'Rt'"),
        ("--vary initial.S=1,2", "what the other counts leave"),
        ("--scale initial.R=1,2", "since it is 0"),
        ("--vary Rt=1:2:100000 --vary T_inf=1:2:100000", "the limit is"),
        ("--vary Rt=1:2 --design lhs", "samples"),
        ("--vary Rt=1,2 --seed 3", "no effect on a grid"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(refused, words, message):
    assert message in refused(SIR_TEXT, *words.split(), command="sweep")
