"""The Markov chain that a request needs, in the form that its simulation reads."""

from dataclasses import dataclass

from epirun.errors import InputError
from epirun.expressions.structure import degrees
from epirun.expressions.tree import Node, contains, walk
from epirun.model.form import Column, Model
from epirun.solvers.crossings import Crossing
from epirun.solvers.engine import InitialValueProblem
from epirun.solvers.request import StochasticMethod
from epirun.solvers.stochastic.reactions import ReactionNetwork
from epirun.solvers.system import System, crossings_of


@dataclass(frozen=True)
class MarkovChain:
    """The `system` has its edges, jumps, checks and columns. Equal chains share a kernel."""

    system: System
    network: ReactionNetwork
    method: StochasticMethod
    switches: tuple[Node, ...]
    # Those that a step must not pass over: the crossings of time alone, and triggers' comparisons that hold the time.
    timed: tuple[Crossing, ...]

    @classmethod
    def of(cls, problem: InitialValueProblem, method: StochasticMethod) -> "MarkovChain":
        """The chain of all the model's flows, whatever is asked of it, so that the same seed gives the same runs."""
        model, system = problem.model, problem.system
        _check_counts(model)
        timed = (
            crossing
            for crossing in crossings_of(model, [flow.people for flow in model.flows], {}, system.varying)
            if contains(crossing.value, "time") and (crossing.is_timed or crossing.value in system.comparisons)
        )
        switches = tuple(leaf for leaf in model.initial if leaf.op == "switch")
        return cls(system, ReactionNetwork.of(model, system.varying), method, switches, tuple(timed))

    @property
    def variables(self) -> tuple[Node, ...]:
        """All that a run needs to go on from a midnight: its states and switches."""
        return self.network.states + self.switches

    @property
    def counts(self) -> list[Column]:
        """The columns, such as incidence, that are added up over each day."""
        return [column for column in self.system.columns if column.kind == "count"]


def _check_counts(model: Model) -> None:
    for name, output in model.definition.outputs.items():
        tally = model.columns[name].tally
        if tally and not _is_linear(tally):
            message = f"A stochastic run counts events, and '{output.formula.text}' is not a sum of flows."
            raise InputError(message, output.formula.place, "Count flows, each times a factor at most.")


def _is_linear(tally: Node) -> bool:
    """Whether a count is linear in the flows, and so can be added up event by event."""
    degree = degrees([tally], lambda node: node.op == "flow")
    return degree[tally] in (0, 1) and all(
        degree[node] == 0
        or node.op in ("flow", "add", "sub", "neg", "total")
        or (node.op in ("mul", "div") and degree[node] == 1 and 0 in (degree[arg] for arg in node.args))
        for node in walk([tally])
    )
