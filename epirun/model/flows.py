"""Turns written flows into flows between states, adding Erlang stages, limits on totals and movement between groups.

Stages follow the linear chain trick (Hurtado and Kirosingh 2019, "Generalizations of the 'Linear Chain Trick':
incorporating more flexible dwell time distributions into mean field ODE models"). A compartment that is left at the
rate r becomes k stages, each left at the rate k r:

    dx[1]/dt = inflow - k r x[1],    dx[i]/dt = k r (x[i - 1] - x[i])

The stay is then Erlang distributed, with the same mean 1 / r and the variance 1 / (k r^2).
"""

from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from epirun.expressions import tree
from epirun.expressions.structure import degrees, vanishing
from epirun.expressions.tree import ONE, Node, at_most, call, choose, ratio, sum_of, total, walk
from epirun.model.choices import turn_input
from epirun.model.definition import FlowDefinition, Movement, Written
from epirun.model.diffusion import diffusion_flows
from epirun.model.form import Column, Flow, draining_rate, empty_latch, inflow, input_named, is_constant, outflow
from epirun.model.group_checks import warn_of_repeated_number, warn_of_repeated_rate
from epirun.model.resolver import Resolver
from epirun.model.totals import is_people
from epirun.model.transmission import find_infections
from epirun.results import Indices


