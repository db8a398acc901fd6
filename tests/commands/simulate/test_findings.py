from figures import computed
from helpers import SIR, decay

import epirun
from epirun.commands.simulate.command import compute
from epirun.writers.wording import rounded_text

HOSPITAL = SIR | {
    "start": "2026-01-01",
    "model": {
        "extends": "sir",
        "outputs": {
            "cases": {"label": "New infections"},
            "beds": {"level": "0.01 * I", "unit": "beds"},
            "cost": {"count": "50 * recovery", "label": "Treatment costs", "unit": "euros"},
        },
    },
}


def test_sentences_use_labels_units_and_dates():
    metrics = {"spent": {"total": "cost", "label": "All costs"}, "most": {"peak": "beds", "label": "Highest demand"}}
    result = epirun.simulate(HOSPITAL | {"metrics": metrics})
    daily = result.tables["daily"]
    assert result.findings == (
        f"Treatment costs total {rounded_text(daily['cost'].sum())} euros over 100 days. "
        f"The daily number peaks at {rounded_text(daily['cost'].max())} on {daily['date'][daily['cost'].argmax()]}. "
        f"New infections total {rounded_text(daily['cases'].sum())}. "
        f"Highest demand: {rounded_text(daily['beds'].max())} beds.",
    )


def test_variants_are_compared_with_the_baseline():
    variants = {"baseline": {}, "same": {}, "milder": {"parameters": {"Rt": 2}}, "worse": {"parameters": {"Rt": 3}}}
    result = epirun.simulate(SIR | {"variants": variants})
    _, _, fewer, more = (rounded_text(abs(value)) for value in result.tables["summary"]["cases_averted"])
    assert "baseline" not in result.findings[0].removeprefix("baseline") and ", as in baseline." in result.findings[1]
    assert f"{fewer} fewer than in baseline" in result.findings[2] and f"{more} more than in" in result.findings[3]


def test_a_warning_gives_the_date():
    (warning,) = epirun.simulate(decay({"total": 95}, 20, start="2026-01-01")).warnings
    assert "runs out of people in S on 2026-01-11" in warning


def test_a_lone_variant_has_key_numbers_without_plots():
    outcome = computed(compute, HOSPITAL, plots=False)
    daily = outcome.tables["daily"]
    assert outcome.key_numbers == [
        ("New infections, daily peak", f"{rounded_text(daily['cases'].max())} a day", ""),
        ("New infections, day of peak", str(daily["date"][daily["cases"].argmax()]), ""),
        ("New infections, total", rounded_text(daily["cases"].sum()), ""),
    ]


def test_a_peak_that_the_run_cuts_short_says_so():
    peak, day, total = computed(compute, SIR | {"days": 10}, plots=False).key_numbers
    assert "still rising" in peak.detail and "still rising" in day.detail and not total.detail


def test_every_column_of_an_ensembles_summary_has_a_quantity():
    scenario = SIR | {"population": 500, "stochastic": {"runs": 5}, "variants": {"baseline": {}, "other": {}}}
    outcome = computed(compute, scenario, plots=False)
    assert {"variant", *outcome.glossary.columns, *sum(outcome.glossary.intervals.values(), ())} == set(outcome.summary)
    assert outcome.glossary.columns["peak_day_cases"].is_day and not outcome.key_numbers
