"""Project each variant's final size by several curves, and test whether the curves disagree."""

from collections.abc import Callable
from functools import partial
from typing import Unpack

from epirun.analysis.compare.differences import compare_methods
from epirun.analysis.compare.projection import Projection, project
from epirun.commands.compare.findings import findings, key_numbers, projection_warnings
from epirun.commands.compare.inputs import Comparison, read_comparison
from epirun.commands.compare.labels import glossary
from epirun.commands.compare.tables import tables
from epirun.commands.fit.fitting import explained_failure
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.each_variant import AlreadyRead, for_each_variant
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings


def compare(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Project final sizes. The tables are `projections`, `estimates` and `tests`."""
    return run("compare", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    """Fit every variant's cumulative cases by each of its methods."""
    read = partial(_read, engine=options.engine)
    comparisons = dict(zip(scenario.variants, scenario.map(read), strict=True))
    projected, left_out = for_each_variant(scenario, options, "Projecting", AlreadyRead(comparisons, read), _project)
    inputs = {variant.name: comparisons[variant] for variant in projected}
    found = {variant.name: projections for variant, projections in projected.items()}
    differences = compare_methods(found)
    outcome = Outcome(
        tables(inputs, found, differences), findings=list(findings(found, differences)), left_out=left_out
    )
    outcome.summary = {key: rows for key, rows in outcome.tables["projections"].items() if key not in ("rmse", "aic")}
    outcome.glossary, outcome.key_numbers = glossary(inputs, found), key_numbers(inputs, found)
    if options.plots:
        from epirun.commands.compare.plots import CAPTIONS, figures

        outcome.figures, outcome.captions = figures(scenario.name, inputs, found), CAPTIONS
    return outcome


def _read(variant: Variant, engine: str) -> Comparison:
    return read_comparison(variant, solver_settings(variant, engine))


@explained_failure()
def _project(variant: Variant, inputs: Comparison, _progress: Callable[[float], None]) -> dict[str, Projection]:
    projections = {method: project(inputs.cases, curve) for method, curve in inputs.curves.items()}
    for warning in projection_warnings(inputs.cases, projections):
        variant.warn(warning)
    return projections
