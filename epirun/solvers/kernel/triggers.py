"""Discrete events in the adaptive kernel: jumps of the state, latches, and barriers such as an emptied source."""

import math
from functools import partial

from epirun.expressions.tree import ONE, Node, at_most, call, choose, least
from epirun.model.form import START
from epirun.solvers.event_location import FAR
from epirun.solvers.jumps import EVENTS_TODAY, write_jumps
from epirun.solvers.kernel.program import Entry, Program
from epirun.solvers.language import cell, where
from epirun.solvers.stepping import STEP
from epirun.solvers.system import System

# The number of entries that a block made in its log, or would have made given the room.
LOGGED = cell("logged")
# The time beyond which the next step should not go, since a barrier is expected there.
AIM = cell("aim")
# An entry of the log: the jump's index, and its time in the lanes that made it.
LOG_STRIDE = 2

# The days by which a step aims past a barrier, and the fraction of the last step at which one lies.
_SLACK, _SHARE, _IN_TIME = cell("slack"), cell("share"), cell("in time")
_LEAST_SLACK = (START + 10) * 1e-15


def log_event(program: Program, jump: int, lanes: Node) -> None:
    """Write the code that adds a jump in the given lanes to the log, if there is room."""
    builder, vectors = program.builder, program.vectors
    count = program.as_index(LOGGED)
    with builder.if_then(builder.icmp_signed("<", count, program.room)):
        first, second = (Entry("log", vectors.index((count, LOG_STRIDE), offset)) for offset in (0, 1))
        program.assign({first: jump, second: choose(lanes, START, math.nan)})
    program.assign({LOGGED: LOGGED + 1})


class Triggers:
    """Writes the code of discrete events.

    `apply_jumps()` writes a call that makes the jumps that are due in the given `lanes`, and sets their latches.
    """

    def __init__(self, program: Program, system: System, lanes: Node):
        self.program, self.system, self._lanes = program, system, lanes
        self._before = [cell(("barrier", i), node.grouped) for i, node in enumerate(system.barriers)]
        program.assign({LOGGED: 0})
        self.begin_day()
        self.apply_jumps = program.procedure(self._apply_jumps, inline=system.groups == 1)

    def begin(self) -> None:
        """Forget the search for a barrier, and make the jumps that are due."""
        self.program.assign({AIM: FAR, _SLACK: _LEAST_SLACK})
        self.apply_jumps()

    def begin_day(self) -> None:
        """Start the day's count of events, by which chatter is told, and its slack."""
        self.program.assign({EVENTS_TODAY: 0, _SLACK: _LEAST_SLACK})

    def _apply_jumps(self) -> None:
        """Make every jump that is due, set the latches, and note where the barriers stand."""
        program = self.program
        write_jumps(program, self.system, self._lanes, lambda jump: dict(jump.updates), partial(log_event, program))
        program.assign(dict(zip(self._before, self.system.barriers, strict=True)))

    def locate_barriers(self, accurate: Node) -> Node:
        """After a trial step: whether it ends before every barrier, or just beyond one.

        The next step aims at where a straight line through the barrier's last two values meets 0, which is
        the secant method. The slack grows with each try, so that rounding cannot hold a run up.
        """
        if not self.system.barriers:
            return ONE
        program = self.program
        share: Node | float = FAR
        for before, now in zip(self._before, self.system.barriers, strict=True):
            falls = at_most(now, before) * (1 - at_most(before, now)) * at_most(0, before)
            share = call("min", least(choose(falls, before / (before - now), FAR)), share)
        program.assign({_SHARE: share})
        in_time = at_most((1 - _SHARE) * STEP, _SLACK * 2)
        crossed = at_most(_SHARE, 1) * in_time
        slack = choose(at_most(_SHARE, 2), call("min", _SLACK * 2, 1e-9), _SLACK)
        aim = choose(crossed, FAR, START + _SHARE * STEP + _SLACK)
        program.assign({_IN_TIME: in_time} | where(accurate, {AIM: aim, _SLACK: choose(crossed, _LEAST_SLACK, slack)}))
        return _IN_TIME
