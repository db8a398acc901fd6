"""Results that are worked out once for each model."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from epirun.model.form import Model

Found = TypeVar("Found")


def kept_with_model(work: Callable[[Model], Found]) -> Callable[[Model], Found]:
    """Keep a function's result for as long as its model lives. The result must not refer to the model.

    Commands go through all variants several times, so a cache of the latest few would never be hit.
    """
    results: WeakKeyDictionary[Model, Found] = WeakKeyDictionary()

    @wraps(work)
    def kept(model: Model) -> Found:
        if model not in results:
            results[model] = work(model)
        return results[model]

    return kept
