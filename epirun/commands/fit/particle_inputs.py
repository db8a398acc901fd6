"""A `fit` with `likelihood: particle` as a problem to solve."""

from epirun.analysis.fit.parameters import Parameter
from epirun.analysis.fit.particle.problem import ParticleProblem
from epirun.analysis.fit.problem import Observation
from epirun.errors import InputError
from epirun.model.form import Model
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.limits import FILTER, check_amount


def read_particle_problem(
    variant: Variant, model: Model, observations: list[Observation], parameters: list[Parameter], settings: Settings
) -> ParticleProblem:
    """The problem, unless the model has no chance in it, or a filter would not fit in memory."""
    section = variant.spec.fit
    assert section
    if not settings.stochastic:
        remedy = "Add `stochastic: {}` to the scenario, or remove `likelihood: particle`."
        raise InputError("A particle filter needs a stochastic model.", section.place("likelihood"), remedy)
    if "method" in section.model_fields_set:
        variant.warn("`method` under `fit` has no effect with a particle filter, which has a search of its own.")
    problem = ParticleProblem(model, observations, parameters, settings, section.particles)
    if section.posterior and not problem.likelihood.parameters:
        remedy = "Add an `estimate`, or remove `posterior`. For more hidden paths, raise `runs` under `stochastic`."
        raise InputError(
            "Nothing is estimated, so there is no posterior to sample.", section.place("posterior"), remedy
        )
    # Each particle has its working numbers, its ancestors and the rows of the longest stretch between reports.
    width = problem.simulator.working_numbers + problem.solver.days * (1 + len(observations))
    check_amount(FILTER, section.particles * width, f"{section.particles:,} particles", variant, "fit")
    check_amount(FILTER, problem.runs * width, f"{problem.runs:,} runs", variant, "stochastic")
    return problem
