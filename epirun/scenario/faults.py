"""The errors of many variants, raised together and each named once."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from epirun.data.messages import quoted
from epirun.errors import EpirunError, InputError, Problem, RunError
from epirun.scenario.variant import Variant

Found = TypeVar("Found")
# Hundreds of places may each fail with figures of their own.
_MOST_REASONS = 10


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
    """Raise the errors, if there are any, of some of so many `variants`. With any RunError, all make one."""
    if not errors:
        return
    if all(isinstance(error, InputError) for error in errors.values()):
        raise InputError(_problems_of(errors, variants))
    first, error = next(iter(errors.items()))
    if variants == 1 and not first.location:
        raise error
    raise RunError(_failures_text({variant.name: str(own) for variant, own in errors.items()}))


@contextmanager
def after_failures(left_out: Mapping[str, str]) -> Iterator[None]:
    """If the last variants fail within, their error also says why those that were `left_out` before had failed."""
    try:
        yield
    except RunError as error:
        if not left_out:
            raise
        raise RunError(f"{_failures_text(left_out)}\n{error}", error.result) from None


def _failures_text(reasons: Mapping[str, str]) -> str:
    """A line for each of the first distinct reasons, with the names of the variants that have it."""
    owners: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        for line in reason.splitlines():
            owners.setdefault(line, []).append(name)
    lines = [f"In the variant{'s' * (len(names) > 1)} {quoted(names)}: {line}" for line, names in owners.items()]
    if others := dict.fromkeys(name for names in list(owners.values())[_MOST_REASONS:] for name in names):
        lines[_MOST_REASONS:] = [f"There are further errors in {quoted(others)}."]
    return "\n".join(lines)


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
