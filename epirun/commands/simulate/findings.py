"""What simulations show, in sentences: the course of each epidemic, and what it averts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from epirun.analysis.ensemble import central_interval
from epirun.analysis.extinction import EXTINCTION_PROBABILITY
from epirun.analysis.simulation import Simulation
from epirun.commands.simulate.summary import is_cut_short, metric_range
from epirun.expressions.tree import ZERO
from epirun.model.form import Model
from epirun.model.metrics import outputs_in_order
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Floats
from epirun.writers.omissions import MOST_DESCRIBED, first_of
from epirun.writers.wording import (
    amount_text,
    cut_short_words,
    range_text,
    rounded_text,
    stray_mean_clause,
    without_traces,
)


def findings(simulations: Mapping[str, Simulation], baselines: Mapping[str, str]) -> list[str]:
    """For each of the first variants: its totals and peak, what it averts, a metric, and how often it dies out."""
    names, cut = first_of(simulations, MOST_DESCRIBED, "variants", "are described")
    outputs, sentences = outputs_in_order([run.model for run in simulations.values()]), []
    for name in names:
        simulation = simulations[name]
        counts, baseline = _counts(simulation, outputs), baselines.get(name)
        parts = [*_course(simulation, counts, baseline if name != baseline else None), _metric(simulation, counts)]
        if share := simulation.metrics.get(EXTINCTION_PROBABILITY):
            parts.append(f"The outbreak dies out early in {share:.1%} of the runs.")
        parts.append(_spread(simulation))
        if text := " ".join(filter(None, parts)):
            sentences.append(f"{name}: {text}" if len(simulations) > 1 else text)
    return [*sentences, f"{cut} The summary table has them all."] if cut and sentences else sentences


def _spread(simulation: Simulation) -> str:
    """How many cells an outbreak reaches, and by when."""
    if not (maps := simulation.maps) or not maps.are_infected or maps.inhabited.sum() == 1:
        return ""
    days, cells = maps.arrival[np.isfinite(maps.arrival)], int(maps.inhabited.sum())
    level = f"{arrival_level(simulation.model)} or more of the people are infected at once"
    chance = " in half of the runs or more" if simulation.runs else ""
    if not len(days):
        return f"There is no cell in which {level}{chance}."
    share = f"all {cells:,}" if len(days) == cells else f"{len(days):,} of the {cells:,}"
    last = day_text(simulation.model, int(days.max()))
    return f"The outbreak reaches {share} inhabited cells{chance}, the last of them on {last}."


def arrival_level(model: Model) -> str:
    """The share of a cell's people by which an outbreak has arrived, in words."""
    assert model.definition.space
    return f"{100 * model.definition.space.arrival:.6g}%"


def day_text(model: Model, day: int) -> str:
    """A day of a run within a sentence: its date, where there is a start."""
    return amount_text(Quantity("day", is_day=True, start=model.start), day)


def _counts(simulation: Simulation, outputs: list[str]) -> list[str]:
    """The counts to speak of: the leading one, and `cases` and `deaths`."""
    counts = [name for name in outputs if name in simulation.totals]
    chosen = [name for name in counts if name in (counts[0], "cases", "deaths")]
    return [name for name in chosen if np.isfinite(simulation.totals[name]).all()]


def _course(simulation: Simulation, counts: list[str], baseline: str | None) -> Iterator[str]:
    """Each count's total and what is averted of it, and the peak of the first. A label always begins its sentence."""
    days = simulation.model.days
    for name in counts:
        quantity, totals = Quantities([simulation.model]).column(name).summed(), simulation.totals[name]
        ends = tuple(without_traces(central_interval(totals))) if len(totals) > 1 else None
        text = f"{quantity.title} total {_amount(quantity, totals.mean(), ends, totals)}"
        if name == counts[0]:
            text += f" over {days:,} {'days' if days > 1 else 'day'}"
        yield f"{text}{_averted(simulation, name, baseline)}."
        if name == counts[0] and np.ptp(incidence := simulation.daily[name]) > 0:
            day = int(incidence.argmax())
            subject = "The daily mean" if simulation.runs else "The daily number"
            verb = "is still rising at the end, at" if day == days - 1 else "peaks at"
            yield f"{subject} {verb} {rounded_text(incidence[day])} on {day_text(simulation.model, day)}."


def _averted(simulation: Simulation, name: str, baseline: str | None) -> str:
    if baseline is None or (mean := simulation.metrics.get(f"{name}_averted")) is None:
        return ""
    ends = metric_range(simulation, f"{name}_averted")
    # A smaller difference is the solver's error.
    if max(map(abs, (mean, *(ends or ())))) <= 1e-7 * abs(simulation.totals[name].mean()):
        return f", as in {baseline}"
    sign, word = (1, "fewer") if mean >= 0 else (-1, "more")
    spread = ""
    if ends:
        mean, *shown = without_traces([mean, *ends])
        signed, values = sorted(sign * end + 0.0 for end in shown), simulation.runs.get(f"{name}_averted")
        stray = stray_mean_clause(Quantity(""), sign * mean, signed, None if values is None else sign * values)
        spread = f" ({'95% range ' if stray else ''}{' to '.join(map(rounded_text, signed))}{stray})"
    return f", which is {rounded_text(sign * mean)} {word}{spread} than in {baseline}"


def _metric(simulation: Simulation, counts: list[str]) -> str:
    """The first labelled metric that the other sentences do not give. Without those, the first of any."""
    model = simulation.model
    for name, metric in model.metrics.items():
        is_whole_run = (model.constant(metric.first), model.constant(metric.end)) == (0, model.days)
        is_total = metric.kind == "total" and metric.column in counts and metric.discount is ZERO
        is_peak = metric.kind in ("peak", "peak_day") and metric.column in counts[:1]
        is_wanted = name in model.definition.metric_labels or not counts
        if is_wanted and not (is_whole_run and (is_total or is_peak)) and np.isfinite(simulation.metrics[name]):
            quantity = Quantities([model]).metric(name)
            text = _amount(
                quantity, simulation.metrics[name], metric_range(simulation, name), simulation.runs.get(name)
            )
            text += f", which is {cut_short_words(quantity)}" if is_cut_short(simulation, name) else ""
            return f"{quantity.title}: {text}."
    return ""


def _amount(quantity: Quantity, value: float, ends: tuple[float, ...] | None, values: Floats | None) -> str:
    """A value, with a unit that its label has not just named, and the range of an ensemble's runs."""
    if quantity.names_its_unit:
        quantity = replace(quantity, unit="")
    text = amount_text(quantity, value)
    if not ends:
        return text
    bare = replace(quantity, unit="", per="")
    return f"{text} on average (95% range {range_text(bare, *ends)}{stray_mean_clause(bare, value, ends, values)})"
