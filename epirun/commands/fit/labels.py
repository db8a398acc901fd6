"""What a fit's estimates, flags and series are called."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from epirun.analysis.fit.calibration import AT_BOUND, NOT_CONVERGED, NOT_IDENTIFIED, Estimate
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.misfit import MISFIT
from epirun.analysis.fit.problem import Observation
from epirun.model.quantities import Quantities
from epirun.quantity import Quantity
from epirun.results import Glossary
from epirun.scenario.sections.fit import ObserveSection

FLAG_WORDS = {
    AT_BOUND: "at a bound",
    NOT_IDENTIFIED: "not determined by the data",
    NOT_CONVERGED: "the search did not converge",
    MISFIT: "the model does not fit the data",
}


def estimate_quantities(fits: Collection[Fit]) -> dict[str, Quantity]:
    """By name, the parameters, the likelihoods' own parameters and the metrics of these fits."""
    quantities = Quantities(fit.problem.model for fit in fits)
    named: dict[str, Quantity] = {}
    for fit in fits:
        named |= {name: quantities.input(name) for name in fit.estimates if name not in named}
        named |= {name: quantities.metric(name) for name in fit.calibration.derived if name not in named}
        for term in fit.problem.objective.terms:
            for parameter in term.nuisances:
                noun = parameter.name.rpartition(".")[2]
                named[parameter.name] = Quantity(f"{noun} of the series '{term.series}'")
        for walk in fit.problem.walks:
            own, last = quantities.input(walk.name), fit.problem.observations[0].label(walk.end - 1)
            ends = {other.problem.walks[0].end for other in fits if other.problem.walks}
            named[walk.name] = replace(
                own, label=f"{own.label} {f'on {last}' if len(ends) == 1 else 'at the end of the data'}"
            )
            if prior := walk.step_prior:
                named[prior.departure_sd.name] = Quantity(f"sd of the passing changes in {own.label}")
                named[prior.large_sd.name] = Quantity(f"sd of a lasting shift in {own.label}")
                named[prior.large_share] = Quantity(f"share of the steps in {own.label} that are lasting shifts")
    return named


def path_quantity(fit: Fit, name: str) -> Quantity:
    """A parameter as such, and not its value on one day."""
    return Quantities([fit.problem.model]).input(name)


def flag_quantities(estimates: Iterable[Estimate], words: Mapping[str, str]) -> dict[str, Quantity]:
    """By its text, each cell of a column `flag` in words."""
    return {found.flag: Quantity("; ".join(words[flag] for flag in found.flags)) for found in estimates if found.flags}


def glossary(fits: Mapping[str, Fit]) -> Glossary:
    """The summary's columns, and the names and flags that stand in its cells."""
    columns = {"parameter": "quantity", "value": "best fit", "flag": "caution"}
    estimates = [estimate for fit in fits.values() for estimate in (fit.parameters | fit.metrics).values()]
    cells = {"parameter": estimate_quantities(fits.values()), "flag": flag_quantities(estimates, FLAG_WORDS)}
    headings = {name: Quantity(label) for name, label in columns.items()}
    own = {name: estimate_quantities([fit]) for name, fit in fits.items()}
    return Glossary(headings, cells, {"value": ("lower", "upper")}, "parameter", own)


def observed_quantity(fit: Fit, observation: Observation, section: ObserveSection, interval: str) -> Quantity:
    """What a series measures: a level, the new counts in each `interval`, or the percentage that is positive."""
    if section.of:
        return Quantity(f"share of '{observation.name}' among '{section.of}'", "%")
    quantity = Quantities([fit.problem.model]).column(section.output)
    if observation.compare != "level":
        if not observation.is_incidence:
            quantity = replace(quantity, label=f"rise in {quantity.label}", is_symbol=False)
        quantity = quantity.summed(interval)
    elif section.reporting and section.noise == "log-normal":
        # A concentration is in units of its own, and is no count of people.
        return Quantity(observation.name.replace("_", " "))
    return as_reported(quantity) if section.reporting or section.delay else quantity


def as_reported(quantity: Quantity) -> Quantity:
    """The quantity with a label that says that it counts reports."""
    if "report" in quantity.label.casefold():
        return quantity
    return replace(
        quantity, label=f"reported {quantity.label}" if quantity.label[0].islower() else f"{quantity.label} reported"
    )
