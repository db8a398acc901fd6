"""The jumps of triggers and moves as code, for the equations and for stochastic runs alike."""

from collections.abc import Callable, Mapping

from epirun.expressions.tree import ONE, Node, at_most
from epirun.model.form import Jump
from epirun.solvers.language import STATUS, Code, cell, stop_runs, where
from epirun.solvers.request import MOST_EVENTS_A_DAY, Status
from epirun.solvers.system import System

# Writes the code that lists a jump, by its index, in some lanes.
EventLog = Callable[[int, Node], None]

# The switches of triggers since midnight, by which chatter is told.
EVENTS_TODAY = cell("events today")
_UNSETTLED, _FIRING = cell("unsettled"), cell("firing")


def write_jumps(
    code: Code, system: System, lanes: Node, updates_of: Callable[[Jump], Mapping[Node, Node]], log: EventLog
) -> None:
    """Write the code that makes every jump that is due in the given lanes, and then sets their latches."""
    code.assign({_UNSETTLED: 1 if system.jumps else 0})
    with code.while_any(_UNSETTLED):
        code.assign({_UNSETTLED: 0})
        for index, jump in enumerate(system.jumps):
            code.assign({_FIRING: at_most(jump.guard, 0) * at_most(STATUS, Status.OK) * lanes})
            with code.if_any(_FIRING):
                code.assign(where(_FIRING, updates_of(jump)) | {_UNSETTLED: ONE})
                if jump.event:
                    code.assign({EVENTS_TODAY: EVENTS_TODAY + _FIRING})
                    stop_runs(code, at_most(MOST_EVENTS_A_DAY + 1, EVENTS_TODAY), Status.CHATTER, index)
                if jump.event and system.events:
                    log(index, _FIRING)
    code.assign(where(lanes, dict(system.latches)))
