"""Faults that only a model on a line or a grid can have."""

from collections.abc import Iterator

import numpy as np

from epirun.expressions.tree import ZERO, total
from epirun.model.definition import ByGroup, PerCell, Value, Written
from epirun.model.resolver import Resolver

# A smaller share of a count is the far tail of a bell curve, and nobody misses it.
_NOTICEABLE = 1e-3


def check_space(resolver: Resolver) -> None:
    """Refuse counts that are partly by cell, and warn of people who are put where nobody lives."""
    definition, draft = resolver.definition, resolver.draft
    if definition.space is None:
        return
    for value in (definition.population, *definition.initial.values(), *definition.disease_free.values()):
        if isinstance(value, ByGroup) and resolver.is_by_cell(value):
            _refuse_mixed_counts(resolver, value)
    if not draft.problems:
        draft.warnings += [*_people_left_out(resolver), *_empty_conditions(resolver), *_closed_cells(resolver)]


def _people_left_out(resolver: Resolver) -> Iterator[str]:
    definition, draft = resolver.definition, resolver.draft
    groups = definition.strata.size
    placed = {
        f"the initial {name}": own
        for name, own in definition.initial.items()
        if f"initial.{name}" not in draft.replaced
    }
    placed |= {f"those whom '{own.name}' moves": own.move.people for own in definition.interventions if own.move}
    for whom, value in placed.items():
        if resolver.is_by_cell(value):
            given = resolver.value(value)
            written, kept = (draft.value_of(total(node, groups)) for node in (given, given * resolver.inhabited()))
            if written - kept > _NOTICEABLE * written:
                share = 1 - kept / written
                yield f"{value.place}: {share:.1%} of {whom} would be in cells with no population, and are left out."


def _empty_conditions(resolver: Resolver) -> Iterator[str]:
    definition, draft = resolver.definition, resolver.draft
    for name, value in (*definition.parameters.items(), *definition.initial.items()):
        is_condition = isinstance(value, PerCell) and value.is_condition
        if is_condition and not np.any(draft.values_of(resolver.value(value) * resolver.inhabited())):
            yield f"{value.place}: '{name}' is 0 in every cell in which people live. Check its condition."


def _closed_cells(resolver: Resolver) -> Iterator[str]:
    definition, cells = resolver.definition, np.ravel(resolver.draft.values_of(resolver.inhabited()))
    if definition.population is None and definition.space and definition.space.diffusion and not cells.all():
        yield (
            f"{definition.space.place}: Nobody starts in {1 - cells.mean():.0%} of the cells, so nobody can enter "
            "them. Give every cell that can be reached some people."
        )


def _refuse_mixed_counts(resolver: Resolver, counts: ByGroup) -> None:
    """A plain number would be taken for each cell, where it reads as the whole group's."""

    def is_plain(entry: float | Value) -> bool:
        if isinstance(entry, float):
            return entry != 0
        return not (resolver.is_by_cell(entry) or (isinstance(entry, Written) and entry.node is ZERO))

    if any(map(is_plain, counts.values)):
        message = "Some of these groups are given for each cell, and others as one number."
        resolver.draft.refuse(message, counts.place, "Give them all `per_cell`, or as 0.")
