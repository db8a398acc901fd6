"""Counter-based random numbers: each is a function of its stream and its index, not of the draws before it.

Any part of a design or of a set of runs can thus be made alone, on any worker, with any version of NumPy. The
mixer is that of SplitMix64: Steele, Lea and Flood (2014), "Fast splittable pseudorandom number generators".
"""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.results import Floats

Bits = NDArray[np.uint64]
# The step from one counter to the next, and the shifts and factors that mix the bits. The kernel has them too.
GAMMA, MIXER, LAST_SHIFT = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)), 31


def key_of(*parts: object) -> np.uint64:
    """A stream's key, from a seed and names."""
    return np.uint64(int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little"))


def bits(key: Any, counter: Any) -> Bits:
    """The `counter`th number of the stream `key`. Either may be an array."""
    mixed = (np.atleast_1d(counter).astype(np.uint64) + np.uint64(1)) * np.uint64(GAMMA) + key
    for shift, factor in MIXER:
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(LAST_SHIFT))


def uniform(key: Any, counter: Any) -> Floats:
    """The `counter`th uniform variate of the stream `key`, above 0 and below 1."""
    return ((bits(key, counter) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def shuffled(positions: NDArray[np.int64], count: int, key: np.uint64) -> NDArray[np.int64]:
    """Where some of `count` positions go in a random permutation, which is never held whole.

    A Feistel network permutes the next power of four. A position that lands beyond `count` goes round again: the
    cycle walking of Black and Rogaway (2002).
    """
    half = max((count - 1).bit_length() + 1, 4) // 2

    def permuted(values: NDArray[np.int64]) -> NDArray[np.int64]:
        left, right = values >> half, values & ((1 << half) - 1)
        for table in _round_functions(key, half):
            left, right = right, left ^ table.take(right)
        return (left << half) | right

    result = permuted(positions.astype(np.int64))
    pending = np.flatnonzero(result >= count)
    while pending.size:
        result[pending] = again = permuted(result[pending])
        pending = pending[again >= count]
    return result


@lru_cache(maxsize=64)
def _round_functions(key: np.uint64, half: int) -> NDArray[np.int64]:
    """The four rounds' functions of `half` bits, as tables. Each is about as long as the square root of the count."""
    return (bits(bits(key, np.arange(4))[:, None], np.arange(1 << half)) & np.uint64((1 << half) - 1)).view(np.int64)
