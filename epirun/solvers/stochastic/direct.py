"""Exact simulation: the direct method of Gillespie (1977), "Exact stochastic simulation of coupled chemical reactions".

It is also known as the stochastic simulation algorithm (SSA).

Rates that change in time are met by thinning, after Lewis and Shedler (1979), "Simulation of nonhomogeneous Poisson
processes by thinning". Candidates come at a rate that bounds the total propensity until the step's end, and each is an
event of a channel with the probability of its propensity over that bound. The bound comes from interval arithmetic, so
no pulse is too brief for it.
"""

from epirun.expressions.intervals import Interval, bounded
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, total
from epirun.model.form import START, TIME
from epirun.solvers.event_location import FAR
from epirun.solvers.language import DAY, cell, is_set, where
from epirun.solvers.stochastic.events import END, RUN_KEY, Events
from epirun.solvers.stochastic.reactions import Firings
from epirun.solvers.stochastic.variates import exponential, running, stream, uniform

# The candidates so far, which count through the whole run so that variants share the nth one's variates.
CANDIDATES = cell("candidates")
# The number of the next one. It does not wait for the last one's outcome, so its variates need not either.
_NEXT, _LAST = cell("next"), cell("last")
_KEY, _BOUND, _FIRES, _BEFORE = (cell(name) for name in ("candidates' key", "bound", "fires", "before"))
# The integral of the bound that is left until the next candidate.
_HAZARD_LEFT = cell("hazard left")
# END, or a time long past in the lanes that make no exact step.
_UNTIL = cell("until")
_STEP = {TIME: Interval(START, END)}


class DirectMethod:
    """Writes the code of exact steps, each of which lasts from START until END at most."""

    def __init__(self, events: Events):
        self._events, self._code, self._network = events, events.code, events.network
        self._groups = events.chain.system.groups
        self._people = {channel: channel.people for channel in self._network.channels}
        self._bounds = bounded(self.total_propensity(self._people), _STEP)

    def total_propensity(self, people: Firings) -> Node:
        """The events to expect a day, from the flows' sizes."""
        return self._events.total({channel: channel.propensity(own) for channel, own in people.items()})

    def begin(self) -> None:
        """Start the run's streams on the DAY."""
        self._code.assign({_KEY: uniform(RUN_KEY, DAY + stream("candidates")), CANDIDATES: ZERO})
        self._code.assign({_HAZARD_LEFT: exponential(_KEY, 0)})

    @property
    def is_tight(self) -> Node:
        """1 unless so many candidates would be in vain that a shorter step is the quicker."""
        if not self._network.changes_in_time:
            return ONE
        return at_most((self._bounds.high - call("max", self._bounds.low, 0) * 2) * (END - START), 4)

    def advance(self, lanes: Node, most: int) -> None:
        """Make the lanes' events until END, until a jump may be due, or until there have been `most` candidates."""
        code, events, system = self._code, self._events, self._events.chain.system
        code.assign({_FIRES: lanes, _UNTIL: choose(lanes, END, -1), _NEXT: CANDIDATES + 1, _LAST: CANDIDATES + most})
        arrival, is_valid = TIME + _HAZARD_LEFT / _BOUND, events.are_valid()
        with code.if_any(lanes):
            with code.while_any(is_set(_FIRES) * at_most(_NEXT, _LAST)):
                people = self._to_next_candidate(at_most(arrival, _UNTIL) * is_valid, arrival)
                firings = events.stored("fired", self._chosen(people))
                shares = events.passing_shares(people)
                transfer = events.transfer(firings, shares, events.draws(uniform(_KEY, _NEXT + stream("onward")), 0))
                events.count(transfer.firings, {})
                events.move(transfer)
                code.assign(dict(system.latches))
                if (may_jump := events.may_jump(_STEP)) is not ZERO:
                    code.assign(where(is_set(_FIRES) * may_jump, {_UNTIL: -1}))
                code.assign({_NEXT: _NEXT + 1})
            # Where the last try found no candidate, the bound still holds.
            is_over = (1 - is_set(_FIRES)) * at_most(0, _UNTIL) * at_most(_UNTIL, arrival) * is_valid
            self._wait(is_over, END, call("max", _HAZARD_LEFT - _BOUND * (END - TIME), 0))

    def _to_next_candidate(self, fires: Node, arrival: Node) -> Firings:
        """Move the TIME on in the lanes that have a candidate before END, and give the flows' sizes then."""
        events, is_steady = self._events, not self._network.changes_in_time
        people = events.stored("people", self._people) if is_steady else {}
        bound = self.total_propensity(people) if is_steady else self._bounds.high
        self._code.assign({_BOUND: call("max", bound, 1e-300)})
        self._code.assign({_FIRES: fires, CANDIDATES: CANDIDATES + fires})
        self._wait(is_set(_FIRES), arrival, exponential(_KEY, _NEXT))
        return people or events.stored("people", self._people)

    def _wait(self, lanes: Node, until: Node, hazard_left: Node) -> None:
        self._code.assign(where(lanes, {TIME: until, _HAZARD_LEFT: hazard_left}) | {_BEFORE: TIME})
        self._events.count_time({TIME: (TIME + _BEFORE) * 0.5}, TIME - _BEFORE)

    def _chosen(self, people: Firings) -> Firings:
        """1 for the channel and group whose part of the cumulative propensity holds a uniform share of the bound."""
        target, chosen, earlier = choose(is_set(_FIRES), uniform(_KEY, _NEXT) * _BOUND, FAR), {}, ZERO
        for channel, size in people.items():
            propensity = channel.propensity(size)
            through = earlier + running(propensity)
            before = through - propensity if propensity.grouped else earlier
            chosen[channel] = at_most(target, through) * (ONE if before is ZERO else 1 - at_most(target, before))
            earlier += total(propensity, self._groups)
        return chosen
