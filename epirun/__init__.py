"""Simulate, sweep, fit and forecast epidemic models from YAML scenarios.

Each function does what the command of the same name does, and returns its tables as arrays.
"""

from typing import TYPE_CHECKING, Any

from epirun.errors import EpirunError, InputError, RunError
from epirun.version import __version__
from epirun.workflows.registry import FUNCTIONS as _FUNCTIONS

if TYPE_CHECKING:
    # For editors and type checkers, which cannot read the registry.
    from epirun.commands.backtest.command import backtest as backtest
    from epirun.commands.check.command import check as check
    from epirun.commands.compare.command import compare as compare
    from epirun.commands.data.command import read_data as read_data
    from epirun.commands.fetch.command import fetch as fetch
    from epirun.commands.fit.command import fit as fit
    from epirun.commands.forecast.command import forecast as forecast
    from epirun.commands.nowcast.command import nowcast as nowcast
    from epirun.commands.optimise.command import optimise as optimise
    from epirun.commands.optimise.command import optimize as optimize
    from epirun.commands.project.command import project as project
    from epirun.commands.report.command import report as report
    from epirun.commands.rerun.command import rerun as rerun
    from epirun.commands.rt.command import rt as rt
    from epirun.commands.score.command import score as score
    from epirun.commands.simulate.command import simulate as simulate
    from epirun.commands.sweep.command import sweep as sweep
    from epirun.results import Result as Result

__all__ = ["EpirunError", "InputError", "Result", "RunError", "__version__"]
__all__ += sorted(_FUNCTIONS)


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts quickly.
    if name == "Result":
        from epirun.results import Result

        return Result
    if name not in _FUNCTIONS:
        raise AttributeError(f"module 'epirun' has no attribute '{name}'")
    return getattr(_FUNCTIONS[name].module(), name)
