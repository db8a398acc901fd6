import pytest
from helpers import SCENARIOS, read_csv


def test_score_reproduces_the_hubs_table(public_data, cli):
    folder = public_data / "forecast_hub"
    truth = [word for name in ("cases", "deaths") for word in ("--truth", f"{name}={folder}/truth_{name}.csv")]
    assert (
        cli(
            "score", folder / "ensemble_*.csv", folder / "baseline_*.csv", *truth, "--out", "out", "--no-plots"
        ).exit_code
        == 0
    )
    expected = [
        30416.40,
        35943.08,
        113.99,
        189.01,
        35616.69,
        57652.48,
        84.21,
        205.79,
        14978.62,
        20646.28,
        139.35,
        356.99,
    ]
    assert [float(row["wis"]) for row in read_csv("out/summary.csv")] == pytest.approx(expected, abs=0.006)


@pytest.mark.slow
def test_score_agrees_with_the_backtest_on_its_own_forecasts(cli):
    file = SCENARIOS / "data/simulated.csv"
    words = [file, "--column", "deaths", "--kind", "new", "--target", "deaths", "--dates", "2020-05-04:2020-06-01"]
    assert cli("backtest", *words, "--out", "a").exit_code == 0
    final = "date,value\n" + "".join(f"{row['date']},{row['deaths']}\n" for row in read_csv(file))
    with open("final.csv", "w") as truth:  # noqa: PTH123
        truth.write(final)
    assert cli("score", "a/forecast.csv", "--truth", "final.csv", "--out", "b").exit_code == 0
    ours = [row["wis"] for row in read_csv("a/scores.csv") if row["method"] == "combined"]
    assert [row["wis"] for row in read_csv("b/scores.csv")] == ours
