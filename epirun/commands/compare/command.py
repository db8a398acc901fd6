"""Project each variant's final size by several curves, and test whether the curves disagree."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from epirun.analysis.compare.differences import FEWEST_FOR_A_VERDICT, method_tests
from epirun.analysis.compare.projection import BELOW_REPORTED, NOT_TURNED, Course, Projection, project
from epirun.commands.compare.inputs import Comparison, read_comparison
from epirun.commands.fit.tables import estimate_rows
from epirun.results import Outcome, Result, Table, by_variant, labelled, select, stack, table_from_rows
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.wording import listing, number_text

Projections = Mapping[str, Mapping[str, Projection]]


def compare(scenario: Source, **keywords: Unpack[Keywords]) -> Result:
    """Project final sizes. The tables are `projections`, `estimates` and `tests`."""
    return run("compare", compute, scenario, keywords)


def compute(scenario: Scenario, options: Options) -> Outcome:
    read = scenario.each(lambda variant: read_comparison(variant, solver_settings(variant, options)))
    inputs = dict(zip((variant.name for variant in scenario.variants), read, strict=True))
    found: dict[str, dict[str, Projection]] = {}
    for name, each in inputs.items():
        options.progress("Projecting", len(found), len(inputs))
        found[name] = {method: project(each.course, curve) for method, curve in each.curves.items()}
    projections = by_variant({name: _rows(found[name], each) for name, each in inputs.items()})
    estimates = {
        name: stack(labelled(estimate_rows(each.estimates), method=method) for method, each in methods.items())
        for name, methods in found.items()
    }
    tests, findings = _tests(found)
    if low := [name for name, each in found.items() if _too_low(each)]:
        where = f"In {listing(low, 12)}, a" if len(found) > 1 else "A"
        findings.insert(0, f"{where} projection is below the cases already reported, and cannot be the final size.")
    outcome = Outcome(
        {"projections": projections, "estimates": by_variant(estimates), "tests": tests}, findings=findings
    )
    outcome.summary = {key: column for key, column in projections.items() if key not in ("rmse", "aic")}
    for variant in scenario.variants:
        for warning in _warnings(found[variant.name], inputs[variant.name].course):
            variant.warn(warning)
    outcome.figures = _figures(scenario.name, inputs, found, projections) if options.plots else {}
    return outcome


def _too_low(methods: Mapping[str, Projection]) -> dict[str, float]:
    return {method: each.final.value for method, each in methods.items() if BELOW_REPORTED in each.final.flags}


def _warnings(methods: Mapping[str, Projection], course: Course) -> list[str]:
    warnings = [
        f"The {method} size, {number_text(size)}, is below the {number_text(course.totals[-1])} already reported."
        for method, size in _too_low(methods).items()
    ]
    if any(NOT_TURNED in each.final.flags for each in methods.values()):
        warnings.append("The epidemic has not yet turned, so its final size can shift severalfold with a day of data.")
    elif not all(each.is_determined for each in methods.values()):
        warnings.append("The data do not determine the final size. Quote the interval, not the projection.")
    return warnings


def _rows(methods: Mapping[str, Projection], comparison: Comparison) -> Table:
    def row(method: str, finals: list[Any], rmse: float, aic: float) -> dict[str, Any]:
        size = float(np.mean([final.value for final in finals]))
        bounds = {
            "lower": min(final.lower for final in finals),
            "upper": max(final.upper for final in finals),
        }
        flags = dict.fromkeys(flag for final in finals for flag in final.flags if flag != BELOW_REPORTED)
        flag = ";".join([*flags, *[BELOW_REPORTED] * comparison.course.exceeds(size)])
        return {
            "method": method,
            "final_cases": size,
            "final_deaths": size * comparison.deaths_a_case,
            **bounds,
            "rmse": rmse,
            "aic": aic,
            "flag": flag,
        }

    rows = [row(method, [each.final], each.rmse, each.aic) for method, each in methods.items()]
    average = row("average", [each.final for each in methods.values()], np.nan, np.nan)
    return table_from_rows(rows + [average] * (len(rows) > 1))


def _tests(found: Projections) -> tuple[Table, list[str]]:
    """Over the methods that all variants share, and the variants whose sizes are determined.

    A size below the cases so far stays in, since leaving it out would hide a method that runs low.
    """
    methods = [method for method in next(iter(found.values())) if all(method in each for each in found.values())]
    used = [name for name, each in found.items() if all(each[method].is_determined for method in methods)]
    sizes = np.array([[found[name][method].final.value for method in methods] for name in used])
    results = method_tests(sizes.reshape(len(used), len(methods)))
    table = table_from_rows(
        {"test": test, "statistic": statistic, "p": p, "variants": ";".join(used)}
        for test, (statistic, p) in results.items()
    )
    left_out = [name for name in found if name not in used]
    omission = f" Left out, since the data do not determine the size: {listing(left_out, 12)}." if left_out else ""
    (_, anova), (_, paired) = results.values()
    if len(methods) < 2 or len(used) < FEWEST_FOR_A_VERDICT:
        lack = f"{FEWEST_FOR_A_VERDICT} variants, and has {len(used)}" if len(methods) > 1 else "two methods"
        return table, [f"No verdict on whether the methods differ: the test needs {lack}.{omission}"]
    order = " < ".join(methods[index] for index in np.argsort(np.log(sizes).mean(axis=0)))
    verdict = "The methods differ consistently" if paired < 0.05 else "The test finds no consistent difference"
    caveat = ", but is swamped by the differences between variants" * (paired < 0.05 <= anova)
    return table, [
        f"{verdict} (paired test, p = {paired:.3g}); on average {order}. One-way ANOVA gives p = {anova:.3g}{caveat}.",
        f"The tests use {listing(used, 12)}.{omission}",
    ]


def _figures(
    title: str, inputs: Mapping[str, Comparison], found: Projections, table: Table
) -> dict[str, Callable[[], Any]]:
    from epirun.commands.compare.plots import CourseView, figures

    views = {}
    for name, each in inputs.items():
        length, series = 2 * each.course.length, each.totals
        times = series.days[0] + np.arange(length)
        curves = {method: projection.totals(length) for method, projection in found[name].items()}
        rows = select(table, table["variant"] == name)
        views[name] = CourseView(
            times.astype("datetime64[D]") if series.dated else times,
            each.course.days,
            series.values,
            curves,
            rows,
        )
    return figures(title, views)
