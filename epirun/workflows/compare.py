"""Project each variant's final size by several curves, and test whether the curves disagree."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from epirun.analysis.compare.differences import method_tests
from epirun.analysis.compare.projection import NOT_TURNED, Projection, project
from epirun.analysis.fit.tables import estimate_rows
from epirun.results import Outcome, Result, Table, by_variant, labelled, select, stack, table_from_rows
from epirun.scenario.compare import Comparison, read_comparison
from epirun.scenario.load import Scenario
from epirun.workflows.runner import Keywords, Options, Source, run, solver_settings
from epirun.writers.wording import listing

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
    projections = by_variant({name: _rows(found[name], each.deaths_a_case) for name, each in inputs.items()})
    estimates = {
        name: stack(labelled(estimate_rows(each.estimates), method=method) for method, each in methods.items())
        for name, methods in found.items()
    }
    tests, findings = _tests(found)
    outcome = Outcome(
        {"projections": projections, "estimates": by_variant(estimates), "tests": tests}, findings=findings
    )
    outcome.summary = {key: column for key, column in projections.items() if key not in ("rmse", "aic")}
    for variant in scenario.variants:
        flags = {flag for each in found[variant.name].values() for flag in each.final.flags}
        if NOT_TURNED in flags:
            variant.warn("The epidemic has not yet turned, so its final size can shift severalfold with a day of data.")
        elif flags:
            variant.warn("The data do not determine the final size. Quote the interval, not the projection.")
    outcome.figures = _figures(scenario.name, inputs, found, projections) if options.plots else {}
    return outcome


def _rows(methods: Mapping[str, Projection], deaths_a_case: float) -> Table:
    def row(method: str, finals: list[Any], rmse: float, aic: float) -> dict[str, Any]:
        size = float(np.mean([final.value for final in finals]))
        bounds = {
            "lower": min(final.lower for final in finals),
            "upper": max(final.upper for final in finals),
        }
        flag = ";".join(dict.fromkeys(flag for final in finals for flag in final.flags))
        return {
            "method": method,
            "final_cases": size,
            "final_deaths": size * deaths_a_case,
            **bounds,
            "rmse": rmse,
            "aic": aic,
            "flag": flag,
        }

    rows = [row(method, [each.final], each.rmse, each.aic) for method, each in methods.items()]
    average = row("average", [each.final for each in methods.values()], np.nan, np.nan)
    return table_from_rows(rows + [average] * (len(rows) > 1))


def _tests(found: Projections) -> tuple[Table, list[str]]:
    """Over the methods that all variants share, and the variants with no flag."""
    methods = [method for method in next(iter(found.values())) if all(method in each for each in found.values())]
    used = [name for name, each in found.items() if not any(each[method].final.flags for method in methods)]
    sizes = np.array([[found[name][method].final.value for method in methods] for name in used])
    results = method_tests(sizes.reshape(len(used), len(methods)))
    table = table_from_rows(
        {"test": test, "statistic": statistic, "p": p, "variants": ";".join(used)}
        for test, (statistic, p) in results.items()
    )
    left_out = [name for name in found if name not in used]
    omission = f" Left out as flagged: {listing(left_out, 12)}." if left_out else ""
    (_, anova), (_, paired) = results.values()
    if np.isnan(anova):
        return table, [f"The tests need two methods, and two variants without a flag.{omission}"]
    verdict = "differ consistently" if paired < 0.05 else "do not differ consistently"
    order = " < ".join(methods[index] for index in np.argsort(np.log(sizes).mean(axis=0)))
    return table, [
        f"The methods {verdict} (paired test, p = {paired:.3g}); on average {order}. One-way ANOVA gives "
        f"p = {anova:.3g}, but is swamped by the differences between variants.",
        f"The tests use {listing(used, 12)}.{omission}",
    ]


def _figures(
    title: str, inputs: Mapping[str, Comparison], found: Projections, table: Table
) -> dict[str, Callable[[], Any]]:
    from epirun.writers.plots.compare import CourseView, figures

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
