"""Whether a stochastic run died out before it became an outbreak."""

from collections.abc import Mapping
from dataclasses import replace

from epirun.expressions.tree import ZERO, number, sum_of, total
from epirun.model.form import Column, Metric, Model, flow_leaf
from epirun.model.roles import roles_of
from epirun.results import Floats
from epirun.solvers.request import Settings

EXTINCT = "extinct"
# Their spaces keep them apart from users' names.
_INFECTED, _INFECTIONS = "still infected", "all infections"


def outbreak_size(model: Model, settings: Settings) -> float:
    """Chains that die out by chance are far below the root of the population, and outbreaks far above it."""
    if settings.stochastic and settings.stochastic.outbreak:
        return settings.stochastic.outbreak
    return max(round(model.in_all_groups(model.population) ** 0.5), 10)


def with_extinction(model: Model) -> Model:
    """The model with two more metrics, which `with_verdict` takes away again."""
    roles, groups, days = roles_of(model), model.strata.size, number(model.days)
    if roles is None:
        return model
    infections = {index: flow for index, flow in enumerate(model.flows) if flow.infection}
    tally = sum_of(total(flow_leaf(index, bool(model.strata.labels)), groups) for index in infections)
    columns = {
        _INFECTED: Column("level", total(sum_of(roles.infected), groups)),
        _INFECTIONS: Column("count", sum_of(total(each.people, groups) for each in infections.values()), ZERO, tally),
    }
    metrics = {
        _INFECTED: Metric("at", _INFECTED, ZERO, days, days),
        _INFECTIONS: Metric("total", _INFECTIONS, ZERO, days),
    }
    return replace(model, columns={**model.columns, **columns}, metrics={**model.metrics, **metrics})


def with_verdict(model: Model, settings: Settings, metrics: Mapping[str, Floats]) -> dict[str, Floats]:
    kept = {name: values for name, values in metrics.items() if name not in (_INFECTED, _INFECTIONS)}
    if _INFECTED in metrics:
        kept[EXTINCT] = 1.0 * (metrics[_INFECTED] == 0) * (metrics[_INFECTIONS] < outbreak_size(model, settings))
    return kept
