"""The first screen of a report: the few numbers that matter, and the figure that compares the variants."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epirun.commands.fit.key_numbers import NOT_DETERMINED
from epirun.expressions.tree import ONE
from epirun.model.form import Model
from epirun.results import Glossary, KeyNumber, Outcome, Table, row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.formulas import Formulas
from epirun.scenario.variant import Variant
from epirun.writers.page import Opening, PageFigure
from epirun.writers.page_tables import PageTable, page_table
from epirun.writers.wording import amount_text, range_text

_AVERTED = ("deaths_averted", "cases_averted")
# What fits one screen, on a phone too.
_MOST_NUMBERS, _MOST_NUMBERS_WITH_TABLE, _MOST_COLUMNS, _MOST_VARIANTS = 6, 4, 4, 8


def opening(
    parts: Mapping[str, Outcome],
    figures: Mapping[str, Sequence[PageFigure]],
    models: Mapping[str, Model],
    scenario: Scenario,
) -> Opening:
    """The opening for these parts. `models` are those of the simulated variants."""
    numbers = {command: part.key_numbers for command, part in parts.items()}
    order, table, notes = list(parts), None, []
    if "project" in parts:
        order.insert(0, "project")
        table, notes, models = _projected(parts["project"]), list(_projection_notes(scenario, parts["project"])), {}
        # Beside the weeks to come, a fitted parameter is a detail.
        numbers["fit"] = []
    if "optimise" in parts:
        # The other runs are of the scenario's own values, which the decision replaces.
        order, table, models, numbers["simulate"] = ["optimise", *order], None, {}, []
        numbers = {"optimise": numbers["optimise"]} | numbers | {"project": [], "fit": []}
        notes = [text for text in parts["optimise"].findings[:1] if not numbers["optimise"]] + notes[-1:]
    if len(models) > 1:
        order.insert(0, "simulate")
        simulated = _with_fit_intervals(parts["simulate"], parts.get("fit"))
        names = _key_metrics(simulated, list(models.values()))
        if len(models) > _MOST_VARIANTS:
            numbers["simulate"] = [_spread(simulated, name) for name in names]
        elif names:
            table = page_table(_narrowed(simulated, names), simulated.glossary, digits=3)
        if scenario.baselines and set(names) & set(_AVERTED):
            notes.append(_baseline_note(scenario))
    if len(periods := set(map(_period_text, models.values()))) == 1:
        notes.append(f"The simulation runs {periods.pop()}.")
    if models and "fit" in parts:
        notes += _fit_notes(scenario, parts["fit"])
        if len(models) > 1 or "rt" in parts:
            # Beside those answers a fitted parameter is a detail. An answer that the data leave open is not.
            answers = {quantity.title for quantity in parts["simulate"].glossary.columns.values()}
            numbers["fit"] = [n for n in numbers["fit"] if n.value == NOT_DETERMINED and n.label in answers]
    figure = next((figures[command][0] for command in order if figures[command]), None)
    most = _MOST_NUMBERS_WITH_TABLE if table else _MOST_NUMBERS
    return Opening(_shared_out(list(numbers.values()), most), table, " ".join(notes), figure)


def _projected(projected: Outcome) -> PageTable | None:
    """A few variants side by side: the first amounts, and then the last thing that is averted."""
    if not 1 < row_count(projected.summary) <= _MOST_VARIANTS:
        return None
    amounts = [name for name in projected.summary if name in projected.glossary.columns]
    averted = [name for name in amounts if name.endswith("_averted")][-1:]
    amounts = [name for name in amounts if not (projected.glossary.columns[name].is_day or name.endswith("_averted"))]
    return page_table(
        _narrowed(projected, amounts[: _MOST_COLUMNS - 1 - len(averted)] + averted), projected.glossary, 3
    )


def _projection_notes(scenario: Scenario, projected: Outcome) -> Iterator[str]:
    weekly = projected.tables["weekly"]
    last = weekly["date"].max() if "date" in weekly else f"day {weekly['day'].max()}"
    yield f"The projection runs from the end of the data through {last}."
    if row_count(projected.summary) > 1 and scenario.baselines:
        yield _baseline_note(scenario)
    yield "It rests on the model's fit to the data, and does not allow for the model's being wrong."


def _baseline_note(scenario: Scenario) -> str:
    return f"What is averted is counted against the variant “{next(iter(scenario.baselines.values())).local_name}”."


def _period_text(model: Model) -> str:
    return f"from {model.start} through {model.dates(model.days - 1)}" if model.start else f"for {model.days:,} days"


def _fit_notes(scenario: Scenario, fit: Outcome) -> Iterator[str]:
    yield "The model's results rest on its fit to the data, and do not allow for its being wrong."
    if "draws" not in fit.tables:
        yield "A value with no interval is that of the best fit alone."
    if any(map(_has_unreported_counts, scenario.all_variants)):
        yield "Its counts include what goes unreported, unlike the data and any forecast."


def _has_unreported_counts(variant: Variant) -> bool:
    """Whether the variant fits a series with a `reporting` other than the number 1, however that is written."""
    entries = variant.spec.fit.observe.values() if variant.spec.fit else ()
    shares = (Formulas(variant.spec.start, []).optional(entry.reporting) for entry in entries)
    return any(share and share.node is not ONE for share in shares)


def _with_fit_intervals(simulated: Outcome, fit: Outcome | None) -> Outcome:
    """Runs at the best fit have no ranges of their own, but the fit has an interval for each of its metrics."""
    if fit is None or simulated.glossary.intervals:
        return simulated
    summary, fitted, intervals = dict(simulated.summary), fit.tables["summary"], {}
    for name in (name for name in simulated.glossary.columns if f"{name}_flag" in fitted):
        intervals[name] = (f"{name} lower", f"{name} upper")
        for end in ("lower", "upper"):
            by_variant = dict(zip(fitted["variant"], fitted[f"{name}_{end}"], strict=True))
            summary[f"{name} {end}"] = np.array([by_variant.get(variant, np.nan) for variant in summary["variant"]])
    glossary = Glossary(simulated.glossary.columns, intervals=intervals, own=simulated.glossary.own)
    return replace(simulated, summary=summary, glossary=glossary)


def _key_metrics(simulated: Outcome, models: Sequence[Model]) -> list[str]:
    """The first metrics, and then the gravest thing that is averted."""
    summary = simulated.summary
    written = dict.fromkeys(name for model in models for name in model.metrics)
    filled = [name for name in written if not np.isnan(summary[name]).all()]
    names = [name for name in filled if not any(model.is_default_final(name) for model in models)] or filled
    averted = [name for name in _AVERTED if name in summary][:1]
    # The figure shows when things happen.
    amounts = [name for name in names if not simulated.glossary.columns[name].is_day]
    return (amounts if len(amounts) > 1 else names)[: _MOST_COLUMNS - len(averted)] + averted


def _narrowed(simulated: Outcome, names: Sequence[str]) -> Table:
    """The summary with only these metrics, and their intervals."""
    ends = (end for name in names for end in simulated.glossary.intervals.get(name, ()))
    return {name: simulated.summary[name] for name in ("variant", *names, *ends)}


def _spread(simulated: Outcome, name: str) -> KeyNumber:
    """How far a metric ranges over variants that are too many to list."""
    values, variants = simulated.summary[name], simulated.summary["variant"]
    quantity = simulated.glossary.columns[name]
    low, high, count = np.nanargmin(values), np.nanargmax(values), row_count(simulated.summary)
    known = np.count_nonzero(~np.isnan(values))
    among = f"all {count:,} variants" if known == count else f"the {known:,} variants that have it"
    if values[low] == values[high]:
        return KeyNumber(quantity.title, amount_text(quantity, values[low]), f"in {among}")
    detail = f"from {variants[low]} to {variants[high]}, over {among}"
    return KeyNumber(quantity.title, range_text(quantity, values[low], values[high]), detail)


def _shared_out(by_part: Sequence[Sequence[KeyNumber]], most: int) -> list[KeyNumber]:
    """Every part's first number before any part's second, in the order of the parts."""
    ranked = sorted((rank, part) for part, numbers in enumerate(by_part) for rank in range(len(numbers)))
    chosen = sorted(ranked[:most], key=lambda pair: pair[::-1])
    return [by_part[part][rank] for rank, part in chosen]
