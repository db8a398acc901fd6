"""The tables of `epirun compare`."""

from collections.abc import Mapping

import numpy as np

from epirun.analysis.compare.differences import MethodDifferences
from epirun.analysis.compare.projection import Projection, Projections, final_sizes
from epirun.commands.compare.inputs import Comparison
from epirun.commands.fit.tables import estimate_rows
from epirun.results import Table, by_variant, labelled, stack, table_from_rows


def tables(inputs: Mapping[str, Comparison], found: Projections, differences: MethodDifferences) -> dict[str, Table]:
    """By file name: the final sizes, each curve's parameters, and the tests between the methods."""
    projections = {name: _projection_rows(inputs[name], methods) for name, methods in found.items()}
    estimates = stack(
        labelled(estimate_rows(projection.estimates), variant=name, method=method)
        for name, methods in found.items()
        for method, projection in methods.items()
    )
    tests = table_from_rows(
        {"test": test, "statistic": statistic, "p": p, "variants": ";".join(differences.variants)}
        for test, (statistic, p) in differences.tests.items()
    )
    return {"projections": by_variant(projections), "estimates": estimates, "tests": tests}


def _projection_rows(comparison: Comparison, methods: Mapping[str, Projection]) -> Table:
    return table_from_rows(
        {
            "method": method,
            "final_cases": size.value,
            "final_deaths": size.value * comparison.case_fatality,
            "lower": size.lower,
            "upper": size.upper,
            "rmse": methods[method].rmse if method in methods else np.nan,
            "aic": methods[method].calibration.aic if method in methods else np.nan,
            "flag": size.flag,
        }
        for method, size in final_sizes(comparison.cases, methods).items()
    )
