"""Counter-based random numbers: each is a function of its stream and its index, not of the draws before it.

Any part of a design or of a set of runs can thus be made alone, on any worker, with any version of NumPy. The
mixer is that of SplitMix64: Steele, Lea and Flood (2014), "Fast splittable pseudorandom number generators".
"""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epirun.results import Floats

Bits = NDArray[np.uint64]


def key_of(*parts: object) -> np.uint64:
    """A stream's key, from a seed and names."""
    return np.uint64(int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little"))


def bits(key: Any, counter: Any) -> Bits:
    """The `counter`th number of the stream `key`. Either may be an array."""
    mixed = (np.atleast_1d(counter).astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15) + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def uniform(key: Any, counter: Any) -> Floats:
    """The `counter`th uniform variate of the stream `key`, above 0 and below 1."""
    return ((bits(key, counter) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def shuffled(positions: NDArray[np.int64], count: int, key: np.uint64) -> NDArray[np.int64]:
    """Where some of `count` positions go in a random permutation, which is never held whole.

    A Feistel network permutes the next power of four. A position that lands beyond `count` goes round again: the
    cycle walking of Black and Rogaway (2002).
    """
    half = np.uint64(max((count - 1).bit_length() + 1, 4) // 2)
    mask = (np.uint64(1) << half) - np.uint64(1)
    result, pending = positions.astype(np.uint64), np.arange(len(positions))
    while pending.size:
        left, right = result[pending] >> half, result[pending] & mask
        for round_key in bits(key, np.arange(4)):
            left, right = right, left ^ (bits(round_key, right) & mask)
        result[pending] = (left << half) | right
        pending = pending[result[pending] >= count]
    return result.astype(np.int64)
