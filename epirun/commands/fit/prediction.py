"""The reports that a variant's fitted model predicts, for the forecast method `model`."""

from collections.abc import Callable

from epirun.analysis.fit.posterior import HIGHEST_R_HAT, posterior_predictive
from epirun.commands.fit.findings import explained_failure
from epirun.commands.fit.inputs import fit_section, read_problem
from epirun.observation.series import Warn
from epirun.results import Floats
from epirun.scenario.variant import Variant
from epirun.solvers.request import Settings
from epirun.workflows.recent_counts import RecentCounts


@explained_failure()
def predicted_reports(
    variant: Variant, settings: Settings, load: Callable[[str], RecentCounts], days: int, draws: int, warn: Warn
) -> dict[str, Floats]:
    """By series, posterior predictive daily reports of shape (draws, days), from the variant's day 0.

    The variant must run for `days` days. `load` gives each series by name, as far as it is known.
    """
    section, problem = fit_section(variant), read_problem(variant, [variant], settings, load, days)
    paths, posterior = posterior_predictive(problem, section.method, section.seed, draws)
    if posterior.r_hat.max() > HIGHEST_R_HAT:
        warn("The posterior behind the method model has not converged, so its intervals are rough.")
    return paths
