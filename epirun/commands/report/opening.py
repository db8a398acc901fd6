"""The first screen of a report: the few numbers that matter, and the figure that compares the variants."""

from collections.abc import Mapping, Sequence

import numpy as np

from epirun.model.form import Model
from epirun.results import KeyNumber, Outcome, Table, row_count
from epirun.writers.page import Opening, PageFigure
from epirun.writers.page_tables import page_table
from epirun.writers.wording import amount_text, range_text

RANGE_OF_RUNS = "Under each mean is the range that holds 95% of the runs."
# What fits one screen, on a phone too.
_MOST_NUMBERS, _MOST_COLUMNS, _MOST_VARIANTS = 4, 4, 8


def opening(
    parts: Mapping[str, Outcome],
    figures: Mapping[str, Sequence[PageFigure]],
    models: Mapping[str, Model],
    baseline: str | None,
) -> Opening:
    """The opening for these parts. `models` are those of the simulated variants."""
    numbers = {command: part.key_numbers for command, part in parts.items()}
    order, table, notes = list(parts), None, []
    if len(models) > 1:
        simulated = parts["simulate"]
        names = _key_metrics(simulated, list(models.values()))
        order.insert(0, "simulate")
        if len(models) > _MOST_VARIANTS:
            numbers["simulate"] = [_spread(simulated, name) for name in names]
        elif names:
            table = page_table(_with_intervals(simulated.summary, names), simulated.quantities, RANGE_OF_RUNS, digits=3)
            notes = (
                [f"What is averted is counted against the variant “{baseline}”."]
                if names[-1].endswith("_averted")
                else []
            )
        if "fit" in parts:
            notes.append("The variants run on the fitted model, and do not allow for its being wrong.")
    figure = next((figures[command][0] for command in order if figures[command]), None)
    return Opening(_shared_out(list(numbers.values())), table, " ".join(notes), figure)


def _key_metrics(simulated: Outcome, models: Sequence[Model]) -> list[str]:
    """The first metrics, and then the gravest thing that is averted."""
    summary = simulated.summary
    # Those who write no metrics get every compartment's final count, which nobody would quote.
    finals = {f"final_{name}" for model in models if model.definition.metrics is None for name in model.compartments}
    written = dict.fromkeys(name for model in models for name in model.metrics)
    filled = [name for name in written if not np.isnan(summary[name]).all()]
    names = [name for name in filled if name not in finals] or filled
    averted = [name for name in ("deaths_averted", "cases_averted") if name in summary][:1]
    # The figure shows when things happen.
    amounts = [name for name in names if not simulated.quantities[name].is_day]
    return (amounts if len(amounts) > 1 else names)[: _MOST_COLUMNS - len(averted)] + averted


def _with_intervals(summary: Table, names: Sequence[str]) -> Table:
    wanted = ["variant", *(name + end for name in names for end in ("", "_lower", "_upper"))]
    return {name: summary[name] for name in wanted if name in summary}


def _spread(simulated: Outcome, name: str) -> KeyNumber:
    """How far a metric ranges over variants that are too many to list."""
    values, variants, quantity = simulated.summary[name], simulated.summary["variant"], simulated.quantities[name]
    low, high, count = np.nanargmin(values), np.nanargmax(values), row_count(simulated.summary)
    known = np.count_nonzero(~np.isnan(values))
    among = f"all {count:,} variants" if known == count else f"the {known:,} variants that have it"
    if values[low] == values[high]:
        return KeyNumber(quantity.title, amount_text(quantity, values[low]), f"in {among}")
    detail = f"from {variants[low]} to {variants[high]}, over {among}"
    return KeyNumber(quantity.title, range_text(quantity, values[low], values[high]), detail)


def _shared_out(by_part: Sequence[Sequence[KeyNumber]]) -> list[KeyNumber]:
    """Every part's first number before any part's second, in the order of the parts."""
    ranked = sorted((rank, part) for part, numbers in enumerate(by_part) for rank in range(len(numbers)))
    chosen = sorted(ranked[:_MOST_NUMBERS], key=lambda pair: pair[::-1])
    return [by_part[part][rank] for rank, part in chosen]
