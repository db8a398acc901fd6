import numpy as np
import pytest
from forecast_series import DATES, STEADY, changed, scenario_of
from helpers import SCENARIOS, rows_of
from series_figures import band_range, entries, line, note_of, outcome_of, panel_titles, places, title_of

from epirun.commands.forecast.targets import code_sentences, target_quantity
from epirun.writers import omissions, style
from epirun.writers.wording import rounded_text

LEGEND = ["Reported", "95% interval", "50% interval", "Median forecast"]


def forecast_of(folder, counts, method="baseline"):
    scenario = {"forecast": {"cases": "s", "method": method}, "variants": places(folder, counts, DATES)}
    return outcome_of("forecast", scenario)


@pytest.fixture(scope="module")
def simulated():
    return outcome_of("forecast", SCENARIOS / "simulated-forecast.yaml")


def test_the_fan_chart_says_what_is_forecast_and_draws_the_table(simulated):
    figure = simulated.figures["forecast"]()
    assert title_of(figure) == "Forecast of weekly cases and deaths, from data through 2020-09-20"
    assert [axes.get_ylabel() for axes in figure.axes] == ["Cases a week", "Deaths a week"]
    assert [entries(axes.get_legend()) for axes in figure.axes] == [LEGEND, LEGEND]
    assert "19 times in 20" in note_of(figure) and "the last 14 only" in note_of(figure)
    axes, deaths = figure.axes[1], rows_of(simulated.summary, target="inc death")
    assert len(line(axes, "Reported").get_ydata()) == 14
    assert list(line(axes, "Median forecast").get_ydata()[1:]) == deaths["median"].tolist()
    assert band_range(axes, "95% interval") == (deaths["2.5%"].min(), deaths["97.5%"].max())


def test_key_numbers_are_the_first_and_last_weeks(simulated):
    summary = simulated.summary
    assert [number.label for number in simulated.key_numbers] == [
        "Cases forecast, week ending 2020-09-26",
        "Cases forecast, week ending 2020-10-17",
        "Deaths forecast, week ending 2020-10-17",
    ]
    for number, row in zip(simulated.key_numbers, (0, 3, 7), strict=True):
        median, lower, upper = (rounded_text(summary[name][row]) for name in ("median", "2.5%", "97.5%"))
        assert number.value == median and number.detail.startswith(f"95% interval {lower} to {upper}; against")
        assert number.detail.endswith("in the seven days through 2020-09-20")
    assert simulated.glossary.cells["target"]["inc death"].heading == "Deaths a week"


def test_a_key_number_from_adjusted_data_says_so(tmp_path):
    scenario = scenario_of(tmp_path, changed(-3, 20_000), forecast={"cases": "s", "weeks": 1, "method": "baseline"})
    (number,) = outcome_of("forecast", scenario).key_numbers
    assert number.detail.endswith("see the warnings")


def test_the_key_number_of_several_variants_counts_those_that_rise(tmp_path):
    trends = {name: np.round(500 * np.exp(rate * np.arange(105))) for name, rate in (("up", 0.03), ("down", -0.03))}
    (number,) = forecast_of(tmp_path, trends, "trend").key_numbers
    assert number[:2] == ("Cases forecast to rise", "1 of 2 variants") and number.detail.startswith("up, ")


def test_the_first_figure_shows_every_place_and_is_the_one_for_the_report(tmp_path):
    counts = {f"place {index}": STEADY + 100 * index for index in range(21)}
    outcome = forecast_of(tmp_path, counts)
    assert list(outcome.figures)[:2] == ["overview_cases", "forecast_place 0"] and list(outcome.captions) == [
        "overview"
    ]
    figure = outcome.figures["overview_cases"]()
    assert panel_titles(figure) == list(counts) and entries(figure.legends[0]) == LEGEND
    assert line(figure.axes[-1], "Median forecast").get_ydata()[-1] == outcome.summary["median"][-1]
    assert outcome.findings[outcome.key_findings - 1].count("place") >= 21


def test_variants_beyond_the_limits_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 2)
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 1)
    outcome = forecast_of(tmp_path, dict.fromkeys("abc", STEADY))
    assert list(outcome.figures) == ["overview_cases", "forecast_a"] and "first 1 of 3" in outcome.undrawn[0]
    assert "first 2 of 3 variants" in note_of(outcome.figures["overview_cases"]())


def test_forecasts_from_different_dates_say_so(tmp_path):
    variants = {"all": {}, "earlier": {"period": {"through": str(DATES[90])}}}
    figure = outcome_of("forecast", scenario_of(tmp_path, STEADY, variants=variants)).figures["overview_cases"]()
    assert title_of(figure).endswith(f"from data that end between {DATES[90]} and {DATES[-1]}")


def test_hub_codes_become_words_and_other_targets_keep_their_names():
    assert target_quantity("wk inc flu hosp").heading == "Influenza hospital admissions a week"
    assert target_quantity("ili incidence").label == "ili incidence"
    assert code_sentences(["inc case", "ili incidence"]) == ["In the tables, 'inc case' is cases a week."]
    assert code_sentences(["ili incidence"]) == []
