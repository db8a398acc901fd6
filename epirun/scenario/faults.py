"""The errors of many variants, raised together and each named once."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from epirun.errors import EpirunError, InputError, Problem
from epirun.scenario.variant import Variant

Found = TypeVar("Found")


class LocationFaults(InputError):
    """Some locations of `for_each` failed, and a command can go on with the others."""

    def __init__(self, errors: Mapping[Variant, EpirunError], variants: int):
        super().__init__(_problems_of(errors, variants))
        self.errors = errors


def map_all(variants: list[Variant], work: Callable[[Variant], Found]) -> list[Found]:
    """The results of `work` for every variant, or the input errors of all of them."""
    results, errors = tried(variants, work, InputError)
    raise_together(errors, len(variants))
    return results


def tried(
    variants: list[Variant], work: Callable[[Variant], Found], caught: type[EpirunError]
) -> tuple[list[Found], dict[Variant, EpirunError]]:
    """The results of `work` where it succeeds, and its errors elsewhere."""
    results, errors = [], {}
    for variant in variants:
        try:
            results.append(work(variant))
        except caught as error:
            errors[variant] = error
    return results, errors


def raise_together(errors: Mapping[Variant, EpirunError], variants: int) -> None:
    """Raise the errors, if there are any, of some of so many `variants`."""
    for error in errors.values():
        if not isinstance(error, InputError):
            raise error
    if errors:
        raise InputError(_problems_of(errors, variants))


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """The problems by file and line."""
    return sorted(problems, key=lambda p: (p.place.file, p.place.line or 0) if p.place else ("", 0))


def _problems_of(errors: Mapping[Variant, EpirunError], variants: int) -> list[Problem]:
    """Each problem once. It names its first variant, unless all have it."""
    owners: dict[Problem, list[str]] = {}
    for variant, error in errors.items():
        for problem in error.problems if isinstance(error, InputError) else [Problem(str(error))]:
            owners.setdefault(problem, []).append(variant.name)
    return in_order(
        problem
        if len(names) == variants
        else replace(problem, message=f"In the variant '{names[0]}': {problem.message}")
        for problem, names in owners.items()
    )
