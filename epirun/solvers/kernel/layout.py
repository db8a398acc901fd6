"""Where a kernel keeps each number."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from epirun.expressions.tree import Array, Node

Key = TypeVar("Key", bound=Hashable)


@dataclass
class Slots(Generic[Key]):
    """The slices of one array, handed out by key as they are first asked for."""

    places: dict[Key, slice] = field(default_factory=dict)
    size: int = 0

    def start(self, key: Key, length: int = 1) -> int:
        """The index at which the key's slice begins. A new key gets `length` entries."""
        if key not in self.places:
            self.places[key] = slice(self.size, self.size + length)
            self.size += length
        return int(self.places[key].start)


@dataclass
class Layout:
    """The slots of each of a kernel's arrays.

    A block is as many runs as a vector has lanes, which is `width`. All arrays but `shared` count in vectors.
    """

    width: int
    # Constants: those of all runs, and each block's own.
    shared: Slots[Node | Array] = field(default_factory=Slots)
    own: Slots[Node] = field(default_factory=Slots)
    # Variables: single ones, which LLVM keeps in registers where it can, and those with one value a group.
    single: Slots[Node] = field(default_factory=Slots)
    work: Slots[Hashable] = field(default_factory=Slots)
    # What a block writes for each day, and at the end.
    daily: Slots[Hashable] = field(default_factory=Slots)
    final: Slots[Hashable] = field(default_factory=Slots)
