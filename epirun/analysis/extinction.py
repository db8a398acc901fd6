"""Stochastic extinction: whether a run faded out as a minor outbreak, before it could become a major one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epirun.expressions.tree import ZERO, at_most, choose, make, number, sum_of, total
from epirun.model.form import START, Column, Flow, Metric, Model, flow_leaf
from epirun.model.roles import roles_of
from epirun.results import Floats, Mask
from epirun.solvers.request import Settings

# The column that flags a run, and the one that holds the mean of the flags.
EXTINCT, EXTINCTION_PROBABILITY = "extinct", "extinction_probability"
# Their spaces keep them apart from users' names.
_PREVALENCE, _FINAL_SIZE, _EXITS = "still infected", "all infections", "exits of the infected"
_SEEN = "last move among the infected"


def prevalence_column(model: Model) -> Column | None:
    """The number who are infected, in all groups. None if nobody infects anybody."""
    roles = roles_of(model)
    return Column("level", total(sum_of(roles.infected), model.strata.size)) if roles else None


def watching_the_end(model: Model, plain: Model) -> tuple[Model, list[str]]:
    """The model with the columns that `is_clear` needs, and their names. There are none if nobody infects anybody.

    `plain` is the model itself, or the later one of those that it joins.
    """
    roles, prevalence = roles_of(plain), prevalence_column(plain)
    if roles is None or prevalence is None:
        return model, []
    exits = {index: flow for index, flow in enumerate(plain.flows) if flow.source in roles.infected}
    # A day's level is read after the moves at its start, which may have taken the last of the infected.
    seen = make("switch", data=_SEEN)
    noted = seen, choose(at_most(1, prevalence.node), START, seen)
    jumps = tuple(jump if jump.event else replace(jump, updates=(*jump.updates, noted)) for jump in model.jumps)
    added = {_PREVALENCE: prevalence, _EXITS: _events_of(exits, plain), _SEEN: Column("level", seen)}
    initial = {**model.initial, seen: number(-1)}
    return replace(model, columns={**model.columns, **added}, jumps=jumps, initial=initial), list(added)


def _events_of(flows: Mapping[int, Flow], model: Model) -> Column:
    """The count of all events of some flows, which are given by their indices."""
    groups = model.strata.size
    tally = sum_of(total(flow_leaf(index, bool(model.strata.labels)), groups) for index in flows)
    return Column("count", sum_of(total(flow.people, groups) for flow in flows.values()), ZERO, tally)


def is_clear(columns: Mapping[str, Floats]) -> Mask:
    """In each run, whether nobody is infected at the start of each day, or for however short a time within it."""
    was_moved = columns[_SEEN] == np.arange(columns[_SEEN].shape[1])
    return (columns[_PREVALENCE] == 0) & (np.pad(columns[_EXITS], ((0, 0), (0, 1))) == 0) & ~was_moved


def share_over(clear: Mask) -> Floats:
    """At each time, the share of the runs in which nobody is infected then or later. The shape is (runs, times)."""
    return np.logical_and.accumulate(clear[:, ::-1], axis=1)[:, ::-1].mean(axis=0)


def with_extinction_metrics(model: Model, settings: Settings) -> Model:
    """The model with the two metrics that `flag_extinct` needs: the prevalence at the end, and the final size.

    It is the same model if the runs are deterministic, or nobody infects anybody.
    """
    if not settings.stochastic or (prevalence := prevalence_column(model)) is None:
        return model
    days, infections = number(model.days), {index: flow for index, flow in enumerate(model.flows) if flow.infection}
    columns = {_PREVALENCE: prevalence, _FINAL_SIZE: _events_of(infections, model)}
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
