"""The parts of a model, and its problems, as they are gathered from a definition."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epirun.errors import Place, Problem
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import ONE, ZERO, Node, call, ratio, walk
from epirun.model.definition import Definition
from epirun.model.form import Message, Requirement, input_named


@dataclass
class Draft:
    """Filled in by each step of `build_model`. A step notes its problems here and goes on, so all are shown at once."""

    definition: Definition
    compartments: dict[str, tuple[Node, ...]]
    # The names that are made inputs whatever they were, and those that an input multiplies.
    replaced: Collection[str]
    scaled: Collection[str]
    # These four become the fields of `Model` with the same names.
    inputs: dict[str, float] = field(default_factory=dict)
    edges: list[Node] = field(default_factory=list)
    clamps: set[Node] = field(default_factory=set)
    requirements: list[Requirement] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    uses_mix: bool = False
    # By number, the input that `as_input` put in its place.
    literals: dict[Node, Node] = field(default_factory=dict)

    def refuse(self, message: str, place: Place | None, remedy: str) -> Node:
        """Note a problem, and return a stand-in so that the search for others goes on."""
        self.problems.append(Problem(message, place, remedy))
        return ONE

    def require(
        self, holds: Node, cause: str, message: Message, place: Place | None, remedy: str, of_population: bool = False
    ) -> None:
        """Note a `Requirement`: a condition on the inputs, which can be judged only once a run's values are known."""
        if holds is not ONE:
            self.requirements.append(Requirement(holds, cause, message, place, remedy, of_population))

    def as_input(self, node: Node) -> Node:
        """An input in place of a bare number, so that variants that differ only in such numbers share a kernel.

        Equal numbers get one input, and 0 and 1 stay, so that expressions simplify as they would with the numbers.
        """
        if node.op != "number" or node in (ZERO, ONE):
            return node
        if node not in self.literals:
            # The space keeps it apart from a scenario's names.
            name = f"number {len(self.literals)}"
            self.inputs[name], self.literals[node] = node.data, input_named(name)
        return self.literals[node]

    def progress(self, elapsed: Node, length: Node) -> Node:
        """The share of a stretch of time that has passed, from 0 to 1. Both of its ends are edges."""
        passed = call("max", elapsed, 0)
        share = call("min", ratio(passed, length), 1)
        self.clamps |= {passed, share}
        return share

    def value_of(self, node: Node) -> float:
        """The value of a constant expression that is the same in all groups, at the inputs' own values."""
        return float(np.ravel(self.values_of(node))[0])

    def values_of(self, node: Node) -> Any:
        """The value of a constant expression at the inputs' own values: a number, or shape (groups, 1)."""
        return evaluate([node], {leaf: self.inputs[leaf.data] for leaf in walk([node]) if leaf.op == "input"})[0]
