"""What the columns of summary.csv stand for, and the few of its numbers that a report puts first."""

import math
from collections.abc import Mapping

from epirun.analysis.extinction import EXTINCTION_PROBABILITY
from epirun.analysis.metrics import peaks_at_the_end
from epirun.analysis.simulation import Simulation
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Glossary, KeyNumber
from epirun.writers.wording import amount_text, mean_range_note, range_text, stray_mean_clause


def metric_names(simulation: Simulation) -> list[str]:
    """The metrics of a simulation, without the ends of their ranges."""
    names = [*simulation.model.metrics, EXTINCTION_PROBABILITY, "cases_averted", "deaths_averted"]
    return [name for name in names if name in simulation.metrics]


def metric_range(simulation: Simulation, name: str) -> tuple[float, float] | None:
    """The values between which 95% of the runs lie. None for a single run."""
    lower, upper = f"{name}_lower", f"{name}_upper"
    is_range = lower in simulation.metrics and lower not in simulation.model.metrics
    return (simulation.metrics[lower], simulation.metrics[upper]) if is_range else None


def glossary(simulations: Mapping[str, Simulation]) -> Glossary:
    """What the summary's columns stand for."""
    quantities = Quantities(simulation.model for simulation in simulations.values())
    metrics = [(simulation, name) for simulation in simulations.values() for name in metric_names(simulation)]
    cells = ((run.metrics[name], *ends) for run, name in metrics if (ends := metric_range(run, name)))
    return Glossary(
        {name: quantities.metric(name) for name in dict.fromkeys(name for _, name in metrics)},
        intervals={name: (f"{name}_lower", f"{name}_upper") for run, name in metrics if metric_range(run, name)},
        own={variant: _metric_quantities(simulation) for variant, simulation in simulations.items()},
        interval_note=mean_range_note("runs", cells),
    )


def _metric_quantities(simulation: Simulation) -> dict[str, Quantity]:
    """The labels and units of one variant's metrics."""
    quantities = Quantities([simulation.model])
    return {name: quantities.metric(name) for name in metric_names(simulation)}


def key_numbers(simulations: Mapping[str, Simulation]) -> list[KeyNumber]:
    """The first three metrics of a lone variant. Several variants are better compared in a table."""
    if len(simulations) > 1:
        return []
    (simulation,) = simulations.values()
    quantities, numbers = _metric_quantities(simulation), []
    for name in simulation.model.metrics:
        quantity, value = quantities[name], simulation.metrics[name]
        if math.isfinite(value):
            details = []
            if ends := metric_range(simulation, name):
                stray = stray_mean_clause(quantity, value, ends, simulation.runs.get(name))
                details.append(f"mean of the runs; 95% range {range_text(quantity, *ends)}{stray}")
            if is_cut_short(simulation, name):
                details.append("still rising when the simulation ends")
            numbers.append(KeyNumber(quantity.title, amount_text(quantity, value), "; ".join(details)))
    return numbers[:3]


def is_cut_short(simulation: Simulation, name: str) -> bool:
    """Whether a metric is a peak, or its day, only because the run ends there."""
    model, metric = simulation.model, simulation.model.metrics[name]
    if metric.kind not in ("peak", "peak_day") or metric.column not in simulation.daily:
        return False
    first = max(int(model.constant(metric.first)), 0)
    values = simulation.daily[metric.column][first : max(int(model.constant(metric.end)), 0)]
    return len(values) > 0 and peaks_at_the_end(model, metric, first + int(values.argmax()))
