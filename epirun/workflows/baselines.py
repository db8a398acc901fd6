"""The baseline with which a variant's averted() compares it."""

from collections.abc import Sequence

from epirun.errors import InputError
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant


def baseline_for(variant: Variant, scenario: Scenario, metrics: Sequence[str]) -> Variant:
    """The baseline, which must have these metrics."""
    model = model_of(variant)
    first = next((name for name, metric in model.metrics.items() if metric.is_compared), None)
    place = variant.place("metrics", first) if first else variant.place("optimise")
    baseline = scenario.baselines.get(variant.location)
    if baseline is None:
        remedy = "Add a variant named baseline, without the measure, or name one with `baseline`."
        raise InputError("averted() compares with the baseline, and the scenario has none.", place, remedy)
    theirs = model_of(baseline)
    for name in metrics:
        if name not in theirs.all_metrics or theirs.all_metrics[name].is_compared:
            lacked = model.terms[name].column or name if name in model.terms else name
            message = f"averted() compares '{lacked}' with the baseline, '{baseline.name}', which does not measure it."
            raise InputError(message, place, "Define it beside `variants`, so that all have it.")
    if (model.days, model.start) != (theirs.days, theirs.start):
        variant.warn("It covers other days than the baseline, so what it averts compares unlike totals.")
    return baseline
