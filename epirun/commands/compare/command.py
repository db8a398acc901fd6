"""Project each variant's final size by several curves, and test whether the curves disagree."""

from typing import Unpack

from epirun.analysis.compare.differences import compare_methods
from epirun.analysis.compare.projection import Projection, project
from epirun.commands.compare.findings import findings, key_numbers, projection_warnings
from epirun.commands.compare.inputs import read_comparison
from epirun.commands.compare.labels import glossary
from epirun.commands.compare.tables import tables
from epirun.commands.fit.findings import explained_failure
from epirun.results import Outcome, Result
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings


def compare(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Project final sizes. The tables are `projections`, `estimates` and `tests`."""
    return run("compare", compute, scenario, keywords)


@explained_failure()
def compute(scenario: Scenario, options: Options) -> Outcome:
    """Fit every variant's cumulative cases by each of its methods."""
    inputs = dict(scenario.map(lambda v: (v.name, read_comparison(v, solver_settings(v, options)))))
    found: dict[str, dict[str, Projection]] = {}
    for variant in scenario.variants:
        options.progress("Projecting", len(found), len(inputs))
        cases, curves = inputs[variant.name].cases, inputs[variant.name].curves
        found[variant.name] = {method: project(cases, curve) for method, curve in curves.items()}
        for warning in projection_warnings(cases, found[variant.name]):
            variant.warn(warning)
    differences = compare_methods(found)
    outcome = Outcome(tables(inputs, found, differences), findings=list(findings(found, differences)))
    outcome.summary = {key: rows for key, rows in outcome.tables["projections"].items() if key not in ("rmse", "aic")}
    outcome.glossary, outcome.key_numbers = glossary(inputs, found), key_numbers(inputs, found)
    if options.plots:
        from epirun.commands.compare.plots import CAPTIONS, figures

        outcome.figures, outcome.captions = figures(scenario.name, inputs, found), CAPTIONS
    return outcome
