"""What each row of a variant's sweep is run for: its stochastic runs or draws, and the baseline beside them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from epirun.analysis.baseline import BaselineRunner, compared_metrics
from epirun.analysis.decision.goals import Goals
from epirun.analysis.ensemble import run_values
from epirun.analysis.sweep.design import Axis, Design
from epirun.analysis.sweep.replicates import Replicates
from epirun.analysis.sweep.task import TOLERANCE
from epirun.errors import InputError
from epirun.model.form import Model
from epirun.model.knots import owner
from epirun.results import Floats
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.variant import Variant
from epirun.workflows.baselines import baseline_for
from epirun.workflows.goals import GoalReader
from epirun.workflows.limits import SWEPT_RUNS, check_amount
from epirun.workflows.runner import solver_settings
from epirun.workflows.uncertainty import parameter_draws


def swept_draws(variant: Variant, scenario: Scenario, axes: Sequence[Axis], is_wanted: bool) -> dict[str, Floats]:
    """The variant's draws, if they are wanted, but for those of a name whose value the sweep replaces."""
    draws = parameter_draws(variant, scenario.all_variants) if is_wanted else {}
    replaced = [axis.name for axis in axes if not axis.scaled and axis.name in map(owner, draws)]
    for name in replaced:
        variant.warn(f"The sweep replaces the draws of '{name}'. To multiply them, use `scale`.")
    return {name: own for name, own in draws.items() if owner(name) not in replaced}


def swept_model(variant: Variant, axes: Sequence[Axis], drawn: Collection[str]) -> Model:
    """The model with an input for each axis and drawn name."""
    replaced = [*(axis.name for axis in axes if not axis.scaled), *drawn]
    return model_of(variant, replaced, [axis.name for axis in axes if axis.scaled])


def read_replicates(variant: Variant, scenario: Scenario, model: Model, design: Design, engine: str) -> Replicates:
    """The replicates of each row of the design, for the variant's `swept_model`."""
    spec, goals = variant.spec, Goals()
    over_draws = bool(spec.sweep and spec.sweep.over_draws)
    if over_draws and not (spec.draws or spec.stochastic):
        remedy = (
            "Add `draws`, with distributions under `sample` or with the draws.csv of a fit that has `posterior: {}`."
        )
        raise InputError("`over_draws` has no draws to run.", variant.place("sweep", "over_draws"), remedy)
    if over_draws:
        swept = [axis.name for axis in design.axes if not axis.scaled and axis.name in model.inputs]
        absent = [axis.name for axis in design.axes if axis.name not in variant.parameters]
        goals = GoalReader(variant, model, model.parameters, swept, absent=absent).goals(has_aims=False)
    values = run_values(swept_draws(variant, scenario, design.axes, over_draws), solver_settings(variant, engine))
    replicates = Replicates(values, over_draws, goals)
    subject = f"{design.runs:,} rows of {replicates.count:,} runs each"
    check_amount(SWEPT_RUNS, design.runs * replicates.count, subject, variant, "sweep")
    if not (metrics := compared_metrics(goals.added_to(model), [*model.metrics, *goals.nodes])):
        return replicates
    baseline = baseline_for(variant, scenario, metrics)
    axes = [axis for axis in design.axes if _takes(baseline, variant, axis)]
    draws, settings = swept_draws(baseline, scenario, axes, over_draws), solver_settings(baseline, engine)
    shared, theirs = tuple(axis.input for axis in axes), run_values(draws, settings)
    settings = replace(settings, tolerance=TOLERANCE)
    runner = BaselineRunner(swept_model(baseline, axes, draws), metrics, [*shared, *theirs], settings)
    return replace(replicates, baseline=runner, shared=shared, baseline_values=theirs)


def _takes(baseline: Variant, variant: Variant, axis: Axis) -> bool:
    """Whether the baseline takes the swept values. It does not where its own value is what sets it apart."""
    if axis.scaled or axis.name not in baseline.own_names or not baseline.can_vary(axis.name):
        return baseline.can_vary(axis.name)
    if model_of(baseline, [axis.name]).inputs.get(axis.name) == model_of(variant, [axis.name]).inputs.get(axis.name):
        return True
    variant.warn(f"What is averted is counted against the baseline with its own '{axis.name}', which is not swept.")
    return False
