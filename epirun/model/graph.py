"""Reachability in a directed graph of compartments or states."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable
from typing import Generic, TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


class Graph(Generic[Vertex]):
    """A directed graph, built from its (source, target) edges."""

    def __init__(self, edges: Iterable[tuple[Vertex, Vertex]]):
        self._following: defaultdict[Vertex, list[Vertex]] = defaultdict(list)
        self._preceding: defaultdict[Vertex, list[Vertex]] = defaultdict(list)
        for source, target in dict.fromkeys(edges):
            self._following[source].append(target)
            self._preceding[target].append(source)

    def after(self, first: Iterable[Vertex], avoiding: Container[Vertex | None] = ()) -> set[Vertex]:
        """`first`, and all that they lead to without entering `avoiding`."""
        return _reached(first, avoiding, self._following)

    def before(self, last: Iterable[Vertex], avoiding: Container[Vertex | None] = ()) -> set[Vertex]:
        """`last`, and all that lead to them from outside `avoiding`."""
        return _reached(last, avoiding, self._preceding)

    def cycle_through(self, vertex: Vertex) -> set[Vertex]:
        """The strongly connected component: all that it leads to and that lead back to it."""
        return self.after([vertex]) & self.before([vertex])

    def joined_to(self, vertex: Vertex) -> set[Vertex]:
        """The connected component, whichever way the edges point."""
        return _reached([vertex], (), self._following, self._preceding)


def _reached(
    first: Iterable[Vertex], avoiding: Container[Vertex | None], *links: dict[Vertex, list[Vertex]]
) -> set[Vertex]:
    reached = set(first)
    pending = list(reached)
    while pending:
        vertex = pending.pop()
        found = {
            neighbour for link in links for neighbour in link.get(vertex, ()) if neighbour not in avoiding
        } - reached
        reached |= found
        pending += found
    return reached