class Flows:
    """Builds the flows of a `Model`, as `all`, and the `latches` and `barriers` that stop a `total` at 0."""

    def __init__(self, resolver: Resolver):
        self.resolver, self.draft, self.definition = resolver, resolver.draft, resolver.definition
        self.latches: dict[Node, Node] = {}
        self.barriers: list[Node] = []
        self.drained: list[Node] = []
        # For each limited total, what was on offer and not taken.
        self.unused: dict[str, Column] = {}

        written = self.definition.flows
        self.rates = {flow.name: self._rate(flow) for flow in written}
        mixing = {flow.name for flow in written if self._uses_mix(flow.amount)}
        self._in_any_stage, self.infections = find_infections(
            self.definition, self.rates, self.draft.compartments, mixing
        )
        self.all = [part for flow in written for part in self._between_states(flow)]
        self.all += [flow for name in self.definition.compartments for flow in self._passages(name)]
        self.all += [flow for movement in self.definition.movement for flow in self._movement(movement)]
        self.all += diffusion_flows(resolver)
        self._limit_totals()
        for flow in written:
            self._warn_of_missing_denominator(flow)

    def named(self, name: str) -> list[int]:
        """The indices in `all` of the flows that a written flow became, without the passages between stages."""
        return [index for index, flow in enumerate(self.all) if flow.name == name and flow.counted]

    def into(self, compartment: str) -> list[int]:
        """The indices in `all` of the flows that enter a compartment, without movement between groups."""
        first = self.draft.compartments[compartment][0]
        return [index for index, flow in enumerate(self.all) if flow.target is first and flow.routing is None]

    def _rate(self, flow: FlowDefinition) -> Node:
        node = self.resolver.expression(flow.amount)
        if not flow.per_person:
            warn_of_repeated_number(self.resolver, node, flow.amount, flow.where)
            return self.resolver.split(node, flow.amount, flow.where)
        warn_of_repeated_rate(self.resolver, node, flow.amount, flow.where)
        return node if flow.where is None else node * tree.table(flow.where)

    def _uses_mix(self, written: Written) -> bool:
        pending, seen = [written], set()
        while pending:
            node = pending.pop().node
            if tree.contains(node, "mix"):
                return True
            values = [self.definition.parameters.get(name) for name in tree.names_in(node) if name not in seen]
            seen.update(tree.names_in(node))
            pending += [value for value in values if isinstance(value, Written)]
        return False

    def _ends_stay(self, flow: FlowDefinition) -> bool:
        """Whether people take this flow at the end of their stages. Infection can strike in any stage."""
        return flow.per_person and (flow.stages > 1 or flow.name not in self._in_any_stage)

    def _between_states(self, flow: FlowDefinition) -> list[Flow]:
        """A written flow as one flow, or as one from each stage of its source if it can strike in any."""
        rate = self.rates[flow.name]
        target = self.draft.compartments[flow.target][0] if flow.target else None
        whole = Flow(flow.name, None, target, rate, rate, flow.per_person, flow.name in self.infections)
        if flow.source is None:
            return [whole]
        stages = self.draft.compartments[flow.source]
        if not flow.per_person:
            if len(stages) > 1:
                message = f"'{flow.name}' takes a `total` from '{flow.source}', which has stages."
                self.draft.refuse(message, flow.place, "Give the flow a `rate`.")
            return [replace(whole, source=stages[0])]
        if self._ends_stay(flow):
            rate, stages = rate * len(stages), stages[-1:]
        return [replace(whole, source=stage, people=rate * stage, rate=rate) for stage in stages]

    def _passages(self, compartment: str) -> list[Flow]:
        """The flows from each stage to the next.

        Their rate is k times the sum of the rates that end the stay, which keeps its mean and the share of each
        outcome.
        """
        stages = self.draft.compartments[compartment]
        exits = [flow for flow in self.definition.flows if flow.source == compartment and self._ends_stay(flow)]
        rate = sum_of(self.rates[flow.name] for flow in exits) * len(stages)
        name = next((flow.name for flow in exits if flow.stages > 1), "")
        return [Flow(name, one, after, rate * one, rate, True, counted=False) for one, after in pairwise(stages)]

    def _movement(self, movement: Movement) -> list[Flow]:
        """A flow from each moving state to itself, which `routing` carries to other groups."""
        strata = self.definition.strata
        leaving = movement.rates.sum(axis=1)
        shares = (movement.rates / np.where(leaving > 0, leaving, 1)[:, None]).T
        rate = self.resolver.expression(movement.weight) * tree.table(leaving[strata.classes([movement.dimension])])
        route = partial(tree.couple, matrix=shares, shape=strata.shape, axis=strata.axis(movement.dimension))
        return [
            Flow(movement.name, state, state, rate * state, rate, True, routing=route(state))
            for name in movement.compartments
            for state in self.draft.compartments[name]
        ]

    def _limit_totals(self) -> None:
        """Keep `total` flows from making a state negative: once it is empty, they take only what flows in."""
        written = {flow.name: flow for flow in self.definition.flows}
        limited: dict[Node, list[int]] = {}
        for index, flow in enumerate(self.all):
            if flow.source is None or flow.per_person:
                continue
            stops_itself = flow.rate in vanishing([flow.rate], {flow.source})
            if not stops_itself or written[flow.name].priority is not None:
                limited.setdefault(flow.source, []).append(index)
        feeders = {
            source: [other for other in limited if any(self.all[i].target is source for i in limited[other])]
            for source in limited
        }
        try:
            order = list(TopologicalSorter(feeders).static_order())
        except CycleError as error:
            flow = self.all[limited[error.args[1][0]][0]]
            message = f"'{flow.name}' is part of a circle of flows that all have a `total`."
            self.draft.refuse(message, written[flow.name].place, "Give one of them a `rate`.")
            return
        for source in order:
            self._limit(source, limited[source], written)
        own = set(walk(flow.rate for flow in self.all))
        added = walk([*(flow.people for flow in self.all), *(column.node for column in self.unused.values())], own)
        self.draft.clamps |= {node for node in added if node.op in ("min", "max")}

    def _limit(self, source: Node, indices: list[int], written: dict[str, FlowDefinition]) -> None:
        """Limit the totals from one source. While it is empty, they share its inflow in proportion to their offers."""
        groups = self.definition.strata.size
        flows = [self.all[index] for index in indices]
        offers = [flow.rate if written[flow.name].priority is None else total(flow.rate, groups) for flow in flows]
        offered = sum_of(offers)
        empty = empty_latch(source)
        # It empties at 0 but refills only a hair above, so that rounding in inflow minus outflow does not refill it.
        self.latches[empty] = at_most(source, empty * offered * 1e-12)
        self.barriers.append(choose(empty, 1, source))
        arriving = inflow(self.all, source)
        if self.definition.space and all(written[flow.name].priority is None for flow in flows):
            self.drained.append(source)
            others = outflow((flow for index, flow in enumerate(self.all) if index not in indices), source)
            arriving = call("max", arriving + draining_rate(source) - others, 0)
        for index, flow, offer in zip(indices, flows, offers, strict=True):
            available = arriving * ratio(offer, offered) if len(indices) > 1 else arriving
            if written[flow.name].priority is None:
                people = choose(empty, call("min", offer, available), offer)
            else:
                people = self._in_turn(written[flow.name], offer, empty, available)
            self.all[index] = replace(flow, people=people)
            wanted = total(flow.rate, groups)
            self.unused[flow.name] = Column("count", call("max", wanted - total(people, groups), 0), wanted)

    def _in_turn(self, flow: FlowDefinition, offer: Node, empty: Node, available: Node) -> Node:
        """The people a day in each group for a total with a `priority`, such as doses given to the oldest first.

        Groups of equal priority form a turn. Its empty groups take what flows into them, and its others share the rest
        of the offer by population. The next turn is served only once all of them are empty.
        """
        assert flow.priority is not None
        turns = self.definition.strata.classes([flow.priority[0]])
        served = ONE if flow.where is None else tree.table(flow.where)
        needed = empty * available * served
        waiting = (1 - empty) * self.resolver.name("population") * served
        turn_needs, turn_waiting = tree.pool(needed, turns), tree.pool(waiting, turns)
        claims = choose(at_most(turn_waiting, 0), turn_needs, offer)
        left = call("max", offer - self._taken_earlier(flow.name, claims, *flow.priority), 0)
        upkeep = call("min", left, turn_needs)
        return upkeep * ratio(needed, turn_needs) + (left - upkeep) * ratio(waiting, turn_waiting)

    def _taken_earlier(self, flow: str, claims: Node, dimension: str, order: Indices) -> Node:
        """For each group, the sum of the claims of the turns before its own."""
        strata = self.definition.strata
        chosen = {
            index: name for index in range(len(order)) if (name := turn_input(flow, index)) in self.draft.replaced
        }
        if not chosen:
            return tree.couple(claims, order[None, :] < order[:, None], strata.shape, strata.axis(dimension))
        # With the turns as inputs, all orders share one kernel. Labels that are never served claim nothing.
        self.draft.inputs |= {name: float(order[index]) for index, name in chosen.items()}
        labels, others = strata.classes([dimension]), strata.size // len(order)
        members = {input_named(name): tree.table(labels == index) for index, name in chosen.items()}
        own = sum_of(turn * member for turn, member in members.items())
        return sum_of(
            total(claims * member, strata.size) * ((1 - at_most(own, turn)) / others)
            for turn, member in members.items()
        )

    def _warn_of_missing_denominator(self, flow: FlowDefinition) -> None:
        """Warn of a per-capita rate that grows with the population, as density-dependent transmission beta * I does."""
        rate = self.rates[flow.name]
        if not flow.per_person or self.draft.problems or not tree.contains(rate, "state"):
            return
        groups = self.definition.strata.size
        large = max(self.draft.value_of(total(self.resolver.population(), groups)) / groups / 20, 30)
        # A large constant in a denominator is a population, whatever its name.
        sizes = {
            factor
            for part in walk([rate])
            if part.op == "div"
            for factor in walk([part.args[1]])
            if factor.op in ("input", "number", "table") and is_constant(part.args[1])
            if self.draft.value_of(total(factor, groups)) / groups >= large
        }
        degrees_of = partial(degrees, [rate], lambda node: is_people(node) or node in sizes, exact=False)
        degree = degrees_of()
        if (degree[rate] or 0) < 1:
            return
        # A factor such as 1 - I / 20000 only falls as people are added.
        undamped = degrees_of(is_held=lambda node: node.op == "sub" and degree[node.args[0]] == 0)
        if (undamped[rate] or 0) >= 1:
            pasted = flow.source in tree.names_in(flow.amount.node)
            remedy = f"Leave out {flow.source}, or write `total`" if pasted else "Divide by the population, as in I / N"
            self.draft.warnings.append(
                f"{flow.amount.place}: The per-person rate of '{flow.name}', {flow.amount.text}, "
                f"grows with the population. {remedy}."
            )
