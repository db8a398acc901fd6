"""Whether the methods' projections differ."""

import warnings

import numpy as np

from epirun.results import Floats

# With fewer countries, Wilcoxon's test cannot reach p < 0.05 whatever their sizes, and the chi-squared
# distribution is a poor guide to Friedman's.
FEWEST_FOR_A_VERDICT = 6


def method_tests(sizes: Floats) -> dict[str, tuple[float, float]]:
    """By test, the statistic and p. `sizes` has a row for each country and a column for each method.

    One-way ANOVA is swamped by the differences between countries. The paired test ranks within each.
    """
    from scipy import stats

    paired = "friedman" if sizes.shape[1] != 2 else "wilcoxon"
    if min(sizes.shape) < 2:
        return dict.fromkeys(("anova", paired), (np.nan, np.nan))
    tests = {
        "anova": stats.f_oneway,
        paired: stats.wilcoxon if paired == "wilcoxon" else stats.friedmanchisquare,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = {name: test(*sizes.T) for name, test in tests.items()}
    return {name: (float(each.statistic), float(each.pvalue)) for name, each in results.items()}
