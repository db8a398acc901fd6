"""The figures of a decision: which there are, and how to read them."""

from collections.abc import Mapping
from functools import partial

from epirun.commands.optimise.choice_plots import front_figure, order_figure, sensitivity_figure
from epirun.commands.optimise.decision import Decision
from epirun.commands.optimise.outcome_plot import outcome_figure
from epirun.results import Outcome
from epirun.scenario.load import Scenario
from epirun.writers.names import file_names
from epirun.writers.omissions import with_own_plots

CAPTIONS = {
    "front": "Each point is a choice at which neither objective can gain unless the other loses. Which is best is a "
    "matter of how the two are weighed.",
    "outcome": "What the model gives with the chosen values, against any limit. A band is taken day by day, and the "
    "draws peak on different days, so it is the bars beside it that show how many cross the limit.",
    "order": "The turn in which each group is served, beside its place in the scenario's own list.",
    "sensitivity": "What happens if one choice is off, while the others stay. A steep line leaves little room.",
}


def add_figures(outcome: Outcome, scenario: Scenario, decisions: Mapping[str, Decision]) -> None:
    """Give the outcome the figures of each variant in which something was chosen."""
    names, outcome.undrawn = with_own_plots(name for name, decision in decisions.items() if decision.choices)
    outcome.captions = CAPTIONS
    for name, file in file_names(names).items():
        decision, suffix = decisions[name], f"_{file}" if len(names) > 1 else ""
        source = f"Scenario: {scenario.name}{f', variant {name}' if len(scenario.all_variants) > 1 else ''}."
        baseline = scenario.baselines.get(decision.variant.location)
        against = decisions.get(baseline.name) if baseline else None
        if len(decision.front) > 1:
            outcome.figures[f"front{suffix}"] = partial(front_figure, decision, source)
        against = against if against and not against.choices else None
        outcome.figures[f"outcome{suffix}"] = partial(outcome_figure, decision, against, source)
        if any(choice.labels for choice in decision.choices):
            outcome.figures[f"order{suffix}"] = partial(order_figure, decision, source)
        if any(not deviation.choice.labels for deviation in decision.deviations):
            outcome.figures[f"sensitivity{suffix}"] = partial(sensitivity_figure, decision, source)
