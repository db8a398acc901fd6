"""A variant's draws of parameters: those of a file, and those from the distributions that it states."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from epirun.analysis.distributions import latin_hypercube
from epirun.errors import InputError, Place
from epirun.model.knots import owner
from epirun.results import Floats, row_count
from epirun.scenario.draws import read_draws
from epirun.scenario.effects import varied_in_vain
from epirun.scenario.model.building import check_changeable, model_of
from epirun.scenario.sections.uncertainty import USUAL_COUNT
from epirun.scenario.variant import Variant
from epirun.solvers.random_streams import key_of, uniform
from epirun.workflows.distributions import read_domain


def parameter_draws(variant: Variant, all_variants: list[Variant]) -> dict[str, Floats]:
    """For each parameter, its value in every draw. Empty without `draws`."""
    listed = read_draws(variant, all_variants)
    draws = listed | stated_draws(variant, all_variants, row_count(listed), listed)
    if (section := variant.spec.stochastic) and section.runs < row_count(draws):
        variant.warn(f"Only the first {section.runs:,} of {row_count(draws):,} draws get a stochastic run.")
    return draws


def stated_draws(
    variant: Variant, all_variants: Sequence[Variant], count: int, fitted: Collection[str] = (), is_fresh: bool = False
) -> dict[str, Floats]:
    """So many draws of what `draws.sample` lists, or else as many as it asks for. `fitted` are drawn already.

    They are a Latin hypercube, in which each name has its own stream, so that variants share their draws. Fresh ones
    are independent, of those and of each other.
    """
    section = variant.spec.draws
    if section is None or not section.sample:
        return {}
    places: dict[str, Place] = {name: name.place for name in section.sample}
    once = variant.source.inherited.once
    if problems := once("sample", lambda: varied_in_vain(places, "Drawing", all_variants), section, all_variants):
        raise InputError(problems)
    count, draws = count or section.count or USUAL_COUNT, {}
    numbers, seed = np.arange(count), 1 if section.seed is None else section.seed
    for name, entry in section.sample.items():
        if name in map(owner, fitted):
            raise InputError(f"'{name}' has draws from the fit too.", name.place, "Remove it from `sample`.")
        domain = read_domain(variant, name, entry)
        if name in variant.set_names or (name in variant.own_names and "draws" not in variant.source.own):
            variant.warn(f"'{name}' keeps the value that was set for it, and so is the same in every draw.")
        elif variant.can_vary(name):
            check_changeable(variant, model_of(variant, [name]), name)
            key = str(name), "draw"
            shares = (
                uniform(key_of(seed, *key, "fresh"), numbers)
                if is_fresh
                else latin_hypercube(numbers, count, seed, *key)
            )
            draws[str(name)] = domain.quantile(shares)
    return draws


@contextmanager
def blaming_draws(variant: Variant, draws: Mapping[str, Floats]) -> Iterator[None]:
    """Put a run's fault down to a stated distribution, where the value that its message gives is one of the draws.

    If it is none, an intervention has changed the parameter, and the distribution may be sound.
    """
    try:
        yield
    except InputError as error:
        message, sampled = error.problems[0].message, variant.spec.draws.sample if variant.spec.draws else ()
        shown = dict(re.findall(r"(\w+) = (\S+?)[,.](?: |$)", message))
        for name in sampled or ():
            if any(shown.get(name) == f"{value:.6g}" for value in draws.get(name, ())):
                remedy = f"That value is one of the draws of '{name}'. Bound them with `min` and `max`."
                raise InputError(message, name.place, remedy) from None
        raise
