"""The curves that are fitted to cumulative cases. Each gives the total at t = 0, 1, 2 ... from the first day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import expit, lambertw

from epirun.analysis.fit.space import Coordinate
from epirun.expressions.parser import parse
from epirun.model.build import build_model
from epirun.model.definition import Definition, FlowDefinition, OutputDefinition, Written
from epirun.results import Floats
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

Values = Mapping[str, Floats]
# Without a population, the most that an epidemic may yet grow.
_LARGEST_GROWTH = 1000


@dataclass(frozen=True)
class Curve:
    coordinates: list[Coordinate]
    # From values and a number of days to totals of shape (points, days).
    totals: Callable[[Values, int], Floats]
    final: Callable[[Values], Floats]
    # The values as the paper names them.
    parameters: Callable[[Values], dict[str, Floats]]


def logistic(totals: Floats, days: int, population: float | None) -> Curve:
    def curve(values: Values, length: int) -> Floats:
        return values["A"][:, None] * expit(values["k"][:, None] * (np.arange(length) - values["t_mid"][:, None]))

    coordinates = [
        _size("A", totals, population),
        Coordinate("k", 1e-3, 3, 0.15),
        Coordinate("t_mid", -days, 3 * days + 100, days / 2),
    ]
    return Curve(
        coordinates,
        curve,
        lambda values: values["A"],
        lambda values: {c.name: values[c.name] for c in coordinates},
    )


def compartmental(totals: Floats, incubation: float | None, population: float | None, settings: Settings) -> Curve:
    """SIR or, with an `incubation`, SEIR with as many exposed as infectious at the start. The pool N is fitted.

    N, beta and gamma trade off along a narrow curved ridge. The search runs over the size and the
    growth rate, in which that ridge is straight.
    """
    first = max(float(totals[0]), 1e-6 * totals.max())
    coordinates = [
        _size("size", totals, population),
        Coordinate("growth", 1e-3, 3, 0.2),
        # Some series fit a little better as the illness shrinks to minutes. It lasts a day at least.
        Coordinate("gamma", 1e-3, 1, 0.15),
        Coordinate("I0", first * 1e-3, totals.max(), min(first, totals.max() / 4)),
    ]
    solvers = dict[int, Solver]()

    def parameters(values: Values) -> dict[str, Floats]:
        growth, gamma = values["growth"], values["gamma"]
        reproduction = (1 + growth / gamma) * (1 + growth * (incubation or 0))
        size = values["size"] / _attack_rate(reproduction, 1)
        size = np.where(size <= max(population or np.inf, 1.01 * totals.max()), size, np.nan)
        return {"N": size, "beta": reproduction * gamma, "gamma": gamma, "I0": values["I0"]}

    def curve(values: Values, length: int) -> Floats:
        if length not in solvers:
            model = build_model(_definition(incubation, max(length - 1, 1)))
            solvers[length] = Solver(
                model, Request({"": model.columns["total"]}), ("N", "beta", "gamma", "I0"), settings
            )
        (rows,) = solvers[length].run(parameters(values)).columns.values()
        return rows[:, :length]

    def final(values: Values) -> Floats:
        own = parameters(values)
        return own["N"] * _attack_rate(own["beta"] / own["gamma"], 1 - own["I0"] * (2 if incubation else 1) / own["N"])

    return Curve(coordinates, curve, final, parameters)


def _attack_rate(reproduction: Floats, susceptible: Floats | float) -> Floats:
    """From the final-size relation, S = S0 exp(-R0 (N - S) / N), which a latent stage leaves as it is."""
    return 1 + lambertw(-reproduction * susceptible * np.exp(-reproduction)).real / reproduction


def _size(name: str, totals: Floats, population: float | None) -> Coordinate:
    last = float(totals.max())
    highest = max(population or _LARGEST_GROWTH * last, 1.01 * last)
    return Coordinate(name, last / 2, highest, min(1.5 * last, highest))


def _definition(incubation: float | None, days: int) -> Definition:
    def written(text: str) -> Written:
        return Written(parse(text), text)

    stages = ["S", "E", "I", "R"] if incubation else ["S", "I", "R"]
    rates = {"S": "beta * I / N", "E": "1 / T_inc", "I": "gamma"}
    parameters = {"N": 1000, "beta": 1, "gamma": 1, "I0": 1, "T_inc": incubation or 1}
    return Definition(
        compartments=tuple(stages),
        rest="S",
        parameters={name: written(repr(float(value))) for name, value in parameters.items()},
        flows=tuple(
            FlowDefinition(f"leaving {source}", source, target, written(rates[source]), per_person=True)
            for source, target in pairwise(stages)
        ),
        outputs={"total": OutputDefinition("level", written("I + R"))},
        population=written("N"),
        initial={name: written("I0") for name in stages[1:-1]},
        days=days,
    )
