"""What the methods, the flags and the summary's columns are called."""

from collections.abc import Mapping

from epirun.analysis.compare.projection import BELOW_REPORTED, NOT_TURNED, Projections, final_sizes
from epirun.analysis.fit.calibration import AT_BOUND
from epirun.commands.compare.inputs import Comparison
from epirun.commands.fit.labels import FLAG_WORDS, flag_quantities
from epirun.quantity import Quantity

METHODS = {"logistic": Quantity("logistic curve"), "sir": Quantity("SIR model"), "seir": Quantity("SEIR model")}
SIZE_FLAG_WORDS = FLAG_WORDS | {
    AT_BOUND: "at the limit of the sizes tried",
    NOT_TURNED: "not clearly past the peak",
    BELOW_REPORTED: "below the cases already reported",
}
FINAL_CASES = Quantity("projected final cases")


def summary_quantities(inputs: Mapping[str, Comparison], found: Projections) -> dict[str, Quantity]:
    """The summary's columns, and the methods and flags that stand in its cells."""
    labels = {
        "variant": "variant",
        "method": "method",
        "final_deaths": "projected final deaths",
        "lower": "final cases, lower 95% limit",
        "upper": "final cases, upper 95% limit",
        "flag": "caution",
        "average": "average of the methods",
    }
    sizes = [size for name, methods in found.items() for size in final_sizes(inputs[name].cases, methods).values()]
    named = {name: Quantity(label) for name, label in labels.items()} | {"final_cases": FINAL_CASES}
    return named | METHODS | flag_quantities(sizes, SIZE_FLAG_WORDS)
