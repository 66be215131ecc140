"""Place the vertices of a directed graph in layers, with few crossings (Sugiyama's method)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from faultflow.support.graphs import grouped, postorder

_SWEEPS = 8
_LANE = 6.0
_MOST_BENDS = 100_000

Point = tuple[float, float]


@dataclass(frozen=True)
class Placement:
    """A point is a layer, and a distance across the layers."""

    points: dict[Hashable, Point]
    bends: dict[tuple[Hashable, Hashable], list[Point]]
    """For each edge, where it passes the layers between its ends."""

    def largest(self, sizes: Mapping[Any, float]) -> dict[float, float]:
        """For each layer, the largest of the sizes of its vertices, or else 0."""
        by_layer = grouped((self.points[vertex][0], size) for vertex, size in sizes.items())
        return defaultdict(float, {layer: max(own) for layer, own in by_layer.items()})


def layered(
    breadths: Mapping[Hashable, float],
    edges: Sequence[tuple[Hashable, Hashable]],
    gap: float,
    keep_order: bool = False,
) -> Placement:
    """Edges run to later layers, except where they close a cycle.

    `keep_order` suits trees, which have no crossings.
    """
    layer, order = _layers(list(breadths), edges)
    before: dict[Hashable, list[Hashable]] = defaultdict(list)
    after: dict[Hashable, list[Hashable]] = defaultdict(list)
    lanes: dict[tuple[Hashable, Hashable], list[Hashable]] = {}
    for edge in dict.fromkeys(edges):
        low, high = sorted(edge, key=layer.__getitem__)
        passed = (
            range(layer[low] + 1, layer[high])
            if len(layer) < len(breadths) + _MOST_BENDS
            else range(0)
        )
        lane: list[Hashable] = [(edge, at, "lane") for at in passed]
        layer.update(zip(lane, passed))
        lanes[edge] = lane if low == edge[0] else lane[::-1]
        if low != high:
            for a, b in pairwise([low, *lane, high]):
                after[a].append(b)
                before[b].append(a)
    rows: list[list[Hashable]] = [[] for _ in range(max(layer.values(), default=0) + 1)]
    for vertex in postorder(order, after.__getitem__):
        rows[layer[vertex]].append(vertex)
    across: dict[Hashable, float] = {}
    for row in rows:
        across.update(_packed(row, [0.0] * len(row), breadths, gap))
    for sweep in range(2 * _SWEEPS):
        for row in rows[:: -1 if sweep % 2 else 1]:
            anchors = [
                (after if sweep % 2 else before)[v] or before[v] or after[v] or [v] for v in row
            ]
            wanted = {v: sum(across[a] for a in near) / len(near) for v, near in zip(row, anchors)}
            if sweep < _SWEEPS and not keep_order:
                row.sort(key=wanted.__getitem__)
            across.update(_packed(row, [wanted[vertex] for vertex in row], breadths, gap))
    least = min(
        (place - breadths.get(vertex, 0) / 2 for vertex, place in across.items()), default=0
    )
    points: dict[Hashable, Point] = {
        vertex: (layer[vertex], place - least) for vertex, place in across.items()
    }
    bends = {edge: [points[vertex] for vertex in lane] for edge, lane in lanes.items()}
    return Placement({vertex: points[vertex] for vertex in breadths}, bends)


def _layers(
    vertices: list[Hashable], edges: Sequence[tuple[Hashable, Hashable]]
) -> tuple[dict[Hashable, int], list[Hashable]]:
    successors = grouped(edges)
    targets = {target for _, target in edges}
    roots = sorted(vertices, key=lambda vertex: vertex in targets)
    rank = {
        vertex: at for at, vertex in enumerate(reversed(postorder(roots, successors.__getitem__)))
    }
    forward = {
        vertex: [other for other in successors[vertex] if rank[other] > rank[vertex]]
        for vertex in rank
    }
    layer = dict.fromkeys(rank, 0)
    for vertex, others in forward.items():
        for other in others:
            layer[other] = max(layer[other], layer[vertex] + 1)
    # A vertex with more edges out than in moves next to what it leads to.
    incoming = Counter(other for others in forward.values() for other in others)
    for vertex, others in reversed(forward.items()):
        if others and len(others) >= incoming[vertex]:
            layer[vertex] = min(layer[other] for other in others) - 1
    return layer, roots


def _packed(
    row: list[Hashable], wanted: list[float], breadths: Mapping[Hashable, float], gap: float
) -> dict[Hashable, float]:
    """The places nearest to those wanted that keep the order and do not overlap: pool adjacent
    violators.
    """
    offsets = []
    used = 0.0
    for vertex in row:
        room = breadths[vertex] + gap if vertex in breadths else _LANE + gap / 2
        offsets.append(used + room / 2)
        used += room
    pools: list[tuple[float, int]] = []
    for place, offset in zip(wanted, offsets):
        total = place - offset
        count = 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            earlier = pools.pop()
            total = total + earlier[0]
            count = count + earlier[1]
        pools.append((total, count))
    shifts = [total / count for total, count in pools for _ in range(count)]
    return {vertex: shift + offset for vertex, shift, offset in zip(row, shifts, offsets)}
