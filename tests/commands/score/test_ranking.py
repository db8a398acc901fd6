import math
from itertools import product

import numpy as np
import pytest
from helpers import row_of, rows_of
from series_figures import note_of, panel_titles

from epirun.commands.score.findings import scored
from epirun.errors import InputError, Place
from epirun.hubverse import Forecast

SATURDAY = int(np.datetime64("2024-01-06").astype(int))
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
MODELS = {"a": 30, "b": 5, "baseline": 40, "c": 15, "d": 70}
TARGETS = ("inc case", "ILI")


def hub(places=6, scale=1.0):
    """Models that each miss a third of the forecasts, and date a round by any of three days; and the outcomes."""
    random, made = np.random.default_rng(1), {}
    tasks = list(product(map(str, range(places)), TARGETS, range(4), (1, 2)))
    for (model, noise), (place, target, number, horizon) in product(MODELS.items(), tasks):
        if random.random() > 1 / 3:
            day, end = SATURDAY + 7 * number + int(random.integers(1, 4)), SATURDAY + 7 * (number + horizon)
            values = scale * (1 + int(place)) * np.sort(random.normal(300, noise, 5))
            made[model, place, target, number, horizon] = Forecast(
                model, place, target, day, horizon, end, LEVELS, values
            )
    weeks = SATURDAY + 7 * np.arange(6)
    return made, {task[:2]: dict.fromkeys(weeks.tolist(), scale * 300 * (1 + int(task[0]))) for task in tasks}


def outcome_of(forecasts, truth, baseline="baseline"):
    return scored("test", list(forecasts), truth, baseline, Place("test"), True)


def points(errors):
    """For each model, the error of its forecast of each numbered place. The outcome is 10."""
    forecasts = [
        Forecast(model, str(place), "x", SATURDAY, 1, SATURDAY + 7, (0.5,), np.array([10.0 + error]))
        for model, own in errors.items()
        for place, error in own.items()
    ]
    return outcome_of(forecasts, {(one.location, "x"): {one.end_day: 10.0} for one in forecasts})


@pytest.mark.parametrize("target", TARGETS)
def test_relative_skill_agrees_with_a_plain_calculation(target):
    made, truth = hub()
    wis = {model: {} for model in MODELS}
    for (model, *task), one in made.items():
        if one.target == target:
            y = truth[one.location, target][one.end_day]
            losses = [((y < q) - level) * (q - y) for level, q in zip(LEVELS, one.values, strict=True)]
            wis[model][tuple(task)] = 2 * sum(losses) / 5

    def ratio(model, other, place=None):
        shared = [task for task in wis[model] if task in wis[other] and place in (None, task[0])]
        return sum(wis[model][task] for task in shared) / sum(wis[other][task] for task in shared) if shared else None

    skill = {model: math.prod(ratio(model, other) for other in MODELS) ** (1 / 5) for model in MODELS}
    ranking = rows_of(outcome_of(made.values(), truth).tables["ranking"], target=target)
    assert ranking["method"].tolist() == sorted(skill, key=skill.get) and ranking["rank"].tolist() == [1, 2, 3, 4, 5]
    for model in MODELS:
        row = row_of(ranking, method=model)
        by_place = list(filter(None, (ratio(model, "baseline", place) for place in "012345")))
        assert row["relative_skill"] == pytest.approx(skill[model])
        assert row["scaled_relative_skill"] == pytest.approx(skill[model] / skill["baseline"])
        assert row["relative_wis"] == pytest.approx(ratio(model, "baseline"))
        assert row["mean_relative_wis"] == pytest.approx(math.prod(by_place) ** (1 / len(by_place)))
        assert row["forecasts"] == len(wis[model])


def test_a_model_gains_nothing_by_forecasting_only_easy_places():
    ranking = points({"easy": {0: 2}, "good": {0: 1, 1: 100}, "baseline": {0: 4, 1: 400}}).tables["ranking"]
    assert ranking["method"].tolist() == ["good", "easy", "baseline"]
    assert ranking["relative_skill"] == pytest.approx([0.5, 1, 2])


def test_ties_share_a_rank_and_a_model_that_shares_nothing_has_none():
    outcome = points({"alone": {9: 1}, "a": {0: 2}, "b": {0: 2}, "c": {0: 16}})
    ranking = outcome.tables["ranking"]
    assert ranking["method"].tolist() == ["a", "b", "c", "alone"]
    assert ranking["rank"] == pytest.approx([1, 1, 3, np.nan], nan_ok=True)
    assert outcome.findings[0] == "For x, the order by relative skill, best first, is a (0.50), b (0.50) and c (4.00)."
    assert outcome.findings[1].startswith("For x, alone cannot be ranked")


def test_an_order_of_models_that_never_met_says_so():
    findings = points({"a": {0: 1}, "b": {0: 2}, "c": {1: 1}, "d": {1: 3}}).findings
    assert findings[1].endswith("Some of them could not be compared with each other.")


def test_a_long_summary_gives_way_to_the_ranking_and_every_model_is_named():
    made, truth = hub()
    outcome = outcome_of(made.values(), truth)
    assert len(outcome.tables["summary"]["wis"]) == 60 and outcome.summary["rank"].tolist() == [1, 2, 3, 4, 5] * 2
    assert outcome.glossary.columns.keys() == outcome.summary.keys()
    order, coverage = (text for text in outcome.findings if text.startswith("For ILI") and " of a " not in text)
    assert all(f" {model} (" in order for model in MODELS)
    assert all(f"of {model} " in coverage for model in "bcd")
    made, truth = hub(places=2)
    assert len(outcome_of(made.values(), truth).summary["variant"]) == 20


def test_shares_are_ranked_as_counts_are():
    counts, shares = (outcome_of(made.values(), truth) for made, truth in (hub(), hub(scale=1e-6)))
    assert shares.findings == counts.findings
    assert shares.tables["ranking"]["wis"] == pytest.approx(1e-6 * counts.tables["ranking"]["wis"])


def test_a_tiny_ratio_is_not_printed_as_zero():
    assert points({"a": {0: 3}, "baseline": {0: 1000}}).findings[0].endswith("is 0.003 of baseline's.")


def test_the_ranking_is_drawn():
    made, truth = hub()
    outcome = outcome_of(made.values(), truth)
    figure, rows = outcome.figures["ranking_cases"](), rows_of(outcome.tables["ranking"], target="inc case")
    assert panel_titles(figure) == ["Scaled relative skill", "Inside the 50% interval", "Inside the 95% interval"]
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == rows["method"].tolist()
    assert figure.axes[0].lines[-1].get_xdata() == pytest.approx(rows["scaled_relative_skill"])
    assert "divided by that of baseline" in note_of(figure) and "ranking" in outcome.captions


def test_final_values_of_other_weeks_are_explained():
    forecast = Forecast("a", "0", "x", SATURDAY, 1, SATURDAY + 7, (0.5,), np.array([1.0]))
    with pytest.raises(InputError, match="end on Saturday, but the weeks of the final values end on Sunday"):
        outcome_of([forecast], {("0", "x"): {SATURDAY + 1: 227.0, SATURDAY + 8: 200.0}})
