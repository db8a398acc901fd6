"""Reasons to distrust a projection, and what a variant asks for in vain."""

from collections.abc import Iterator

import numpy as np

from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.particle.fitted import ParticleFit
from epirun.commands.fit.warnings import warnings_for_draws
from epirun.commands.project.projected import ProjectedVariant
from epirun.scenario.variant import Variant
from epirun.workflows.runner import solver_settings

# With fewer steps, the size of those to come is little more than the prior's.
_FEWEST_STEPS = 10
# With fewer, a probability of 95% cannot be told from one of 92%.
_FEWEST_DRAWS = 300


def fit_warnings(variant: Variant, fit: Fit) -> Iterator[str]:
    """Those of the fit that the variant goes on from, and of its keys that then have no effect."""
    yield from warnings_for_draws(fit)
    if not isinstance(fit, ParticleFit):
        yield from _of_drift(fit)
    for name in (name for name in fit.estimates if name in variant.set_names):
        yield f"--set {name} says only where the search starts, as it is estimated. To fix it, use a variant."
    if isinstance(fit, ParticleFit):
        if fit.draw_count < _FEWEST_DRAWS:
            yield f"Probabilities from only {fit.draw_count} draws are rough. Ask for 1,000 `draws` or more."
        if solver_settings(variant, "kernel").stochastic != fit.problem.stochastic_settings.stochastic:
            yield "The runs go on as they were fitted, so this variant's own `stochastic` has no effect."
    elif variant.spec.stochastic:
        yield (
            "The projection is of the model's equations, so `stochastic` has no effect. For one with chance, add "
            "`likelihood: particle` under `fit`."
        )
    if variant.spec.draws and variant.spec.draws.file:
        yield "A projection makes its own draws, so the file of `draws` has no effect."


def projection_warnings(
    variant: Variant, fit: Fit, projection: ProjectedVariant, baseline: ProjectedVariant | None
) -> Iterator[str]:
    """Those of the fit that the variant goes on from, and then its own."""
    yield from fit_warnings(variant, fit)
    yield from projection.count_warnings
    for name, draws in projection.metrics.items():
        is_idle = projection is baseline and projection.model.metrics[name].is_compared
        if (share := np.isnan(draws).mean()) and not is_idle:
            yield f"The metric '{name}' has no value in {share:.1%} of the draws, as when a threshold is not met."
    if baseline and baseline.lead != projection.lead:
        yield (
            "This has other data or another `fit` than the baseline, so it is fitted apart. Its differences are not "
            "effects, and nothing is counted as averted."
        )
    elif baseline and baseline.end != projection.end:
        yield "This has other `weeks` than the baseline, so their totals cannot be compared, and nothing is averted."


def _of_drift(fit: Fit) -> Iterator[str]:
    if not fit.problem.walks:
        yield (
            "No parameter drifts, so the intervals are far too narrow for a forecast. Give the rate of transmission "
            "`random_walk: {every: 7}` under `estimate`."
        )
    first = min(int(reports.first[0]) for reports in fit.problem.fitted_reports)
    estimated = [walk for walk in fit.problem.walks if walk.sd is None and not walk.holds]
    if estimated and all(walk.end - first < _FEWEST_STEPS * walk.every for walk in estimated):
        yield (
            f"The data cover {estimated[0].end - first:,} days, too few to show how much '{estimated[0].name}' can "
            "change, so the intervals may be too narrow. Give its `random_walk` an `sd`, such as 0.15 for a week."
        )
