import datetime
import re
from pathlib import Path

import polars as pl
import pytest
from helpers import read_csv, rows_of
from hub_tables import FLU, ROUND, forecast_rows, pmf_rows, saved_table, week

import epirun

# The outcomes of horizons 0 and 1, and the WIS of the usual forecasts of them: 2 / 3 of the summed quantile losses.
OUTCOMES, WIS = [130, 90], [70 / 3, 10]
FINAL = [{"location": "01", "date": week(number), "value": value} for number, value in enumerate(OUTCOMES)]


@pytest.fixture
def score(cli):
    def score(*words, status=0):
        result = cli("score", *words, "--no-plots", "--out", "out")
        assert result.exit_code == status, result.stderr
        assert set(re.findall(r"--[a-z-]+", result.stderr)) <= {"--truth", "--baseline"}
        return result

    return score


def column(name, table="scores_by_date", kind=float):
    return [kind(row[name]) for row in read_csv(f"out/{table}.csv")]


def oracle_rows():
    kinds = [("pmf", "low", 0), ("cdf", "500", 1), ("quantile", None, None), ("mean", None, None), ("pmf", "high", 1)]
    return [
        {"location": "01", "target_end_date": week(number), "target": target, "horizon": horizon}
        | {"output_type": kind, "output_type_id": name, "oracle_value": factor * value if chance is None else chance}
        for target, factor in (("wk inc covid hosp", 7), (FLU, 1))
        for number, value in enumerate(OUTCOMES)
        for horizon in range(3)
        for kind, name, chance in kinds
    ]


def versioned_rows():
    """The last version comes first, and no longer has the first week."""
    versions = [(week(9), 1, 90), (week(1), 0, 100), (week(2), 0, 130), (week(2), 1, 60)]
    return [
        {"as_of": day, "target": FLU, "date": week(number), "location": "01", "observation": value}
        for day, number, value in versions
    ]


TRUTHS = {
    "oracle output": oracle_rows(),
    "time series": versioned_rows(),
    "FluSight": [{"": 1, **row, "location_name": "Alabama", "weekly_rate": 0.3} for row in FINAL],
    "RespiCast": [
        {"target": FLU, "location": "01", "truth_date": row["date"], "year_week": f"2024-W0{n}", "value": row["value"]}
        for n, row in enumerate(FINAL, 1)
    ],
}


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("name", TRUTHS)
def test_the_hubs_final_values_are_read(score, name, suffix):
    means = [row | {"output_type": "mean", "output_type_id": None} for row in forecast_rows(levels=[0.5])]
    forecasts = saved_table(f"m.{suffix}", means + forecast_rows())
    assert score(forecasts, "--truth", saved_table(f"truth.{suffix}", TRUTHS[name])).stderr == ""
    assert column("observed") == OUTCOMES and column("wis") == pytest.approx(WIS)


def test_oracle_output_needs_no_keys_in_a_scenario_and_no_target_on_the_command_line(score):
    saved_table("m.csv", forecast_rows() + forecast_rows(target="wk inc covid hosp"))
    score("m.csv", "--truth", saved_table("oracle.csv", oracle_rows()))
    assert column("observed") == [130, 90, 910, 630]
    keys = {"data": {"final": {"file": "oracle.csv", "kind": "new"}}, "for_each": "location"}
    section = {"forecasts": "m.csv", "truth": {FLU: "final", "wk inc covid hosp": "final"}}
    assert epirun.score(keys | {"score": section}).tables["scores_by_date"]["observed"].tolist() == [130, 90, 910, 630]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row for row in oracle_rows() if row["output_type"] == "pmf"], "only the probabilities of 'pmf' rows"),
        (
            [row | {"age": age, "observation": age} for row in versioned_rows() for age in (5, 65)],
            "different final values for 2024-01-06, on lines 6, 7. They differ in 'age'",
        ),
        ([row | {"target": "other"} for row in FINAL], f"final values of other, and not of {FLU}"),
        (FINAL + FINAL, "share the date 2024-01-06"),
        ([{"day": row["date"], "a": 1, "b": 2} for row in FINAL], "in a scenario with a `score` section"),
    ],
)
def test_bad_final_values_get_advice_that_can_be_followed(score, rows, message):
    assert (
        message in score(saved_table("m.csv", forecast_rows()), "--truth", saved_table("t.csv", rows), status=2).stderr
    )


def two_targets():
    """Sunday weeks of two rates, of which each is forecast and reported in its own countries."""
    made, zero = datetime.date(2025, 1, 8), datetime.date(2024, 12, 29)
    places, rows = {"ILI": ["AT", "BE", "CZ"], "ARI": ["BE", "CZ", "DE"]}, []
    for target, own in places.items():
        rows += forecast_rows(made, (1, 2), own, target, zero=zero)
        days = [zero + datetime.timedelta(weeks=number) for number in range(3)]
        final = [
            {"target": target, "location": place, "truth_date": day, "value": 0.5} for place in own for day in days
        ]
        saved_table(f"{target}.csv", [row for row in final if (row["location"], target) != ("CZ", "ARI")])
    saved_table("m.csv", rows)
    return {("AT", "ILI"), ("BE", "ILI"), ("CZ", "ILI"), ("BE", "ARI"), ("DE", "ARI")}


