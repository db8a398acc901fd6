"""The curves that are fitted to cumulative cases. Each gives the total at t = 0, 1, 2 ... from the first day."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import expit, lambertw

from epirun.analysis.fit.objective import ParameterValues
from epirun.analysis.fit.parameters import Parameter
from epirun.expressions.parser import parse
from epirun.model.build import build_model
from epirun.model.definition import Definition, FlowDefinition, OutputDefinition, Written
from epirun.results import Floats
from epirun.solvers.request import Request, Settings
from epirun.solvers.solver import Solver

# Without a population, the largest factor by which the cases may yet grow.
_LARGEST_GROWTH = 1000


@dataclass(frozen=True)
class GrowthCurve:
    """A model of cumulative cases. The first of the `parameters` that are searched sets its size.

    `totals` takes a number of days, and returns shape (points, days). `reported` gives the values as the paper
    names them, which need not be those that are searched.
    """

    parameters: list[Parameter]
    totals: Callable[[ParameterValues, int], Floats]
    final_size: Callable[[ParameterValues], Floats]
    reported: Callable[[ParameterValues], ParameterValues]


def logistic(totals: Floats, days: int, population: float | None) -> GrowthCurve:
    """C(t) = A / (1 + exp(-k (t - t_mid))), with bounds that suit these totals over so many days."""

    def curve(values: ParameterValues, length: int) -> Floats:
        return values["A"][:, None] * expit(values["k"][:, None] * (np.arange(length) - values["t_mid"][:, None]))

    searched = [
        _size("A", totals, population),
        Parameter("k", 1e-3, 3, 0.15),
        Parameter("t_mid", -days, 3 * days + 100, days / 2),
    ]
    return GrowthCurve(searched, curve, lambda values: values["A"], lambda values: values)


def compartmental(
    totals: Floats, incubation: float | None, population: float | None, settings: Settings
) -> GrowthCurve:
    """SIR or, with an `incubation`, SEIR with as many exposed as infectious at the start. The pool N is fitted.

    N, beta and gamma trade off along a narrow curved ridge. The search runs over the size and the
    growth rate r, in which that ridge is straight. R0 = (1 + r / gamma) (1 + r incubation), as in Wallinga and
    Lipsitch (2007), "How generation intervals shape the relationship between growth rates and reproductive numbers".
    """
    first = max(float(totals[0]), 1e-6 * totals.max())
    searched = [
        _size("size", totals, population),
        Parameter("growth", 1e-3, 3, 0.2),
        # Some series fit a little better as the illness shrinks to minutes. It lasts a day at least.
        Parameter("gamma", 1e-3, 1, 0.15),
        Parameter("I0", first * 1e-3, totals.max(), min(first, totals.max() / 4)),
    ]

    # Not functools.cache, which could not be handed back from another process.
    solvers: dict[int, Solver] = {}

    def solver(length: int) -> Solver:
        if length not in solvers:
            model = build_model(_definition(incubation, max(length - 1, 1)))
            solvers[length] = Solver(model, Request([model.columns["total"]]), ("N", "beta", "gamma", "I0"), settings)
        return solvers[length]

    def reported(values: ParameterValues) -> ParameterValues:
        growth, gamma = values["growth"], values["gamma"]
        r0 = (1 + growth / gamma) * (1 + growth * (incubation or 0))
        size = values["size"] / _attack_rate(r0, 1)
        size = np.where(size <= max(population or np.inf, 1.01 * totals.max()), size, np.nan)
        return {"N": size, "beta": r0 * gamma, "gamma": gamma, "I0": values["I0"]}

    def curve(values: ParameterValues, length: int) -> Floats:
        (rows,) = solver(length).run(reported(values)).columns.values()
        return rows[:, :length]

    def final_size(values: ParameterValues) -> Floats:
        own = reported(values)
        return own["N"] * _attack_rate(own["beta"] / own["gamma"], 1 - own["I0"] * (2 if incubation else 1) / own["N"])

    return GrowthCurve(searched, curve, final_size, reported)


def _attack_rate(r0: Floats, susceptible: Floats | float) -> Floats:
    """The share ever infected, from the share that is `susceptible` at first.

    Lambert's W solves the final-size relation S = S0 exp(-R0 (N - S) / N), which a latent stage leaves as it is.
    """
    return 1 + lambertw(-r0 * susceptible * np.exp(-r0)).real / r0


def _size(name: str, totals: Floats, population: float | None) -> Parameter:
    """The final size as a parameter, between half the cases so far and the population."""
    last = float(totals.max())
    highest = max(population or _LARGEST_GROWTH * last, 1.01 * last)
    return Parameter(name, last / 2, highest, min(1.5 * last, highest))


def _definition(incubation: float | None, days: int) -> Definition:
    """The SIR or SEIR model, whose output `total` is I + R."""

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
