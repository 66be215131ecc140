"""Two small diagrams that enclose a function whose own diagram is too large.

Conjunctions are built from the top down, and each level keeps only the pairs of nodes that matter
most. Any other pair is replaced by something that implies it, or that it implies. So the bounds
hold for all probabilities, and are tightest near those that guided the choice.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from oxidd.bcdd import BCDDFunction
from oxidd.util import DDMemoryError

from faultflow.numerics.boolean.building import Construction, combined, exported
from faultflow.numerics.boolean.diagram import FALSE, Diagram
from faultflow.numerics.boolean.differences import by_level
from faultflow.numerics.boolean.formula import Formula
from faultflow.support import progress
from faultflow.support.arrays import Floats, Ints

_EXACT_NODES = 20_000
"""A function is kept exactly while it has no more nodes than this."""


@dataclass(frozen=True)
class _Guide:
    """What decides which pairs are kept: the probabilities of the variables, and the width."""

    order: Sequence[int]
    yes: Floats
    no: Floats
    width: int


class Enclosure:
    """A function between two diagrams. While it is small it is kept exactly, by oxidd."""

    def __init__(
        self,
        guide: _Guide,
        exact: BCDDFunction | None = None,
        sides: tuple[Diagram, Diagram] | None = None,
    ) -> None:
        self._guide = guide
        self._exact = exact
        self._sides = sides

    @property
    def sides(self) -> tuple[Diagram, Diagram]:
        if self._sides is None:
            assert self._exact is not None
            whole, _ = exported([self._exact], self._guide.order)
            self._sides = whole, whole
        return self._sides

    @property
    def size(self) -> int:
        return (
            self.sides[0].size + _EXACT_NODES if self._exact is None else self._exact.node_count()
        )

    @property
    def depth(self) -> int:
        return -1 if self._exact is None else self._exact.node_level() or 0

    def __invert__(self) -> "Enclosure":
        if self._exact is not None:
            return Enclosure(self._guide, ~self._exact)
        return Enclosure(self._guide, sides=(~self.sides[1], ~self.sides[0]))

    def __and__(self, other: "Enclosure") -> "Enclosure":
        if self._exact is not None and other._exact is not None:
            try:
                if (both := self._exact & other._exact).node_count() <= _EXACT_NODES:
                    return Enclosure(self._guide, both)
            except DDMemoryError:
                self._exact.manager.gc()
        lower, upper = (
            _conjunction(self.sides[side], other.sides[side], bool(side), self._guide)
            for side in (0, 1)
        )
        return Enclosure(self._guide, sides=(lower, upper))

    def __or__(self, other: "Enclosure") -> "Enclosure":
        return ~(~self & ~other)

    def __xor__(self, other: "Enclosure") -> "Enclosure":
        return (self & ~other) | (~self & other)


def enclosure(
    formula: Formula, order: Sequence[int], yes: Floats, no: Floats, width: int
) -> tuple[Diagram, Diagram]:
    """Return the lower and the upper diagram, with at most `width` nodes to a level."""
    start = Construction(formula, order, 4_000_000)
    guide = _Guide(order, yes, no, width)
    found = {variable: Enclosure(guide, function) for variable, function in start.functions.items()}
    last_use = {source: at for at, gate in enumerate(formula.gates) for source in gate.inputs}
    for at, gate in enumerate(progress.track(formula.gates, "gates in the bounding diagrams")):
        inputs = sorted((found[source] for source in gate.inputs), key=lambda part: -part.depth)
        if gate.kind == "atleast" and gate.k in (1, len(inputs)):
            # The smallest are joined first, so that few steps involve a truncated diagram.
            queue = sorted((part.size, place, part) for place, part in enumerate(inputs))
            while len(queue) > 1:
                _, place, one = heapq.heappop(queue)
                _, _, other = heapq.heappop(queue)
                both = one | other if gate.k == 1 else one & other
                heapq.heappush(queue, (both.size, place, both))
            found[formula.variables + at] = queue[0][2]
        else:
            steps = combined(gate, inputs, Enclosure(guide, start.manager.true()))
            found[formula.variables + at] = deque(steps, maxlen=1).pop()
        for source in (source for source in set(gate.inputs) if last_use[source] == at):
            del found[source]
    return found[formula.top].sides


def _conjunction(f: Diagram, g: Diagram, is_upper: bool, guide: _Guide) -> Diagram:
    """Return a diagram of the guide's width that is implied by f and g, or else implies both.

    A pair of nodes is the key a * stride + b. Key 0 is true, and key 1 is false.
    """
    stride = np.int64(g.levels.size)
    bottom = len(guide.order)
    in_f = f.node_values(guide.yes, guide.no)
    in_g = g.node_values(guide.yes, guide.no)
    waiting: dict[int, list[tuple[Ints, Floats, Ints]]] = defaultdict(list)
    layers: list[tuple[int, Ints, Ints, int]] = []
    edges = 0

    def send(a: Ints, b: Ints, mass: Floats) -> None:
        """Queue the next edges, each at the level of its pair."""
        nonlocal edges
        dead = (a == FALSE) | (b == FALSE)
        levels = np.where(dead, bottom, np.minimum(f.levels[a], g.levels[b])).astype(np.int32)
        keys = np.where(dead, FALSE, a * stride + b)
        for level, part in by_level(levels):
            waiting[level].append((keys[part], mass[part], edges + part))
        edges += a.size

    send(np.array([f.root]), np.array([g.root]), np.ones(1))
    for level in range(bottom):
        if level not in waiting:
            continue
        keys, masses, arrivals = map(np.concatenate, zip(*waiting.pop(level)))
        keys, node = np.unique(keys, return_inverse=True)
        mass = np.bincount(node, masses)
        if keys.size > guide.width:
            a, b = np.divmod(keys, stride)
            least = np.minimum(in_f[a], in_g[b])
            loss = mass * (
                np.minimum(least, np.minimum(in_f[a ^ 1], in_g[b ^ 1])) if is_upper else least
            )
            dropped = np.argpartition(loss, keys.size - guide.width)[: keys.size - guide.width]
            keys[dropped] = (
                np.where(in_f[a] <= in_g[b], a * stride, b)[dropped] if is_upper else FALSE
            )
            keys, merged = np.unique(keys, return_inverse=True)
            node = merged[node]
            mass = np.bincount(merged, mass)
        a, b = np.divmod(keys, stride)
        of_f = f.levels[a] == level
        of_g = g.levels[b] == level
        variable = guide.order[level]
        layers.append((level, arrivals, node, edges))
        send(
            np.concatenate([np.where(of_f, side[a], a) for side in (f.high, f.low)]),
            np.concatenate([np.where(of_g, side[b], b) for side in (g.high, g.low)]),
            np.concatenate([mass * guide.yes[variable], mass * guide.no[variable]]),
        )
    targets = np.empty(edges, np.int64)
    for keys, _, arrivals in waiting[bottom]:
        targets[arrivals] = keys
    return _reduced(f.order, layers, targets)


def _reduced(order: Ints, layers: list[tuple[int, Ints, Ints, int]], targets: Ints) -> Diagram:
    """From the bottom up, merge equal nodes and skip those whose two edges agree."""
    columns = [(np.empty(0, int),) * 3]
    count = 2
    for level, arrivals, node, first in reversed(layers):
        size = node.max() + 1
        high = targets[first : first + size]
        low = targets[first + size : first + 2 * size]
        real = high != low
        references = high.copy()
        keys, place = np.unique(high[real] << 32 | low[real], return_inverse=True)
        references[real] = count + 2 * place
        targets[arrivals] = references[node]
        columns.append((np.full(keys.size, level), keys >> 32, keys & 0xFFFFFFFF))
        count += 2 * keys.size
    levels, high, low = map(np.concatenate, zip(*columns))
    return Diagram.of(order, levels, high, low, int(targets[0]))