def test_each_target_keeps_its_own_locations(score):
    expected = two_targets()
    assert "CZ: There are no final values for ARI" in score("m.csv", "--truth", "ILI.csv", "--truth", "ARI.csv").stderr
    assert {(row["variant"], row["target"]) for row in read_csv("out/summary.csv")} == expected
    data = {name: {"file": f"{name}.csv", "kind": "new", "date": "truth_date"} for name in ("ILI", "ARI")}
    section = {"forecasts": "m.csv", "truth": {name: name for name in data}}
    summary = epirun.score({"data": data, "for_each": "location", "score": section}).tables["summary"]
    assert set(zip(summary["variant"], summary["target"], strict=True)) == expected


def test_the_locations_of_one_target_may_be_in_several_files(score):
    saved_table("m.csv", forecast_rows(places=("01", "02")))
    saved_table("b.csv", [row | {"location": "02", "value": 7} for row in FINAL])
    score("m.csv", "--truth", saved_table("a.csv", FINAL), "--truth", "b.csv")
    assert column("observed") == [130, 90, 7, 7]


def test_a_model_output_folder_is_read_and_what_cannot_be_scored_is_noted_once(score):
    peak = [row | {"horizon": None, "target_end_date": None} for row in forecast_rows(horizons=[0], target="peak")]
    saved_table("hub/model-output/a-one/2024-01-06-a-one.csv", forecast_rows() + peak)
    saved_table("hub/model-output/b-two/2024-01-06-b-two.snappy.parquet", peak + forecast_rows(centre=110))
    saved_table("hub/model-output/c-three/round_1-c-three.csv", forecast_rows(centre=200))
    saved_table("hub/model-output/d-pmf/2024-01-06-d-pmf.csv", pmf_rows())
    Path("hub/model-output/README.md").write_text("# Model output\n")
    truth = saved_table("hub/target-data/final.csv", FINAL)
    for folder in "hub", "hub/model-output", "hub/model-output/*":
        assert score(folder, "--truth", truth).stderr.splitlines() == [
            "warning: Files with no quantiles of weekly values are skipped: '2024-01-06-d-pmf.csv'.",
            "warning: Only weekly targets with a horizon are scored, so not 'peak'.",
        ]
        assert column("method", "ranking", str) == ["b-two", "a-one", "c-three"]
    assert (
        "d-pmf.csv:1: This file has no quantiles" in score("hub/model-output/d-pmf", "--truth", truth, status=2).stderr
    )


@pytest.mark.parametrize(("levels", "wis"), [((0.025, 0.25, 0.75, 0.975), 10.95), ((0, 0.25, 0.5, 0.75, 1), 14.0)])
def test_levels_without_a_median_or_with_the_extremes_are_scored(score, levels, wis):
    score(saved_table("m.csv", forecast_rows(horizons=[0], levels=levels)), "--truth", saved_table("t.csv", FINAL[:1]))
    assert column("wis") == pytest.approx([wis]) and column("median") == [100]


def test_an_interval_with_one_end_is_left_out(score):
    saved_table("m.csv", forecast_rows(horizons=[0]) + forecast_rows(horizons=[1], levels=(0.25, 0.5)))
    assert "left out, on line 5 of m.csv" in score("m.csv", "--truth", saved_table("t.csv", FINAL)).stderr
    assert column("wis") == pytest.approx(WIS[:1])


def test_our_own_file_meets_the_hubs_round_that_had_the_same_data(score):
    """Both are dated on Saturdays, ours by its last day of data and the hub's a week after that."""
    saved_table("forecast.csv", forecast_rows(week(-1), (1, 2), centre=110) + forecast_rows(ROUND, [1], centre=500))
    saved_table("2024-01-06-hub-baseline.csv", forecast_rows())
    saved_table("2024-01-06-hub-later.csv", forecast_rows(horizons=[1], centre=90))
    score("forecast.csv", "2024-*.csv", "--truth", saved_table("t.csv", FINAL))
    ratios = {row["method"]: float(row["relative_wis"]) for row in read_csv("out/summary.csv")}
    assert ratios == pytest.approx({"forecast": (40 / 3 + 40 / 3) / sum(WIS), "hub-later": 2 / 3, "hub-baseline": 1})


def test_respicast_is_scored_in_all_of_its_countries(public_data, score):
    folder = public_data / "respicast"
    truths = [word for file in sorted(folder.glob("latest-*.csv")) for word in ("--truth", file)]
    score(folder / "2025-01-08-respicast-hubEnsemble.csv", *truths)
    assert column("variants", "ranking") == [19, 27]


def test_flusights_scores_are_those_recorded(public_data):
    folder = public_data / "flusight"
    data = {"final": {"file": folder / "hub/target-hospital-admissions.csv", "kind": "new", "column": "value"}}
    section = {"forecasts": folder / "hub/2024-*.csv", "truth": {FLU: "final"}}
    found = epirun.score({"data": data, "where": {"location": "06"}, "score": section}).tables["scores_by_date"]
    recorded = pl.read_csv(folder / "flu_hub_wis.csv.gz", infer_schema=False)
    own = recorded.filter(location="06", reference_date="2024-01-06", model="UMass-flusion").sort("horizon")
    assert rows_of(found, method="UMass-flusion")["wis"] == pytest.approx(own["wis"].cast(float).to_list(), rel=1e-4)
