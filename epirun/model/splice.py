"""One model until a given day and another from then on, as a single model whose state carries over."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from epirun.expressions.tree import ONE, ZERO, Node, at_most, choose, substitute
from epirun.model.form import START, Column, Flow, Jump, Model, empty_latch, input_named


class Splice:
    """Joins `before` to `after`, which has all of its states, at the start of `day`.

    Both may have an input of one name with different values, so those of `before` get the names of `earlier`.
    """

    def __init__(self, before: Model, after: Model, day: int):
        self._before, self._after, self._begun = before, after, at_most(day, START)
        self._renamed = {input_named(name): input_named(self.earlier(name)) for name in before.inputs}

    @staticmethod
    def earlier(name: str) -> str:
        """The name of an input of `before`. The space keeps it apart from a scenario's names."""
        return f"earlier {name}"

    def _old(self, node: Node) -> Node:
        return substitute(node, self._renamed)

    def node(self, before: Node, after: Node) -> Node:
        """An expression of each model, as one."""
        return choose(self._begun, after, self._old(before))

    def column(self, before: Column, after: Column) -> Column:
        """A column of each model, as one."""
        return replace(
            after, node=self.node(before.node, after.node), magnitude=self.node(before.magnitude, after.magnitude)
        )

    @cached_property
    def model(self) -> Model:
        """The joined model. It has the definition and the metrics of `after`."""
        before, after = self._before, self._after
        latches = {**before.latches, **after.latches}
        return replace(
            after,
            inputs={**after.inputs, **{self.earlier(name): value for name, value in before.inputs.items()}},
            initial={leaf: self._old(before.initial.get(leaf, ZERO)) for leaf in {**after.initial, **before.initial}},
            flows=tuple(self._flows()),
            edges=tuple(dict.fromkeys([*after.edges, *map(self._old, before.edges)])),
            jumps=(*map(self._earlier_jump, before.jumps), *map(self._later_jump, after.jumps)),
            latches={key: self.node(before.latches.get(key, ZERO), after.latches.get(key, ZERO)) for key in latches},
            barriers=(
                *(self.node(own, ONE) for own in before.barriers),
                *(self.node(ONE, own) for own in after.barriers),
            ),
            drained=tuple(
                own for own in after.drained if own in before.drained or empty_latch(own) not in before.latches
            ),
            clamps=after.clamps | {self._old(clamp) for clamp in before.clamps},
            parameters={
                name: self.node(before.parameters.get(name, own), own) for name, own in after.parameters.items()
            },
            columns=self._columns(before.columns, after.columns),
            group_columns=self._columns(before.group_columns, after.group_columns),
        )

    def _columns(self, before: Mapping[str, Column], after: Mapping[str, Column]) -> dict[str, Column]:
        """One that only `after` has counts nothing until then, or else is the same expression throughout."""
        joined = {}
        for name, own in after.items():
            old = before.get(name)
            if old is None or old.kind != own.kind:
                old = Column("count", ZERO) if own.kind == "count" else None
            joined[name] = own if old is None else self.column(old, own)
        return joined

    def _flows(self) -> Iterable[Flow]:
        """Those of `after` keep their positions. One that a model lacks moves nobody in its time."""
        before, after = _by_identity(self._before.flows), _by_identity(self._after.flows)
        for key in {**after, **before}:
            old, new = before.get(key), after.get(key)
            people, rate = (
                self.node(getattr(old, part, ZERO), getattr(new, part, ZERO)) for part in ("people", "rate")
            )
            yield replace(new or before[key], people=people, rate=rate)

    def _earlier_jump(self, jump: Jump) -> Jump:
        updates = tuple((leaf, self._old(value)) for leaf, value in jump.updates)
        comparisons = tuple(self.node(part, ONE) for part in jump.comparisons)
        return replace(jump, guard=self.node(jump.guard, ONE), updates=updates, comparisons=comparisons)

    def _later_jump(self, jump: Jump) -> Jump:
        comparisons = tuple(self.node(ONE, part) for part in jump.comparisons)
        return replace(jump, guard=self.node(ONE, jump.guard), comparisons=comparisons)


def _by_identity(flows: Iterable[Flow]) -> dict[tuple[Any, ...], Flow]:
    """By what makes a flow the same in two models, and its turn among those that share that."""
    seen: Counter[tuple[Any, ...]] = Counter()
    found = {}
    for flow in flows:
        key = flow.name, flow.source, flow.target, flow.per_person, flow.routing
        seen[key] += 1
        found[(*key, seen[key])] = flow
    return found
