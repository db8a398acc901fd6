"""Whether the projections can be trusted and whether they differ, in plain sentences."""

from collections.abc import Iterator, Mapping

from epirun.analysis.compare.differences import FEWEST_FOR_A_VERDICT, MethodDifferences
from epirun.analysis.compare.projection import (
    BELOW_REPORTED,
    NOT_TURNED,
    CumulativeCases,
    Projection,
    Projections,
    final_sizes,
)
from epirun.commands.compare.inputs import Comparison
from epirun.commands.compare.labels import FINAL_CASES, METHODS, SIZE_FLAG_WORDS
from epirun.commands.fit.key_numbers import NOT_DETERMINED
from epirun.results import KeyNumber
from epirun.writers.wording import amount_text, interval_digits, listing, number_text, range_text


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
    order = ", then ".join(f"the {METHODS[method].label}" for method in differences.ranking)
    verdict = "The methods differ consistently" if paired < 0.05 else "The test finds no consistent difference"
    caveat = ", but is swamped by the differences between variants" if paired < 0.05 <= anova else ""
    yield (
        f"{verdict} (paired test, p = {paired:.3g}). On average the lowest is {order}. "
        f"One-way ANOVA gives p = {anova:.3g}{caveat}."
    )
    yield f"The tests use {listing(used, 12)}.{omission}"


def key_numbers(inputs: Mapping[str, Comparison], found: Projections) -> list[KeyNumber]:
    """Each variant's final size if there are few, and otherwise how many of them the data determine."""
    if len(found) <= 3:
        label = FINAL_CASES.title
        return [
            _final_size(f"{label} ({name})" if len(found) > 1 else label, inputs[name].cases, methods)
            for name, methods in found.items()
        ]
    determined = [methods for methods in found.values() if all(own.is_determined for own in methods.values())]
    low = sum(any(own.is_too_low for own in methods.values()) for methods in determined)
    detail = f"in {low:,} of these, a method projects fewer cases than are already reported" if low else ""
    return [KeyNumber("Variants whose final size the data determine", f"{len(determined):,} of {len(found):,}", detail)]


def _final_size(label: str, cases: CumulativeCases, methods: Mapping[str, Projection]) -> KeyNumber:
    """The only method's size, or the average of several."""
    *_, size = final_sizes(cases, methods).values()
    interval = range_text(FINAL_CASES, size.lower, size.upper)
    detail = f"95% interval {interval}"
    if len(methods) > 1:
        detail = f"the 95% intervals of {len(methods)} methods span {interval}"
    detail = "; ".join([detail, *(SIZE_FLAG_WORDS[flag] for flag in size.flags)])
    if size.flags:
        return KeyNumber(label, NOT_DETERMINED, detail)
    if low := listing(f"the {METHODS[method].label}" for method, own in methods.items() if own.is_too_low):
        detail += f"; {SIZE_FLAG_WORDS[BELOW_REPORTED]} for {low}"
    value = amount_text(FINAL_CASES, size.value, interval_digits(size.lower, size.upper))
    return KeyNumber(label, value, f"an average; {detail}" if len(methods) > 1 else detail)


def projection_warnings(cases: CumulativeCases, methods: Mapping[str, Projection]) -> Iterator[str]:
    """Reasons to distrust one variant's projections."""
    for method, projection in methods.items():
        if projection.is_too_low:
            size, reported = number_text(projection.final_size.value), number_text(cases.totals[-1])
            yield f"The {METHODS[method].label}'s final size, {size}, is below the {reported} cases already reported."
    if any(NOT_TURNED in projection.final_size.flags for projection in methods.values()):
        yield "The epidemic has not yet turned, so its final size can shift severalfold with a day of data."
    elif not all(projection.is_determined for projection in methods.values()):
        yield "The data do not determine the final size. Quote the interval, not the projection."
