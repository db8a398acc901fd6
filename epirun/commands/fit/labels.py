"""What a fit's estimates, flags and series are called."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.problem import Observation
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Glossary
from epirun.scenario.sections.fit import ObserveSection

FLAG_WORDS = {
    AT_BOUND: "at a bound",
    NOT_IDENTIFIED: "not determined by the data",
    NOT_CONVERGED: "the search did not converge",
}


def estimate_quantities(fits: Collection[Fit]) -> dict[str, Quantity]:
    """By name, the parameters, the likelihoods' own parameters and the metrics of these fits."""
    quantities = Quantities(fit.problem.model for fit in fits)
    named: dict[str, Quantity] = {}
    for fit in fits:
        named |= {name: quantities.input(name) for name in fit.estimates if name not in named}
        named |= {name: quantities.metric(name) for name in fit.calibration.derived if name not in named}
        for term in fit.problem.objective.terms:
            for parameter, nuisance in zip(term.nuisances, term.likelihood.nuisances, strict=True):
                named[parameter.name] = Quantity(f"{nuisance.name} of the series '{term.series}'")
    return named


def flag_quantities(estimates: Iterable[Estimate], words: Mapping[str, str]) -> dict[str, Quantity]:
    """By its text, each cell of a column `flag` in words."""
    return {found.flag: Quantity("; ".join(words[flag] for flag in found.flags)) for found in estimates if found.flags}


def glossary(fits: Mapping[str, Fit]) -> Glossary:
    """The summary's columns, and the names and flags that stand in its cells."""
    columns = {"parameter": "quantity", "value": "best fit", "flag": "caution"}
    calibrations = [fit.calibration for fit in fits.values()]
    estimates = [estimate for found in calibrations for estimate in (found.parameters | found.derived).values()]
    cells = {"parameter": estimate_quantities(fits.values()), "flag": flag_quantities(estimates, FLAG_WORDS)}
    headings = {name: Quantity(label) for name, label in columns.items()}
    own = {name: estimate_quantities([fit]) for name, fit in fits.items()}
    return Glossary(headings, cells, {"value": ("lower", "upper")}, "parameter", own)


def observed_quantity(fit: Fit, observation: Observation, section: ObserveSection, interval: str) -> Quantity:
    """What a series measures: a level, or the new counts in each `interval`."""
    quantity = Quantities([fit.problem.model]).column(section.output)
    if observation.compare != "level":
        if not observation.is_incidence:
            quantity = replace(quantity, label=f"rise in {quantity.label}", is_symbol=False)
        quantity = quantity.summed(interval)
    if (section.reporting or section.delay) and "report" not in quantity.label.casefold():
        label = f"reported {quantity.label}" if quantity.label[0].islower() else f"{quantity.label} reported"
        quantity = replace(quantity, label=label)
    return quantity
