"""Simulate, sweep, fit and forecast epidemic models from YAML scenarios.

Each function does what the command of the same name does, and returns its tables as arrays.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epirun.errors import EpirunError, InputError, RunError
from epirun.version import __version__

if TYPE_CHECKING:
    from epirun.results import Result
    from epirun.workflows.backtest import backtest
    from epirun.workflows.check import check
    from epirun.workflows.compare import compare
    from epirun.workflows.data import read_data
    from epirun.workflows.fetch import fetch
    from epirun.workflows.fit import fit
    from epirun.workflows.forecast import forecast
    from epirun.workflows.report import report
    from epirun.workflows.rerun import rerun
    from epirun.workflows.rt import rt
    from epirun.workflows.score import score
    from epirun.workflows.simulate import simulate
    from epirun.workflows.sweep import sweep

__all__ = [
    "EpirunError",
    "InputError",
    "Result",
    "RunError",
    "__version__",
    "backtest",
    "check",
    "compare",
    "fetch",
    "fit",
    "forecast",
    "read_data",
    "report",
    "rerun",
    "rt",
    "score",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts quickly.
    if name not in __all__:
        raise AttributeError(f"module 'epirun' has no attribute '{name}'")
    module = {"Result": "results", "read_data": "workflows.data"}.get(name, f"workflows.{name}")
    return getattr(import_module(f"epirun.{module}"), name)
