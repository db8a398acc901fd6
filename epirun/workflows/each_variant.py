"""One analysis for each variant: on all cores where that pays, and going on past those that fail."""

import signal
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from epirun.errors import EpirunError, RunError
from epirun.scenario.faults import raise_together
from epirun.scenario.load import Scenario
from epirun.scenario.variant import Variant
from epirun.workflows.runner import Options
from epirun.workflows.workers import ahead

# Starting processes takes about a second. Each batch of variants should outlast its own trip to one.
_SECONDS_WORTH_SHARING, _SECONDS_A_BATCH = 4.0, 0.25
_FIRST_HERE = 3

Found = TypeVar("Found")
# Given a variant, and a function to call with the share of it that is done. It must be small enough to pickle.
Analysis = Callable[[Variant, Callable[[float], None]], Found]


@dataclass(frozen=True)
class _Attempt(Generic[Found]):
    """What came of one variant, and what it added to its log in another process."""

    found: Found | EpirunError
    warnings: Sequence[str] = ()
    files: Sequence[Any] = ()


def for_each_variant(
    scenario: Scenario,
    options: Options,
    task: str,
    read: Callable[[Variant], object],
    analyse: Analysis[Found],
    skips_failures: bool = False,
) -> tuple[dict[Variant, Found], dict[str, str]]:
    """The results by variant, and by name why the others failed. `task` labels the progress.

    `read` loads a variant's series here, so that no other process opens a file again. A failure stops the command
    unless the scenario has `for_each` or `skips_failures` is set, and does so anyway if all variants fail.
    """
    found: dict[Variant, Found] = {}
    errors: dict[Variant, EpirunError] = {}
    for done, (variant, attempt) in enumerate(_attempts(scenario.variants, options, task, read, analyse), 1):
        options.progress(task, done, len(scenario.variants))
        for warning in attempt.warnings:
            variant.warn(warning)
        variant.log.files += attempt.files
        if isinstance(attempt.found, EpirunError):
            errors[variant] = attempt.found
        else:
            found[variant] = attempt.found
    if not found or not (skips_failures or scenario.for_each):
        raise_together(errors, len(scenario.variants))
    in_order = {variant: found[variant] for variant in scenario.variants if variant in found}
    return in_order, {variant.name: str(errors[variant]) for variant in scenario.variants if variant in errors}


def _attempts(
    variants: Sequence[Variant],
    options: Options,
    task: str,
    read: Callable[[Variant], object],
    analyse: Analysis[Found],
) -> Iterator[tuple[Variant, _Attempt[Found]]]:
    """The first variants run here, and their time says whether to share out the rest."""
    seconds: list[float] = []
    for index, variant in enumerate(variants):
        left = len(variants) - index
        # The first also pays for imports and compiling, so it says little unless it is slow.
        pace = float(np.median(seconds[-9:])) if index >= _FIRST_HERE else min(seconds, default=0) / 2
        is_known = index >= _FIRST_HERE or pace > 1
        if options.jobs > 1 and left > 1 and is_known and pace * left > _SECONDS_WORTH_SHARING:
            yield from _in_processes(variants[index:], min(options.jobs, left), pace, read, analyse)
            return

        def progress(share: float, done: int = index) -> None:
            options.progress(task, done + share, len(variants))

        progress(0)
        if isinstance(error := _caught(partial(read, variant)), EpirunError):
            seconds.append(0)
            yield variant, _Attempt(error)
            continue
        began = time.perf_counter()
        attempt = _Attempt(_caught(partial(analyse, variant, progress)))
        seconds.append(time.perf_counter() - began)
        yield variant, attempt


def _in_processes(
    variants: Sequence[Variant], jobs: int, pace: float, read: Callable[[Variant], object], analyse: Analysis[Found]
) -> Iterator[tuple[Variant, _Attempt[Found]]]:
    """New processes, since Python runs one thread at a time and a fork would deadlock in Polars."""
    import loky

    size = max(min(int(_SECONDS_A_BATCH / pace), len(variants) // (4 * jobs)), 1)
    unread: list[tuple[Variant, _Attempt[Found]]] = []

    def batches() -> Iterator[list[Variant]]:
        for first in range(0, len(variants), size):
            errors = {variant: _caught(partial(read, variant)) for variant in variants[first : first + size]}
            failed = {variant: error for variant, error in errors.items() if isinstance(error, EpirunError)}
            unread.extend((variant, _Attempt(error)) for variant, error in failed.items())
            yield [variant for variant in errors if variant not in failed]

    # An interrupt is for this process to report.
    quiet = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = loky.ProcessPoolExecutor(jobs, env={"OPENBLAS_NUM_THREADS": "1"}, **quiet)
    try:
        for batch, attempts in ahead(batches(), lambda batch: pool.submit(_in_worker, analyse, batch).result, 4 * jobs):
            yield from zip(batch, attempts, strict=True)
        yield from unread
    except loky.BrokenProcessPool:
        raise RunError("A worker process stopped, perhaps for lack of memory. Try --jobs 1.") from None
    finally:
        pool.shutdown(kill_workers=True)


def _in_worker(analyse: Analysis[Found], batch: Sequence[Variant]) -> list[_Attempt[Found]]:
    found = [_caught(partial(analyse, variant, lambda _share: None)) for variant in batch]
    return [
        _Attempt(own, v.log.warnings, list(dict.fromkeys(v.log.files))) for own, v in zip(found, batch, strict=True)
    ]


def _caught(work: Callable[[], Found]) -> Found | EpirunError:
    try:
        return work()
    except EpirunError as error:
        # Its frames would keep every array of the failed work alive.
        return error.with_traceback(None)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return RunError(f"The computation broke down on these data: {error}.")
