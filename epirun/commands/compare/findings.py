"""Whether the projections can be trusted and whether they differ, in plain sentences."""

from collections.abc import Iterator, Mapping

from epirun.analysis.compare.differences import FEWEST_FOR_A_VERDICT, MethodDifferences
from epirun.analysis.compare.projection import NOT_TURNED, CumulativeCases, Projection, Projections
from epirun.writers.wording import listing, number_text


def findings(found: Projections, differences: MethodDifferences) -> Iterator[str]:
    """Any projection that cannot be right, and then the verdict of the tests."""
    if low := [name for name, methods in found.items() if any(p.is_too_low for p in methods.values())]:
        where = f"In {listing(low, 12)}, a" if len(found) > 1 else "A"
        yield f"{where} projection is below the cases already reported, and cannot be the final size."
    methods, used = differences.methods, differences.variants
    left_out = [name for name in found if name not in used]
    omission = f" Left out, since the data do not determine the size: {listing(left_out, 12)}." if left_out else ""
    if len(methods) < 2 or len(used) < FEWEST_FOR_A_VERDICT:
        lack = f"{FEWEST_FOR_A_VERDICT} variants, and has {len(used)}" if len(methods) > 1 else "two methods"
        yield f"No verdict on whether the methods differ: the test needs {lack}.{omission}"
        return
    (_, anova), (_, paired) = differences.tests.values()
    order = " < ".join(differences.ranking)
    verdict = "The methods differ consistently" if paired < 0.05 else "The test finds no consistent difference"
    caveat = ", but is swamped by the differences between variants" if paired < 0.05 <= anova else ""
    yield f"{verdict} (paired test, p = {paired:.3g}); on average {order}. One-way ANOVA gives p = {anova:.3g}{caveat}."
    yield f"The tests use {listing(used, 12)}.{omission}"


def projection_warnings(cases: CumulativeCases, methods: Mapping[str, Projection]) -> Iterator[str]:
    """Reasons to distrust one variant's projections."""
    for method, projection in methods.items():
        if projection.is_too_low:
            size, reported = number_text(projection.final_size.value), number_text(cases.totals[-1])
            yield f"The {method} size, {size}, is below the {reported} already reported."
    if any(NOT_TURNED in projection.final_size.flags for projection in methods.values()):
        yield "The epidemic has not yet turned, so its final size can shift severalfold with a day of data."
    elif not all(projection.is_determined for projection in methods.values()):
        yield "The data do not determine the final size. Quote the interval, not the projection."
