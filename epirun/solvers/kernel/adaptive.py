"""The kernel in which each run chooses its own steps."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from epirun.expressions.tree import ONE, Node, at_most, call, choose, least, make
from epirun.model.form import START, TIME, input_named
from epirun.results import Floats
from epirun.solvers.kernel.binding import BoundKernel, lane_count
from epirun.solvers.kernel.compiler import Kernel, compiled
from epirun.solvers.kernel.program import Program, cell
from epirun.solvers.kernel.recording import DAY, Recorder
from epirun.solvers.kernel.regroup import Dependence, regrouped
from epirun.solvers.kernel.triggers import (
    AIM,
    CULPRIT,
    FAILED_ON,
    LOG_STRIDE,
    LOGGED,
    STATUS,
    Triggers,
    stop_runs,
)
from epirun.solvers.kernel.tsit5 import ERROR, FLOOR, NODES, STEP, Stepper
from epirun.solvers.kernel.watch import Watch
from epirun.solvers.location import FAR, MOST_CROSSINGS_A_DAY, Search, Trial, longer_than_hop
from epirun.solvers.request import Batch, Settings, Status
from epirun.solvers.system import System, is_sound

# The space keeps these apart from a scenario's names.
TOLERANCE, MAX_STEP, STEPS_A_DAY = (input_named(f"solver {name}") for name in ("tolerance", "step", "steps"))

_WANTED, _END, _STEPS, _ACCEPTED = cell("wanted step"), cell("end"), cell("steps"), cell("accepted")
# Of a trial step: whether it holds no crossing but in a hop, whether it is that hop, and whether either is in doubt.
_FITS, _HOPS, _EVENTFUL = cell("clear of crossings"), cell("hops"), cell("eventful")
_SEARCH = Search(cell("crossing aim"), cell("beyond"), cell("tries"))
_CROSSED_TODAY = cell("crossed today")
_FIRST_ROOM = 64


class AdaptiveEngine:
    def __init__(self, system: System, fixed: Mapping[Node, Any], days: int, settings: Settings, max_step: float):
        limits = {TOLERANCE: settings.tolerance, MAX_STEP: max_step}
        limits[STEPS_A_DAY] = settings.most_steps_a_day + 2 / max_step
        self._kernel = BoundKernel(_kernel_for(system), system, {**fixed, **limits}, days)
        self._events = system.events

    def run(self, inputs: Floats) -> Batch:
        room = _FIRST_ROOM if self._events else 0
        while True:
            log = self._kernel.blocks(inputs, room * LOG_STRIDE)
            batch, final = self._kernel.call(inputs, log=log, room=room)
            if not self._events or final["logged"].max() <= room:
                break
            room = int(final["logged"].max())
        batch.status[:], batch.culprit[:], batch.failed_on[:] = (
            final["status"],
            final["culprit"],
            final["day"],
        )
        for run in range(inputs.shape[1] if self._events else 0):
            block, lane = divmod(run, log.shape[-1])
            entries = log[block, : int(final["logged"][run]) * LOG_STRIDE, lane].reshape(-1, LOG_STRIDE)
            batch.events[run] = [(int(jump), t) for jump, t in entries.tolist() if not np.isnan(t)]
        return batch


@lru_cache(maxsize=64)
def _kernel_for(system: System) -> Kernel:
    program = Program(lane_count(system), system.groups, Dependence(system.varying))
    _Writer(program, system).write()
    return compiled(program.finish(LOG_STRIDE), program.layout)


class _Writer:
    """All lanes are on the same day. Between steps, TIME and START both hold a lane's own time."""

    def __init__(self, program: Program, system: System):
        self.program, self.system = program, system
        slopes = regrouped((each.slope for each in system.integrals), program.dependence)
        self.stepper = Stepper(program, system, slopes, [each.magnitude for each in system.integrals])
        self.recorder = Recorder(program, system)
        zeros = dict.fromkeys((TIME, START, DAY, STATUS, CULPRIT, FAILED_ON, _STEPS), 0)
        program.assign({**zeros, **dict(system.initial), _WANTED: 0.1})
        self.triggers = Triggers(program, system)
        self.watch = Watch(program, self.stepper, system.crossings) if system.crossings else None
        program.assign(_SEARCH.cleared if self.watch else {})

    def write(self) -> None:
        program, recorded = self.program, self.system.recorded
        counts = {column: self.stepper.counts[column] for column in recorded if column.kind == "count"}
        self.triggers.settle()
        with program.vectors.loop(program.vectors.index(program.days, 1)) as day:
            self.recorder.begin_day(day)
            self.recorder.record(day, {column: column.node for column in recorded if column.kind == "level"})
            with program.builder.if_then(program.builder.icmp_signed("<", day, program.days)):
                program.assign(dict.fromkeys([*counts.values(), *([_CROSSED_TODAY] if self.watch else [])], 0))
                self.triggers.begin_day()
                with program.while_any(_is_under_way()):
                    self._choose_step()
                    self._try_step()
                    self._judge_step()
                    self._move_on()
                self.recorder.record(day, counts)
        self.recorder.finish({"status": STATUS, "culprit": CULPRIT, "day": FAILED_ON, "logged": LOGGED})

    def _choose_step(self) -> None:
        """Equal steps up to the next edge, or to the end of the day."""
        stop = DAY + 1
        for edge in self.system.edges:
            stop = choose(at_most(edge, START), stop, call("min", stop, edge))
        steps = -call("floor", 1e-9 - (stop - START) / _WANTED)
        end = choose(at_most(steps, 1), stop, START + (stop - START) / steps)
        for aim, is_used in ((AIM, self.system.barriers), (_SEARCH.aim, self.watch)):
            end = choose(at_most(aim, end) * (1 - at_most(aim, START)), aim, end) if is_used else end
        self.program.assign({_END: end, STEP: end - START})

    def _try_step(self) -> None:
        program = self.program
        program.assign(dict(self.stepper.states))
        self.stepper.find_slopes(0)
        if self.watch:
            self.watch.read_before()

        def set_time(node: int) -> None:
            program.assign({TIME: _END if NODES[node] == 1 else START + STEP * NODES[node]})

        # At a bend in a rate that starts to fill a compartment, no step has a small relative error.
        self.stepper.step(set_time, choose(at_most(STEP, _shortest() * 100), 1e-3, FLOOR))

    def _judge_step(self) -> None:
        program, under_way = self.program, _is_under_way()
        excess = ERROR * (ONE / (TOLERANCE * TOLERANCE))
        fits: Node = ONE
        if self.watch:
            fits, trial = _FITS, self._judge_crossings(self.watch)
            # The error of a step that holds a crossing says nothing about the steps on either side.
            excess = choose(call("max", _HOPS, 1 - _FITS) * at_most(excess, FAR), 0, excess)
        program.assign({_ACCEPTED: under_way * fits * at_most(excess, 1), _STEPS: _STEPS + under_way})
        program.assign({_ACCEPTED: _ACCEPTED * self.triggers.judge(_ACCEPTED)})
        if self.watch:
            with program.if_any(_EVENTFUL):
                updates = trial.next_search(_SEARCH, _ACCEPTED)
                updates[_CROSSED_TODAY] = _CROSSED_TODAY + trial.crossed * _ACCEPTED
                program.assign({key: choose(_EVENTFUL, value, key) for key, value in updates.items()})

        root = make("rough_tenth_root", [call("max", choose(at_most(excess, 1e7), excess, 1e7), 1e-8)])
        wanted = STEP * 0.85 / root
        # A step that was cut short by an edge says nothing against longer ones.
        wanted = choose(at_most(excess, 1e-8), call("max", wanted, _WANTED), wanted)
        program.assign({_WANTED: choose(under_way * fits, call("min", wanted, MAX_STEP), _WANTED)})

        spare = STEPS_A_DAY * 10 + 50 * self.system.groups
        stuck = under_way * call("max", at_most(_WANTED, _shortest()), at_most(STEPS_A_DAY * DAY + spare, _STEPS))
        sound = ONE
        for _, rate in self.system.checks:
            sound = sound * least(is_sound(rate))
        with program.if_any(_ACCEPTED * (1 - sound) + stuck):
            for flow, rate in self.system.checks:
                finite = least(at_most(call("abs", rate), 1e300))
                at_fault = choose(finite, _ACCEPTED * (1 - least(is_sound(rate))), _ACCEPTED + stuck)
                stop_runs(program, at_fault, choose(finite, Status.NEGATIVE, Status.NOT_FINITE), flow)
            stop_runs(program, stuck, Status.STALLED, 0)

    def _judge_crossings(self, watch: Watch) -> Trial:
        watch.read_after()
        trial = watch.trial(START, _END, at_most(MOST_CROSSINGS_A_DAY, _CROSSED_TODAY))
        signs = call("max", call("max", trial.crossed, trial.may_have_turned), at_most(1, _SEARCH.tries))
        self.program.assign({_EVENTFUL: _is_under_way() * signs, _FITS: 1, _HOPS: 0})
        with self.program.if_any(_EVENTFUL):
            hops = trial.fits * trial.crossed * at_most(longer_than_hop(START, _END), 0)
            self.program.assign({_FITS: trial.fits, _HOPS: hops})
        return trial

    def _move_on(self) -> None:
        stepper, now = self.stepper, choose(_ACCEPTED, _END, START)
        updates = {TIME: now, START: now}
        for held, trial in zip(stepper.held, stepper.trial, strict=True):
            if trial.op == "state":
                updates[trial] = choose(_ACCEPTED, call("max", trial, 0), held)
            else:
                # Across a jump, the stages' negative weights could take a count below 0.
                counted = choose(_HOPS, held + STEP * stepper.slopes_at(0)[trial], trial) if self.watch else trial
                updates[held] = choose(_ACCEPTED, counted, held)
        self.program.assign(updates)
        self.triggers.settle()


def _is_under_way() -> Node:
    return at_most(STATUS, Status.OK) * (1 - at_most(DAY + 1, START))


def _shortest() -> Node:
    return (START + 10) * 1e-14
