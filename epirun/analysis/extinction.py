"""Stochastic extinction: whether a run faded out as a minor outbreak, before it could become a major one."""

from collections.abc import Mapping
from dataclasses import replace

from epirun.expressions.tree import ZERO, number, sum_of, total
from epirun.model.form import Column, Metric, Model, flow_leaf
from epirun.model.roles import roles_of
from epirun.results import Floats
from epirun.solvers.request import Settings

# The column that flags a run, and the one that holds the mean of the flags.
EXTINCT, EXTINCTION_PROBABILITY = "extinct", "extinction_probability"
# Their spaces keep them apart from users' names.
_PREVALENCE, _FINAL_SIZE = "still infected", "all infections"


def with_extinction_metrics(model: Model, settings: Settings) -> Model:
    """The model with the two metrics that `flag_extinct` needs: the prevalence at the end, and the final size.

    It is the same model if the runs are deterministic, or nobody infects anybody.
    """
    if not settings.stochastic or (roles := roles_of(model)) is None:
        return model
    groups, days = model.strata.size, number(model.days)
    infections = {index: flow for index, flow in enumerate(model.flows) if flow.infection}
    tally = sum_of(total(flow_leaf(index, bool(model.strata.labels)), groups) for index in infections)
    columns = {
        _PREVALENCE: Column("level", total(sum_of(roles.infected), groups)),
        _FINAL_SIZE: Column("count", sum_of(total(flow.people, groups) for flow in infections.values()), ZERO, tally),
    }
    metrics = {
        _PREVALENCE: Metric("at", _PREVALENCE, ZERO, days, days),
        _FINAL_SIZE: Metric("total", _FINAL_SIZE, ZERO, days),
    }
    return replace(model, columns={**model.columns, **columns}, metrics={**model.metrics, **metrics})


def flag_extinct(model: Model, settings: Settings, metrics: Mapping[str, Floats]) -> dict[str, Floats]:
    """The runs' metrics, with `extinct` in place of the two that `with_extinction_metrics` added.

    It is 1 where nobody is infected at the end and the final size is below that of a major outbreak, and else 0.
    """
    kept = dict(metrics)
    if _PREVALENCE in kept:
        is_over, is_minor = kept.pop(_PREVALENCE) == 0, kept.pop(_FINAL_SIZE) < _major_outbreak_size(model, settings)
        kept[EXTINCT] = (is_over & is_minor).astype(float)
    return kept


def _major_outbreak_size(model: Model, settings: Settings) -> float:
    """The scenario's threshold, or else max(sqrt(N), 10), which lies between the two modes of the final size."""
    if settings.stochastic and settings.stochastic.outbreak:
        return settings.stochastic.outbreak
    return max(round(model.in_all_groups(model.population) ** 0.5), 10)
