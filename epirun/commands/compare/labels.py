"""What the methods, the flags and the summary's columns are called."""

from collections.abc import Mapping

from epirun.analysis.compare.projection import BELOW_REPORTED, NOT_TURNED, Projections, final_sizes
from epirun.analysis.fit.calibration import AT_BOUND
from epirun.commands.compare.inputs import Comparison
from epirun.commands.fit.labels import FLAG_WORDS, flag_quantities
from epirun.quantity import Quantity
from epirun.results import Glossary

METHODS = {"logistic": Quantity("logistic curve"), "sir": Quantity("SIR model"), "seir": Quantity("SEIR model")}
SIZE_FLAG_WORDS = FLAG_WORDS | {
    AT_BOUND: "at the limit of the sizes tried",
    NOT_TURNED: "not clearly past the peak",
    BELOW_REPORTED: "below the cases already reported",
}
FINAL_CASES = Quantity("projected final cases")


def glossary(inputs: Mapping[str, Comparison], found: Projections) -> Glossary:
    """The summary's columns, and the methods and flags that stand in its cells."""
    sizes = [size for name, methods in found.items() for size in final_sizes(inputs[name].cases, methods).values()]
    methods = METHODS | {"average": Quantity("average of the methods")}
    return Glossary(
        {"final_cases": FINAL_CASES, "final_deaths": Quantity("projected final deaths"), "flag": Quantity("caution")},
        {"method": methods, "flag": flag_quantities(sizes, SIZE_FLAG_WORDS)},
        {"final_cases": ("lower", "upper")},
    )
