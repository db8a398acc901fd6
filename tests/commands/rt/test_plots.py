import numpy as np
import pytest
from forecast_series import DATES, STEADY
from helpers import SCENARIOS, rows_of
from series_figures import band_range, entries, flat, line, note_of, outcome_of, panel_titles, places, title_of

from epirun.writers import omissions, style

CORI = {"method": "cori", "cases": "s", "serial_interval": {"mean": 5, "sd": 3}}
GROWING, SHRINKING = (np.round(500 * np.exp(rate * np.arange(105))) for rate in (0.02, -0.02))


def estimated(folder, counts):
    return outcome_of("rt", {"rt": CORI, "variants": places(folder, counts, DATES)})


@pytest.fixture(scope="module")
def four_methods():
    return outcome_of("rt", SCENARIOS / "simulated-rt.yaml")


def test_each_panel_has_its_own_legend_in_words(four_methods):
    figure = four_methods.figures["variants/seir"]()
    cases, growth, deaths, beta = (entries(axes.get_legend()) for axes in figure.axes)
    assert title_of(figure) == "seir: Growth ratio from the series 'reported', by a daily SEIR fit"
    assert cases[:2] == ["Reported", "Fitted by the method"] and deaths[0] == "Reported"
    assert growth[0] == "Growth in the number infectious (Rt2)" and "Reported" not in growth + beta
    table = rows_of(four_methods.tables["rt"], variant="seir")
    np.testing.assert_array_equal(line(figure.axes[1], growth[-1]).get_ydata(), table["Rt1"])


def test_a_variant_keeps_its_colour_and_shared_cases_are_drawn_once(four_methods):
    figure = four_methods.figures["rt"]()
    above, below = figure.axes
    assert entries(above.get_legend()) == ["Reported, the same for all variants"]
    assert entries(below.get_legend()) == ["renewal", "cori", "ratio", "seir"]
    own = four_methods.figures["variants/cori"]().axes[1]
    assert line(own, "Estimate of R").get_color() == line(below, "cori").get_color() != style.COLOURS[0]
    assert "For seir, the line is the growth" in note_of(figure) and "faint where it is doubtful" in note_of(figure)


def test_a_cut_axis_says_so_and_a_whole_one_does_not(four_methods, tmp_path):
    figure = four_methods.figures["rt"]()
    assert figure.axes[1].get_ylim() == (0, 6)
    assert f"cut at 6, and estimates reach {np.nanmax(four_methods.tables['rt']['Rt']):.3g}" in note_of(figure)
    assert "cut" not in note_of(estimated(tmp_path, {"a": STEADY}).figures["rt"]())


def test_different_cases_have_a_legend_and_a_log_axis_says_so(tmp_path):
    above = estimated(tmp_path, {"large": 100 * STEADY, "small": STEADY}).figures["rt"]().axes[0]
    assert entries(above.get_legend()) == ["large", "small"]
    assert above.get_yscale() == "log" and "(log scale)" in flat(above.get_ylabel())


@pytest.mark.slow
def test_many_variants_each_get_a_panel_with_their_band(tmp_path):
    counts = {f"place {index}": STEADY + 100 * index for index in range(21)}
    outcome = estimated(tmp_path, counts)
    figure, last = outcome.figures["rt"](), rows_of(outcome.tables["rt"], variant="place 20")
    assert [" ".join(title.split()[:2]) for title in panel_titles(figure)] == list(counts)[
        ::-1
    ] and "Only" not in note_of(figure)
    assert entries(figure.legends[0])[:2] == ["Estimate", "95% interval"]
    np.testing.assert_array_equal(line(figure.axes[0], "Estimate").get_ydata(), last["Rt"])
    assert band_range(figure.axes[0], "95% interval") == (last["lower"].min(), last["upper"].max())
    assert all(name in " ".join(outcome.findings[: outcome.key_findings]) for name in counts)


def test_variants_beyond_the_limits_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 7)
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 2)
    outcome = estimated(tmp_path, dict.fromkeys("abcdefgh", STEADY))
    assert list(outcome.figures) == ["rt", "variants/a", "variants/b"]
    assert "first 2 of 8 variants" in outcome.undrawn[0]
    assert "first 7 of 8 variants" in note_of(outcome.figures["rt"]())


def test_dates_and_day_numbers_each_keep_their_axis(tmp_path):
    (tmp_path / "days").mkdir()
    variants = places(tmp_path, {"dated": STEADY}, DATES) | places(tmp_path / "days", {"numbered": STEADY}, None)
    figures = outcome_of("rt", {"rt": CORI, "variants": variants}).figures
    dated, numbered = figures["rt"]().axes
    assert line(dated, "Estimate").get_xdata()[-1] == DATES[-1]
    assert numbered.get_xlabel() == "Day" and numbered.get_xlim()[1] < 120
    assert figures["variants/dated"]().axes[-1].get_xlabel() == "Date"


def test_weekly_counts_drawn_by_day_are_explained(tmp_path):
    scenario = {"rt": CORI, "variants": places(tmp_path, {"a": STEADY[:15]}, DATES[::7])}
    assert "Each count of 7 days is shared out" in note_of(outcome_of("rt", scenario).figures["rt"]())


def test_key_numbers_quote_each_of_a_few_variants(tmp_path):
    outcome = estimated(tmp_path, {"up": GROWING, "empty": 0 * STEADY})
    rt, lower, upper = (outcome.summary[name][0] for name in ("Rt", "lower", "upper"))
    assert outcome.key_numbers == [
        (
            f"up: R on {DATES[-1]}",
            f"{rt:.2f}",
            f"95% interval {lower:.2f} to {upper:.2f}, or wider if reports are noisy; growing",
        ),
        ("empty: R", "Not known", "no cases for 105 days"),
    ]
    assert outcome.glossary.intervals == {"Rt": ("lower", "upper")}


def test_key_numbers_count_many_variants(tmp_path):
    outcome = estimated(tmp_path, {"a": GROWING, "b": SHRINKING, "c": GROWING, "d": 0 * STEADY})
    growing, shrinking, neither = outcome.key_numbers
    assert (growing.value, shrinking.value) == ("2 of 4 variants", "1 of 4 variants")
    assert growing.detail == "a and c; sure for 2"
    assert (neither.value, neither.detail) == ("1 of 4 variants", "no cases lately in 1")


def test_a_growth_ratio_is_not_quoted_as_r(four_methods):
    assert "of 3 variants'" in four_methods.key_numbers[-1].detail
    scenario = {"extends": SCENARIOS / "simulated-rt.yaml", "variants": dict.fromkeys(["renewal", "cori", "ratio"])}
    (number,) = outcome_of("rt", scenario).key_numbers
    assert number.label.startswith("Growth ratio on") and "not on the scale of R" in number.detail
