"""Whether the methods' final sizes differ: one-way ANOVA, and Friedman's or Wilcoxon's paired test."""

import warnings
from dataclasses import dataclass

import numpy as np

from epirun.analysis.compare.projection import Projections
from epirun.results import Floats

# With fewer countries, Wilcoxon's test cannot reach p < 0.05 whatever their sizes, and the chi-squared
# distribution is a poor guide to Friedman's.
FEWEST_FOR_A_VERDICT = 6


@dataclass(frozen=True)
class MethodDifferences:
    """The final sizes that can be compared, shape (variants, methods), and the results of `method_tests` on them."""

    variants: list[str]
    methods: list[str]
    sizes: Floats
    tests: dict[str, tuple[float, float]]

    @property
    def ranking(self) -> list[str]:
        """The methods by the geometric mean of their sizes, the lowest first."""
        return [self.methods[index] for index in np.argsort(np.log(self.sizes).mean(axis=0))]


def compare_methods(found: Projections) -> MethodDifferences:
    """Test the methods that all variants share, on the variants whose sizes are determined.

    A size below the cases so far stays in, since leaving it out would hide a method that runs low.
    """
    methods = [method for method in next(iter(found.values())) if all(method in own for own in found.values())]
    used = [name for name, own in found.items() if all(own[method].is_determined for method in methods)]
    sizes = np.array([[found[name][method].final_size.value for method in methods] for name in used])
    sizes = sizes.reshape(len(used), len(methods))
    return MethodDifferences(used, methods, sizes, method_tests(sizes))


def method_tests(sizes: Floats) -> dict[str, tuple[float, float]]:
    """By test, the statistic and p. `sizes` has a row for each country and a column for each method.

    One-way ANOVA is swamped by the differences between countries. The paired test ranks within each.
    """
    from scipy import stats

    paired = {"wilcoxon": stats.wilcoxon} if sizes.shape[1] == 2 else {"friedman": stats.friedmanchisquare}
    tests = {"anova": stats.f_oneway, **paired}
    if min(sizes.shape) < 2:
        return dict.fromkeys(tests, (np.nan, np.nan))
    with warnings.catch_warnings(action="ignore"):
        results = {name: test(*sizes.T) for name, test in tests.items()}
    return {name: (float(result.statistic), float(result.pvalue)) for name, result in results.items()}
