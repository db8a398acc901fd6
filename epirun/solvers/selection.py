"""The one place that chooses the engines, and the kernel's stepper.

Each is imported only once it is chosen, since llvmlite and SciPy are slow to load and llvmlite may be absent.
"""

from functools import partial
from typing import TYPE_CHECKING

from epirun.results import Floats
from epirun.solvers.availability import has_kernel
from epirun.solvers.engine import Engine, InitialValueProblem
from epirun.solvers.scipy_engine import ScipyEngine

if TYPE_CHECKING:
    from epirun.solvers.kernel.mesh import Mesh
    from epirun.solvers.stochastic.engine import StochasticEngine

# Rates a day at which a cell is left.
_QUICKER_BY_LINES, _QUICKER_BY_FACTORS = 15, 80


def choose_engines(problem: InitialValueProblem, mesh: "Mesh | None") -> list[Engine]:
    """The engines in the order in which they are tried. Each takes the runs on which the one before stalled."""
    settings = problem.settings
    if settings.stochastic:
        return [stochastic_engine(problem)]
    if problem.system.order is not None:
        return _fractional_engines(problem)
    if settings.engine == "scipy" or not has_kernel():
        return [ScipyEngine(problem, may_stack=True)]
    from epirun.solvers.kernel.adaptive import AdaptiveEngine
    from epirun.solvers.kernel.rodas5p import RODAS5P
    from epirun.solvers.kernel.tsit5 import TSIT5

    engines: list[Engine] = [
        AdaptiveEngine(problem, TSIT5, leaves_stiff_runs=True),
        AdaptiveEngine(problem, RODAS5P, "stiff kernel"),
        # Many short steps still beat SciPy, on a run that the stiff stepper cannot take.
        AdaptiveEngine(problem, TSIT5),
    ]
    if problem.system.diffusion:
        engines[:1] = _diffusion_engines(problem)
    if mesh:
        from epirun.solvers.kernel.mesh import MeshEngine

        engines.insert(0, MeshEngine(problem, mesh))
    if settings.rescue:
        engines.append(ScipyEngine(problem))
    return engines


def _diffusion_engines(problem: InitialValueProblem) -> list[Engine]:
    """Each way to take implicit steps comes after explicit ones, which leave it the rates at which it is quicker."""
    from epirun.solvers.kernel.adaptive import AdaptiveEngine
    from epirun.solvers.kernel.extrapolation import Extrapolation
    from epirun.solvers.kernel.tsit5 import TSIT5

    diffusion, engines = problem.system.diffusion, list[Engine]()
    # On a line, the first way is exact already.
    for reuses_factors, rate in [(False, _QUICKER_BY_LINES), (True, _QUICKER_BY_FACTORS)][: len(diffusion[0].onward)]:
        implicit = Extrapolation(diffusion, reuses_factors)
        engines.append(AdaptiveEngine(problem, TSIT5, leaves_stiff_runs=True, least_stiff_rate=rate))
        engines.append(AdaptiveEngine(problem, implicit, "diffusion kernel", leaves_stiff_runs=True))
    return engines


def _fractional_engines(problem: InitialValueProblem) -> list[Engine]:
    from epirun.solvers.fractional.engine import FractionalEngine, interpreted

    if problem.settings.engine == "scipy" or not has_kernel():
        return [FractionalEngine(problem, interpreted, "fractional numpy")]
    from epirun.solvers.kernel.fractional import compiled_steps

    is_grid = any(own.is_on_grid for own in problem.system.diffusion)
    ways = [partial(compiled_steps, by_lines=True)] * is_grid + [partial(compiled_steps, by_lines=False)]
    return [FractionalEngine(problem, way, "fractional kernel") for way in ways]


def stochastic_engine(problem: InitialValueProblem) -> "StochasticEngine":
    """The engine of a stochastic problem: compiled if that is possible and not declined, and else on NumPy."""
    from epirun.solvers.stochastic.engine import StochasticEngine

    if problem.settings.engine == "scipy" or not has_kernel():
        from epirun.solvers.stochastic.interpreter import InterpretedProcess

        return StochasticEngine(problem, InterpretedProcess, "stochastic numpy")
    from epirun.solvers.kernel.jump_process import CompiledProcess

    return StochasticEngine(problem, CompiledProcess, "stochastic kernel")


def choose_mesh(problem: InitialValueProblem, pilot: Floats, runs: int) -> "Mesh | None":
    """A fixed mesh for the kernel that is accurate for the pilot's runs. None where none is possible, or none pays."""
    if problem.system.events or not pilot.size:
        return None
    from epirun.solvers.kernel.calibration import calibrated_mesh
    from epirun.solvers.kernel.tsit5 import TSIT5

    return calibrated_mesh(problem, TSIT5, pilot, runs)
