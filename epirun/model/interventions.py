"""Interventions as expressions, and as the jumps that switch them on and off."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from epirun.errors import suggest
from epirun.expressions import tree
from epirun.expressions.tree import ONE, ZERO, Node, at_most, call, choose, ratio, sum_of, total, walk
from epirun.model.definition import Intervention, Move, Window, Written
from epirun.model.form import START, TIME, Jump, is_constant
from epirun.model.group_checks import one_number, warn_of_repeated_number
from epirun.model.resolver import Resolver

ALWAYS, NEVER = tree.number(-1e300), tree.number(1e300)


def window_edges(resolver: Resolver, window: Window, owner: str) -> tuple[Node, Node]:
    """The first instant of a window and the first one after it."""
    first = resolver.constant(window.first, f"The start of '{owner}'") if window.first else ALWAYS
    end = resolver.constant(window.end, f"The end of '{owner}'") if window.end else NEVER
    if window.first and window.end:
        if first is end:
            message = f"'{owner}' lasts no time, since `until` is excluded."
            resolver.draft.refuse(message, window.end.place, "For that one day, write `through`.")
        message = f"'{owner}' ends ({window.end.text}) before it begins ({window.first.text})."
        remedy = "Swap `from` and `until`, or correct one of them."
        resolver.draft.require(at_most(first, end), "window ends before it begins", message, window.end.place, remedy)
    return first, end


@dataclass(frozen=True)
class _Timing:
    """When an intervention acts. `first` and `end` bound its window."""

    first: Node
    end: Node
    # 1 while it is in force, and the time at which that began.
    active: Node
    since: Node


class Interventions:
    """Puts the interventions into a resolver's parameters, and gathers their switches and jumps."""

    def __init__(self, resolver: Resolver):
        self.resolver, self.draft = resolver, resolver.draft
        self.all = resolver.definition.interventions
        self.switches: dict[Node, Node] = {}
        self.jumps: list[Jump] = []
        # For each move, the people who were asked for but were not there.
        self.shortfalls: dict[str, Node] = {}
        # The first instant and the end of each intervention that goes by the calendar.
        self.windows: dict[str, tuple[Node, Node]] = {}
        self._timings: dict[str, _Timing] = {}
        resolver.in_force = self._in_force

    def finish(self) -> None:
        """Check the interventions and add the jumps of triggers and moves, once the flows are built."""
        for change in self.all:
            if change.move:
                self._add_move(change, change.move)
                continue
            self._check_targets(change)
            self._check_dates(change)
            if change.when:
                self._add_trigger(change, change.when)
        for one, other in combinations([change for change in self.all if change.set], 2):
            self._check_overlap(one, other)

    def active(self, change: Intervention) -> Node:
        """1 while the intervention is in force, and 0 otherwise."""
        return self._timing(change).active

    def _switch(self, kind: str, name: str) -> Node:
        switch = tree.make("switch", data=f"{kind} {name}")
        self.switches[switch] = ZERO
        return switch

    def _timing(self, change: Intervention) -> _Timing:
        if change.name not in self._timings:
            first, end = window_edges(self.resolver, change.window, change.name)
            self.draft.edges += [self.draft.as_input(edge) for edge in (first, end) if edge not in (ALWAYS, NEVER)]
            if change.when:
                active, since = self._switch("on", change.name), self._switch("since", change.name)
            else:
                active, since = self._within(first, end), ZERO if first is ALWAYS else self.draft.as_input(first)
                self.windows[change.name] = (first, end)
            self._timings[change.name] = _Timing(first, end, active, since)
        return self._timings[change.name]

    def _in_force(self, name: str, value: Node) -> Node:
        """A parameter's value under the interventions: those that `set` it act first, and then those that multiply."""
        for change in self.all:
            if name in change.set:
                value = self._phased_in(change, value, self.resolver.expression(change.set[name]))
        for change in self.all:
            if name in change.multiply:
                value = value * self._phased_in(change, ONE, self.resolver.expression(change.multiply[name]))
        return value

    def _phased_in(self, change: Intervention, before: Node, after: Node) -> Node:
        """`after` when and where the intervention acts, reached linearly over its ramp, and otherwise `before`."""
        timing = self._timing(change)
        acts = timing.active if change.where is None else timing.active * tree.table(change.where)
        # A number that always holds stays one, since as an exponent, say, it shapes the equations.
        after = after if acts is ONE or after is before else self.draft.as_input(after)
        if change.ramp:
            ramp = self._duration(change.ramp, f"The ramp of '{change.name}'", 0)
            self.draft.edges.append(timing.since + ramp)
            built = self.draft.progress(TIME - timing.since, ramp)
            share = choose(at_most(timing.since + ramp, START), 1, built)
            after = (1 - share) * before + share * after
        return choose(acts, after, before)

    def _within(self, first: Node, end: Node) -> Node:
        """1 in the steps that begin from `first` up to `end`, and 0 in the others."""
        begun = ONE if first is ALWAYS else at_most(self.draft.as_input(first), START)
        return begun if end is NEVER else begun * (1 - at_most(self.draft.as_input(end), START))

    def _duration(self, written: Written, what: str, least: float) -> Node:
        days = self.resolver.constant(written, what)
        message, remedy = (f"{what} is ", days, " days."), f"Make it {least} or more."
        self.draft.require(at_most(least, days), "duration too short", message, written.place, remedy)
        return self.draft.as_input(days)

    def _check_targets(self, change: Intervention) -> None:
        parameters = self.resolver.definition.parameters
        for name, written in (*change.set.items(), *change.multiply.items()):
            if name not in parameters:
                message = f"'{change.name}' acts on '{name}', which is not a parameter."
                self.draft.refuse(message, written.place, suggest(name, parameters))

    def _check_dates(self, change: Intervention) -> None:
        timing, days = self._timing(change), self.resolver.definition.days
        first, end = self.draft.value_of(timing.first), self.draft.value_of(timing.end)
        if first >= days or end <= 0:
            when = f"begins on day {first:g}" if first >= days else f"ends on day {end:g}"
            self.draft.warnings.append(
                f"The intervention '{change.name}' {when}, outside the run's days 0 to {days - 1}, and has no effect."
            )

    def _check_overlap(self, one: Intervention, other: Intervention) -> None:
        if one.where is not None and other.where is not None and not np.any(one.where & other.where):
            return
        first, second = self._timing(one), self._timing(other)
        apart = at_most(call("min", first.end, second.end), call("max", first.first, second.first))
        for name in one.set:
            if name in other.set:
                verb = "may both" if one.when or other.when else "both"
                message = f"'{one.name}' and '{other.name}' {verb} set '{name}' at the same time."
                remedy = "End one before the other begins, or use `multiply`, which compounds."
                self.draft.require(apart, "interventions overlap", message, other.set[name].place, remedy)

    def _guard(self, condition: Written) -> tuple[Node, list[Node]]:
        """An expression that is 0 or less exactly where the condition holds, and one for each of its comparisons."""
        guards: dict[Node, Node] = {}
        for part in walk([condition.node]):
            if part.op in ("below", "at_most"):
                left, right = (self.draft.as_input(self._side(side, condition)) for side in part.args)
                guards[part] = tree.make("nudge", [left - right]) if part.op == "below" else left - right
            elif part.op in ("and", "or"):
                guards[part] = call("max" if part.op == "and" else "min", *(guards[arg] for arg in part.args))
        return guards[condition.node], [guard for part, guard in guards.items() if part.op not in ("and", "or")]

    def _side(self, side: Node, condition: Written) -> Node:
        node = self.resolver.expression(Written(side, condition.text, condition.place))
        return one_number(self.resolver, node, condition)

    def _add_trigger(self, change: Intervention, when: Written) -> None:
        """Add the jumps that turn a trigger off and on. A guard is 1 where its jump cannot come, and -1 to force it."""
        timing = self._timing(change)
        allowed = self._within(timing.first, timing.end)
        (holds, on_parts), (release, off_parts) = self._guard(when), (ONE, list[Node]())
        if change.release:
            release, off_parts = self._guard(change.release)
            self._check_gap(change, when, change.release)
        if change.lasts:
            over = timing.since + self._duration(change.lasts, f"The length of '{change.name}'", 1)
            self.draft.edges.append(over)
            release = choose(at_most(over, START), -1, 1)
        turn_off = choose(timing.active, choose(allowed, release, -1), 1)
        turn_on = choose(timing.active, 1, choose(allowed, holds, 1))
        awaited_off = tuple(choose(timing.active, part, 1) for part in off_parts)
        awaited_on = tuple(choose((1 - timing.active) * allowed, part, 1) for part in on_parts)
        self.jumps.append(Jump(change.name, turn_off, ((timing.active, ZERO),), "off", awaited_off))
        self.jumps.append(Jump(change.name, turn_on, ((timing.active, ONE), (timing.since, START)), "on", awaited_on))

    def _check_gap(self, change: Intervention, when: Written, release: Written) -> None:
        """Require hysteresis: where both conditions compare one quantity with constants, no value may meet both."""
        if any(condition.node.op not in ("below", "at_most") for condition in (when, release)):
            return
        on_low, on_high = (self._side(side, when) for side in when.node.args)
        off_low, off_high = (self._side(side, release) for side in release.node.args)
        if on_high is off_low and is_constant(on_low - off_high):
            gap = on_low - off_high
        elif on_low is off_high and is_constant(off_low - on_high):
            gap = off_low - on_high
        elif (on_high is off_high and is_constant(on_low - off_low)) or (
            on_low is off_low and is_constant(on_high - off_high)
        ):
            gap = ZERO
        else:
            return
        message = f"'{change.name}' would chatter: it goes on when {when.text} and off when {release.text}."
        remedy = "Leave a gap between the two, as in `when: I > 100` and `release: I < 50`."
        self.draft.require(at_most(1e-300, gap), "trigger would chatter", message, release.place, remedy)

    def _add_move(self, change: Intervention, move: Move) -> None:
        """Add the jump that moves the people once, taking them from the source's stages in proportion."""
        resolver, days = self.resolver, self.resolver.definition.days
        at = self.draft.as_input(resolver.constant(move.at, f"The day of '{change.name}'"))
        self.draft.edges.append(at)
        self.windows[change.name] = (at, at)
        if not 0 <= (day := self.draft.value_of(at)) < days:
            self.draft.warnings.append(
                f"The move '{change.name}' is on day {day:g}, outside the run's days 0 to {days - 1}, and moves nobody."
            )
        people = resolver.expression(move.people)
        warn_of_repeated_number(resolver, people, move.people, change.where)
        asked = resolver.split(self.draft.as_input(people), move.people, change.where)
        if is_constant(asked):
            message = (f"'{change.name}' moves ", asked, " people.")
            self.draft.require(at_most(0, asked), "negative move", message, move.people.place, "Make it 0 or more.")
        moved = asked = call("max", asked, 0)
        done = self._switch("done", change.name)
        updates = {done: ONE}
        if move.source:
            stages = self.draft.compartments[move.source]
            held = sum_of(stages)
            moved = call("min", asked, held)
            updates |= {stage: stage - (moved * ratio(stage, held) if stage is not held else moved) for stage in stages}
            short = self.shortfalls[change.name] = self._switch("short", change.name)
            updates[short] = total(asked - moved, resolver.definition.strata.size)
        if move.target:
            first = self.draft.compartments[move.target][0]
            updates[first] = first + moved
        due = at_most(at, START) * at_most(0, at) * (1 - at_most(days, at)) * (1 - done)
        self.jumps.append(Jump(change.name, 1 - due, tuple(updates.items())))
