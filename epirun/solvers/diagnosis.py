"""Why a run stopped, in the scenario's own words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epirun.errors import EpirunError, InputError, RunError
from epirun.expressions.evaluate import evaluate
from epirun.expressions.tree import Node, names_in, walk
from epirun.model.definition import Written
from epirun.model.diffusion import diffusion_name
from epirun.model.form import CHANGING, Model
from epirun.solvers.request import MOST_EVENTS_A_DAY, Status

_CAUSES = {
    Status.UNMET: "{name}",
    Status.NEGATIVE: "rate of {name} negative on day {day}",
    Status.NOT_FINITE: "rate of {name} not finite on day {day}",
    Status.CHATTER: "{name} chatters on day {day}",
    Status.STALLED: "solver stalled on day {day}",
    Status.TOO_BUSY: "too many stochastic steps on day {day}",
    Status.EMPTIED: "{name} empties its source on day {day}",
}


def culprit_name(model: Model, status: int, culprit: int) -> str:
    """The requirement, trigger or flow at fault, as its author would know it. Empty where there is none."""
    if status == Status.UNMET:
        return model.requirements[culprit].cause
    if status == Status.CHATTER:
        return model.jumps[culprit].name
    if status == Status.EMPTIED:
        drained = set(walk([model.barriers[culprit]]))
        return next(flow.name for flow in model.flows if flow.source in drained and not flow.per_person)
    return model.flows[culprit].name if status in (Status.NEGATIVE, Status.NOT_FINITE) else ""


def cause(model: Model, status: int, culprit: int, day: int) -> str:
    """A few words on why a run failed, for a sweep's column `status`."""
    return _CAUSES[Status(status)].format(name=culprit_name(model, status, culprit), day=day)


def flow_not_finite(model: Model, values: Mapping[Node, Any]) -> int | None:
    """The first flow whose rate is infinite or NaN, given inputs, time, states and switches."""
    rates = enumerate(_value(flow.rate, values) for flow in model.flows)
    return next((index for index, rate in rates if rate is not None and not np.all(abs(rate) <= 1e300)), None)


def failure(model: Model, status: int, culprit: int, day: int, values: Mapping[Node, Any]) -> EpirunError:
    """The error for a failed run, with its place and remedy. `values` has the inputs and states at the failure."""
    when = f"day {day}" + (f" ({model.dates(day)})" if model.start else "")
    if status == Status.CHATTER:
        name = model.jumps[culprit].name
        return InputError(
            f"'{name}' chatters: it switches more than {MOST_EVENTS_A_DAY} times on {when}.",
            next(rule.place for rule in model.definition.interventions if rule.name == name),
            "Leave a wider gap between `when` and `release`.",
        )
    if status == Status.TOO_BUSY:
        return RunError(
            f"A stochastic run needs too many steps on {when}. Leave out any stage that lasts only minutes, "
            "and `method: exact` if it is set, or take fixed steps with `method: euler`."
        )
    if status == Status.EMPTIED:
        total = next(own for own in model.definition.flows if own.name == culprit_name(model, status, culprit))
        return InputError(
            f"'{total.name}' empties {total.source} on {when}. With memory, an empty compartment fills again as "
            "the past fades, so a `total` cannot stop there.",
            total.place,
            f"Let it ease off, as in `total: min({total.amount.text}, {total.source} / 7)`, or give it a `rate`.",
        )
    if status == Status.STALLED and model.definition.order:
        return RunError(
            f"The solver cannot get past {when}. Look for a rate or a compartment that grows without bound, or raise "
            "the order: at a low one, an epidemic that grows by more than 1 a day is over within an instant."
        )
    if status == Status.STALLED:
        return RunError(
            f"The solver cannot get past {when}. Look for a rate or a compartment that grows without bound, "
            "or for a floor() of a compartment that pushes it back from both sides."
        )
    flow = model.flows[culprit]
    amounts = {given.name: given.amount for given in model.definition.flows}
    if space := model.definition.space:
        amounts |= {diffusion_name(name): coefficient for name, coefficient in space.diffusion.items()}
    written = amounts.get(flow.name)
    place = written.place if written else None
    fault = "negative" if status == Status.NEGATIVE else "infinite or undefined"
    message = f"The rate of '{flow.name}' is {fault} on {when}"
    names = _suspects(model, written, status, values) if written else []
    shown = [f"{name} = {_worst(_value(model.parameters[name], values)):.6g}" for name in names]
    if shown:
        message += f", where {', '.join(shown)}"
        place = model.definition.parameters[names[-1]].place or place
    remedy = "A rate must be 0 or more, and finite. Correct the value"
    if day > 0:
        remedy += f", bound it as in max(0, ...), or end the run sooner with `days: {day}`"
    return InputError(f"{message}.", place, f"{remedy}.")


def _suspects(model: Model, written: Written, status: int, values: Mapping[Node, Any]) -> list[str]:
    """The chain of parameters that are themselves at fault or, if none is, those that the rate names."""

    def named_by(text: Any) -> list[str]:
        return [n for n in names_in(text.node) if n in model.parameters] if isinstance(text, Written) else []

    def is_faulty(name: str) -> bool:
        value = _value(model.parameters[name], values)
        if value is None:
            return False
        return bool(np.any(value < 0 if status == Status.NEGATIVE else ~np.isfinite(value) | (value == 0)))

    chain: list[str] = []
    candidates = named_by(written)
    while faulty := [name for name in candidates if is_faulty(name)]:
        chain.append(faulty[0])
        value = model.definition.parameters[faulty[0]]
        # A negative term of a sum is no fault in itself.
        is_product = isinstance(value, Written) and value.node.op in ("mul", "div", "name")
        candidates = named_by(value) if is_product or status != Status.NEGATIVE else []
    return chain or [name for name in named_by(written) if _value(model.parameters[name], values) is not None]


def _value(node: Node, values: Mapping[Node, Any]) -> Any:
    """The node's value, or None where it needs a state that was not solved for."""
    leaves = [part for part in walk([node]) if part.op in CHANGING]
    return evaluate([node], values)[0] if all(leaf in values for leaf in leaves) else None


def _worst(value: Any) -> float:
    """The first entry that is not finite, or else the lowest."""
    flat = np.ravel(value)
    return float(flat[np.argmin(np.where(np.isfinite(flat), flat, -np.inf))])
