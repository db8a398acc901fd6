"""Finding what any command would refuse in a variant, without doing its work."""

import numpy as np

from epirun.analysis.baseline import compared_metrics
from epirun.expressions.evaluate import evaluate
from epirun.expressions.structure import signed_part
from epirun.model.form import Model
from epirun.model.start import values_at_start
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.series import load_series
from epirun.scenario.variant import Variant
from epirun.solvers.diagnosis import failure
from epirun.solvers.request import LOWEST_RATE, Settings, Status
from epirun.workflows.baselines import baseline_for
from epirun.workflows.registry import COMMANDS, PARTS
from epirun.workflows.uncertainty import parameter_draws


def check_variant(variant: Variant, scenario: Scenario, settings: Settings) -> None:
    """Check its model and its data, and each section by the `check_inputs` of the command that reads it."""
    spec = variant.spec
    if spec.model or not (spec.data or spec.score):
        _check_first_rates(model_of(variant))
        parameter_draws(variant, scenario.all_variants)
        if compared := compared_metrics(model_of(variant)):
            baseline_for(variant, scenario, compared)
    for series in spec.data or {}:
        load_series(variant, series, variant.warn)
    for command, part in PARTS.items():
        if getattr(spec, part.key) and hasattr(inputs := COMMANDS[command].module("inputs"), "check_inputs"):
            inputs.check_inputs(variant, scenario, settings)


def _check_first_rates(model: Model) -> None:
    """Refuse a model in which a rate is negative or not finite at t = 0, as a run would."""
    values = values_at_start(model)
    for index, flow in enumerate(model.flows):
        rate, sign = evaluate([flow.rate, signed_part(flow.rate, lambda node: node.op == "state")], values)
        if not np.isfinite(rate).all() or np.any(sign < LOWEST_RATE):
            raise failure(model, Status.NEGATIVE if np.isfinite(rate).all() else Status.NOT_FINITE, index, 0, values)
