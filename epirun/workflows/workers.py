"""A parallel map that keeps its order, on this machine's cores or on a dask cluster."""

import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, TypeVar

from epirun.errors import InputError, Place, RunError
from epirun.results import Mapper
from epirun.version import __version__

# Seconds to reach the scheduler, to see a first worker, and to wait for another once all have gone.
CONNECT_SECONDS, WORKER_SECONDS, REPLACEMENT_SECONDS = 4, 10, 60
_AGAIN = "Run the command again. A sweep resumes where it stopped."

Item = TypeVar("Item")


@contextmanager
def workers(jobs: int, scheduler: str | None = None) -> Iterator[Mapper]:
    """A mapper that runs on the dask `scheduler` if there is one, and otherwise on `jobs` threads."""
    if scheduler:
        with _cluster(scheduler) as mapper:
            yield mapper
    elif jobs == 1:
        yield lambda task, items: ((item, task(item)) for item in items)
    else:
        # Threads will do, since the kernel and NumPy release the GIL.
        pool = ThreadPoolExecutor(jobs)
        try:
            yield lambda task, items: ahead(items, lambda item: pool.submit(task, item).result, 2 * jobs)
        finally:
            pool.shutdown(cancel_futures=True)


def ahead(items: Iterable[Item], begin: Callable[[Item], Callable[[], Any]], most: int) -> Iterator[tuple[Item, Any]]:
    """Each item with its result. `begin` starts an item, and gives a function that waits for it.

    Only `most` items are begun ahead of the one that is awaited, so memory does not grow with their number.
    """
    pending: deque[tuple[Item, Callable[[], Any]]] = deque()
    for item in items:
        pending.append((item, begin(item)))
        if len(pending) > most:
            done, wait = pending.popleft()
            yield done, wait()
    for done, wait in pending:
        yield done, wait()


@contextmanager
def _cluster(address: str) -> Iterator[Mapper]:
    place = Place("--scheduler")
    try:
        import distributed
    except ImportError:
        remedy = "Install it with pip install 'dask[distributed]'."
        raise InputError("A scheduler needs dask.", place, remedy) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        remedy = "Check the address, such as tcp://host:8786, and that `dask scheduler` runs there."
        raise InputError(f"No dask scheduler answers at {address}.", place, remedy) from None

    # The latest task and its future, since a search maps one task hundreds of times.
    sent: list[Any] = []

    def wait(future: Any) -> Any:
        """The future's result, for as long as any worker is left or may be replaced."""
        last_seen = time.monotonic()
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                if client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > REPLACEMENT_SECONDS:
                    raise RunError(f"All workers have left {address}. {_AGAIN}") from None

    def result(future: Any) -> Any:
        try:
            return wait(future)
        except (RunError, MemoryError):
            raise
        except Exception as error:
            reason = f"{type(error).__name__}: {str(error)[:200]}"
            raise RunError(f"The cluster at {address} failed ({reason}). {_AGAIN}") from None

    def mapper(task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        # As the result of a task, the model reaches each worker once, and survives the loss of any.
        if not sent or sent[0] is not task:
            sent[:] = task, client.submit(bytes, pickle.dumps(task), key=f"epirun-task-{uuid.uuid4().hex}")
        packed = sent[1]

        def begin(item: Any) -> Callable[[], Any]:
            return partial(result, client.submit(_on_worker, __version__, packed, item, pure=False))

        return ahead(items, begin, 3 * sum(client.nthreads().values()) + 2)

    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            remedy = f"Start some with `dask worker {address}`."
            raise InputError(f"The scheduler at {address} has no workers.", place, remedy) from None
        yield mapper


def _on_worker(version: str, packed: bytes, item: Any) -> Any:
    if version != __version__:
        raise RunError(f"A worker has epirun {__version__}, not {version}. Install the same version on all.")
    return _unpacked(packed)(item)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Any:
    """A worker unpickles a task, and so compiles its kernel, once for all of its chunks."""
    return pickle.loads(packed)
