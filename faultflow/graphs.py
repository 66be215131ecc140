"""Graph walks that use no recursion, since models can be thousands of levels deep."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def postorder(
    roots: Iterable[Vertex],
    successors: Callable[[Vertex], Iterable[Vertex]],
    on_cycle: Callable[[list[Vertex]], None] | None = None,
) -> list[Vertex]:
    """Every vertex reachable from the roots, each after its successors.

    An edge that closes a cycle is skipped, and the cycle is passed to `on_cycle`.
    """
    order: list[Vertex] = []
    is_open: dict[Vertex, bool] = {}
    path: list[Vertex] = []
    pending: list[Iterator[Vertex]] = [iter(roots)]
    while pending:
        for vertex in pending[-1]:
            if vertex not in is_open:
                is_open[vertex] = True
                path.append(vertex)
                pending.append(iter(successors(vertex)))
                break
            if on_cycle and is_open[vertex]:
                on_cycle([*path[path.index(vertex) :], vertex])
        else:
            pending.pop()
            if path:
                is_open[path[-1]] = False
                order.append(path.pop())
    return order


def cycles(vertices: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> list[list[Vertex]]:
    """Some cycles of the graph, and at least one if it has any. Each ends where it starts."""
    found: list[list[Vertex]] = []
    # Once there are enough to report, the walk is cut short: a dense graph has very many.
    postorder(vertices, lambda vertex: successors(vertex) if len(found) < 20 else (), found.append)
    return found[:20]
