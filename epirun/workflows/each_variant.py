"""One analysis for each variant: on all cores where that pays, and going on past those that fail."""

import signal
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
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
# After this, a worker ends by itself, as it must if this process was killed.
_SECONDS_IDLE = 30

Inputs = TypeVar("Inputs")
Found = TypeVar("Found")
# Both must be small enough to pickle. An analysis is given a variant, what was read for it, and a function to call
# with the share of it that is done.
Reader = Callable[[Variant], Inputs]
Analysis = Callable[[Variant, Inputs, Callable[[float], None]], Found]


@dataclass(frozen=True)
class AlreadyRead(Generic[Inputs]):
    """A reader for inputs that this process has. Another process gets none, and reads the few that it needs."""

    inputs: Mapping[Variant, Inputs]
    read: Reader[Inputs]

    def __call__(self, variant: Variant) -> Inputs:
        """The variant's inputs."""
        return self.inputs[variant] if variant in self.inputs else self.read(variant)

    def __reduce__(self) -> tuple[Any, ...]:
        return AlreadyRead, ({}, self.read)


@dataclass(frozen=True)
class Carried(Generic[Inputs]):
    """A reader for inputs, by variant name, that took long to make. Each goes to another process with its variant."""

    inputs: Mapping[str, Inputs]

    def __call__(self, variant: Variant) -> Inputs:
        """The variant's inputs."""
        return self.inputs[variant.name]


@dataclass(frozen=True)
class _Attempt(Generic[Found]):
    """What came of one variant, and what it added to its log in another process."""

    found: Found | EpirunError
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()


def for_each_variant(
    scenario: Scenario,
    options: Options,
    task: str,
    read: Reader[Inputs],
    analyse: Analysis[Inputs, Found],
    skips_failures: bool = False,
    finished: dict[Variant, Found] | None = None,
    has_other_results: bool = False,
) -> tuple[dict[Variant, Found], dict[str, str]]:
    """The results by variant, and by name why the others failed. `task` labels the progress.

    `read` always runs here first. The series then go with their variant, so no other process opens a file again.
    A failure stops the command unless the scenario has `for_each` or `skips_failures` is set, and does so anyway if
    all variants fail, unless the caller `has_other_results`. Each result also goes into `finished` at once, where it
    outlasts an interrupt.
    """
    found = {} if finished is None else finished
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
    if not (found or has_other_results) or not (skips_failures or scenario.for_each):
        raise_together(errors, len(scenario.variants))
    in_order = {variant: found[variant] for variant in scenario.variants if variant in found}
    return in_order, {variant.name: str(errors[variant]) for variant in scenario.variants if variant in errors}


def _attempts(
    variants: Sequence[Variant],
    options: Options,
    task: str,
    read: Reader[Inputs],
    analyse: Analysis[Inputs, Found],
) -> Iterator[tuple[Variant, _Attempt[Found]]]:
    """The first variants run here, and their time says whether to share out the rest."""
    seconds: list[float] = []
    may_share, done = options.jobs > 1, set[Variant]()
    for index, variant in enumerate(variants):
        left = len(variants) - index
        # The first also pays for imports and compiling, so it says little unless it is slow.
        pace = statistics.median(seconds[-9:]) if index >= _FIRST_HERE else min(seconds, default=0) / 2
        if may_share and left > 1 and (index >= _FIRST_HERE or pace > 1) and pace * left > _SECONDS_WORTH_SHARING:
            may_share = False
            # Where processes cannot be started or are killed, the work goes on here, as does a fault of our own.
            with suppress(Exception):
                for shared in _in_processes(variants[index:], min(options.jobs, left), pace, read, analyse):
                    done.add(shared[0])
                    yield shared
        if variant in done:
            continue

        def progress(share: float, before: int = index) -> None:
            options.progress(task, before + share, len(variants))

        progress(0)
        loaded, began = _caught(partial(read, variant)), time.perf_counter()
        found = loaded if isinstance(loaded, EpirunError) else _caught(partial(analyse, variant, loaded, progress))
        seconds.append(time.perf_counter() - began)
        yield variant, _Attempt(found)


def _in_processes(
    variants: Sequence[Variant], jobs: int, pace: float, read: Reader[Inputs], analyse: Analysis[Inputs, Found]
) -> Iterator[tuple[Variant, _Attempt[Found]]]:
    """New processes, since Python runs one thread at a time and a fork would deadlock in Polars.

    A variant whose series cannot be read is passed over.
    """
    import loky

    size = max(min(int(_SECONDS_A_BATCH / pace), len(variants) // (4 * jobs)), 1)

    def batches() -> Iterator[list[Variant]]:
        for first in range(0, len(variants), size):
            yield [v for v in variants[first : first + size] if not isinstance(_caught(partial(read, v)), EpirunError)]

    # An interrupt is for this process to report.
    quiet = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = loky.ProcessPoolExecutor(jobs, timeout=_SECONDS_IDLE, env={"OPENBLAS_NUM_THREADS": "1"}, **quiet)

    def begin(batch: list[Variant]) -> Any:
        own = Carried({variant.name: read(variant) for variant in batch}) if isinstance(read, Carried) else read
        with _interrupts_held():
            return pool.submit(_in_worker, own, analyse, batch).result

    try:
        for batch, attempts in ahead(batches(), begin, 4 * jobs):
            yield from zip(batch, attempts, strict=True)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that is started meanwhile inherits that, and so prints no traceback while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _in_worker(
    read: Reader[Inputs], analyse: Analysis[Inputs, Found], batch: Sequence[Variant]
) -> list[_Attempt[Found]]:
    def attempt(variant: Variant) -> _Attempt[Found]:
        found = _caught(lambda: analyse(variant, read(variant), lambda _share: None))
        return _Attempt(found, variant.log.warnings, list(dict.fromkeys(variant.log.files)))

    return [attempt(variant) for variant in batch]


def _caught(work: Callable[[], Found]) -> Found | EpirunError:
    try:
        return work()
    except EpirunError as error:
        # Its frames would keep every array of the failed work alive.
        return error.with_traceback(None)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return RunError(f"The computation broke down on these data: {error}.")
