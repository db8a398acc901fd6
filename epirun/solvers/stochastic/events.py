"""What the events of a step do, by whichever method they were drawn: they move people, and are counted."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from epirun.expressions.intervals import Interval, bounded
from epirun.expressions.tree import (
    ZERO,
    Node,
    Operand,
    at_most,
    call,
    choose,
    contains,
    ratio,
    substitute,
    sum_of,
    table,
    total,
)
from epirun.model.form import Column, flow_leaf, input_named
from epirun.solvers.event_location import any_of
from epirun.solvers.language import Code, cell, is_set, stop_runs
from epirun.solvers.request import Status
from epirun.solvers.stochastic.chain import MarkovChain
from epirun.solvers.stochastic.reactions import Channel, Firings, inflow, mean_arrivals, outflow
from epirun.solvers.stochastic.variates import COUNTERS_A_DRAW, Variates
from epirun.solvers.system import are_valid

# The run's key, and that of the day.
RUN_KEY, DAY_KEY = cell("run key"), cell("day key")
# Whether a lane has more of the day to go, the time at which its step ends, and its leaps or Euler steps today.
RUNNING, END, STEPS_DRAWN = cell("running"), cell("end"), cell("steps drawn")
# The longest leap, or the length of an Euler step. The space keeps it apart from a scenario's names.
LONGEST_STEP = input_named("longest step")
_FAULTY = cell("faulty")

# The key of the seed, from which a run's own is made.
SEED_KEY = input_named("seed key")

# For some variables, the expressions that stand in for them.
Point = Mapping[Node, Node]


def count_cell(column: Column) -> Node:
    """The variable in which a count adds up over the day."""
    return cell(("count", column), column.node.grouped)


class Transfer(NamedTuple):
    """By channel, those who leave each group in a step, and those who reach it."""

    firings: Firings
    arrivals: Firings

    def change(self, state: Node) -> Node:
        """What a state gains."""
        return inflow(state, self.arrivals) - outflow(state, self.firings)


class Events:
    """Writes the code that all methods share."""

    def __init__(self, code: Code, chain: MarkovChain):
        self.code, self.chain, self.network = code, chain, chain.network
        self._is_grouped = chain.network.states[0].grouped

    def stored(self, name: Hashable, values: Mapping[Channel, Node]) -> dict[Channel, Node]:
        """Work out a value for each channel now, and give the variables that hold them in every group."""
        cells = {channel: cell((name, channel.index), self._is_grouped) for channel in values}
        self.code.assign({cells[channel]: value for channel, value in values.items()})
        return cells

    def draws(self, key: Node, step: Operand) -> Variates:
        """The variates of one step."""
        groups = self.chain.system.groups
        own = table(np.arange(groups) * COUNTERS_A_DRAW) if self._is_grouped else ZERO
        return Variates(key, call("mul", step, groups * COUNTERS_A_DRAW) + own)

    def passing_shares(self, people: Firings) -> dict[Channel, Node]:
        """By limited total, the share of an empty source's newcomers that it takes, of those that others have left.

        That gives it the size that it has in the equations, which are `people`.
        """
        shares: dict[Channel, Node] = {}
        for channel in self.network.limited:
            source, latch = channel.flow.source, channel.latch
            assert source and latch
            left = inflow(source, mean_arrivals(people)) - outflow(source, {other: people[other] for other in shares})
            share = ratio(people[channel], left)
            shares[channel] = latch * choose(at_most(share, 1 - 1e-9), share, 1)
        return self.stored("share", shares)

    def transfer(self, firings: Firings, shares: Firings, draws: Variates | None, *name: Hashable) -> Transfer:
        """Follow those who leave to their groups, and on through empty sources. Without `draws`, it is their mean."""
        firings, arrivals = dict(firings), dict(mean_arrivals(firings))
        for channel, leavers in firings.items():
            if draws and channel.routes:
                reached = draws.multinomial(leavers, channel.routes, "route", channel.name, *name)
                arrivals |= self.stored("arrived", {channel: reached})
        passed: dict[Channel, Node] = {}
        for channel, share in shares.items():
            assert channel.flow.source
            if (arrived := inflow(channel.flow.source, arrivals)) is not ZERO:
                left = arrived - outflow(channel.flow.source, passed)
                taken = draws.binomial(left, share, "pass", channel.name, *name) if draws else left * share
                passed |= self.stored("passed", {channel: taken})
                firings[channel] = arrivals[channel] = firings.get(channel, ZERO) + passed[channel]
        return Transfer(firings, arrivals)

    def move(self, transfer: Transfer, point: Point | None = None) -> None:
        """Move the people in the states, or in the `point`'s variables."""
        variables = point or {state: state for state in self.network.states}
        moved = {own: own + transfer.change(state) for state, own in variables.items()}
        self.code.assign({variable: value for variable, value in moved.items() if value is not variable})

    def count(self, firings: Firings, point: Point) -> None:
        """Add a step's events to the day's counts of flows. Their factors are taken at the `point`."""
        known = {**point, **{flow_leaf(channel.index, self._is_grouped): own for channel, own in firings.items()}}
        tallies = {count_cell(column): column.tally for column in self.chain.counts if column.tally}
        self.code.assign({count: count + substitute(tally, known) for count, tally in tallies.items()})

    def count_time(self, point: Point, days: Node) -> None:
        """Add so many days at the `point` to the other counts, such as the days under an intervention."""
        rates = {count_cell(column): column.node for column in self.chain.counts if not column.tally}
        self.code.assign({count: count + substitute(rate, point) * days for count, rate in rates.items()})

    def may_jump(self, ranges: Mapping[Node, Interval]) -> Node:
        """1 if a condition on the states could come true while some variables stay within these ranges."""
        guards = (jump.guard for jump in self.chain.system.jumps if contains(jump.guard, "state"))
        return any_of(at_most(bounded(guard, ranges).low, 0) for guard in guards)

    def are_valid(self) -> Node:
        """1 unless some rate is negative."""
        return are_valid(sign for _, sign in self.chain.system.checks)

    def total(self, values: Firings) -> Node:
        """The sum over the channels and the groups."""
        return sum_of(total(value, self.chain.system.groups) for value in values.values())

    def read_flows(self) -> Firings:
        """Store each flow's size in the equations, and stop any run with an impossible rate."""
        people = self.stored("people", {channel: channel.people for channel in self.network.channels})
        faulty = is_set(RUNNING) * (1 - self.are_valid() * at_most(call("abs", self.total(people)), 1e300))
        self.code.assign({_FAULTY: faulty})
        with self.code.if_any(is_set(_FAULTY), is_rare=True):
            stop_runs(self.code, _FAULTY, Status.NOT_FINITE, 0)
            self.code.assign({RUNNING: RUNNING - _FAULTY})
        return people
