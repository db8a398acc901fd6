"""Sources that `total` flows empty on a large grid, where ending a step at each cell's instant would take too long.

In its last step a cell is drained a little more slowly, so that it is empty just as the step ends. Nobody is lost, and
its last people wait less than a step longer than they should.
"""

from dataclasses import replace

from epirun.expressions.tree import ONE, Node, walk
from epirun.model.form import draining_rate, empty_latch
from epirun.solvers.stepping import STEP
from epirun.solvers.system import System

# In days.
LONGEST_DRAINING_STEP = 0.25


def without_emptying_events(system: System) -> System:
    """The system in which those sources always count as empty, and so give only what they gain and can spare."""
    latches = {empty_latch(source) for source in system.drained}
    return replace(
        system,
        latches=tuple((latch, ONE if latch in latches else value) for latch, value in system.latches),
        barriers=tuple(barrier for barrier in system.barriers if latches.isdisjoint(walk([barrier]))),
    )


def draining_rates(system: System) -> dict[Node, Node]:
    """The updates before a trial step."""
    return {draining_rate(source): source / STEP for source in system.drained}
