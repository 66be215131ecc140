"""The decision diagram of a two-terminal network, by the frontier method.

The blocks are decided one after another. All that the rest needs to know of those decided is how
they join the *frontier*: the junctions that also touch a block still to come. Each such pattern is
one node, so the diagram grows with the width of the network and not with its number of paths.
Source: Hardy, Lucet and Limnios (2007), K-terminal network reliability measures with binary
decision diagrams.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.numerics.boolean.diagram import FALSE, TRUE, Diagram
from faultflow.numerics.boolean.frontiers import SINK, SOURCE, Partitions, Reaches
from faultflow.support import progress
from faultflow.support.arrays import Ints

_WORTH_REDUCING = 300_000
"""Equal nodes are merged in a diagram up to this size. In a larger one that costs too much."""


class Step(NamedTuple):
    """While its block works, each of the entries leads to each of the exits. They are junctions."""

    block: int | None
    """None for a link that cannot fail."""
    entries: tuple[int, ...]
    exits: tuple[int, ...]

    @property
    def junctions(self) -> list[int]:
        return list(dict.fromkeys((*self.entries, *self.exits)))


class _Level(NamedTuple):
    """For each pattern, where it goes: TRUE, FALSE, or 2 plus its number in the next level."""

    block: int | None
    if_down: Ints
    if_up: Ints


def cut_off_diagram(steps: Sequence[Step]) -> Diagram:
    """Return the diagram that is true where no way leads from SOURCE to SINK.

    Variable b is true while block b is down.
    """
    ordered = min(_orders(steps), key=_rough_cost)
    levels = list(_levels(ordered))
    is_small = sum(level.if_up.size for level in levels) <= _WORTH_REDUCING
    variables = [level.block for level in levels if level.block is not None]

    # From the last level up, each pattern gets its node. Those of Diagram are the even numbers.
    nodes = np.array([TRUE, FALSE], np.int32)
    rows: list[tuple[Ints, Ints, Ints]] = []
    made = 0
    depth = len(variables)
    for level in reversed(levels):
        high = nodes[level.if_down]
        low = nodes[level.if_up]
        own = low.copy()
        if level.block is not None:
            depth -= 1
            matters = high != low
            high = high[matters]
            low = low[matters]
            number = np.arange(high.size)
            if is_small:
                pairs = high.astype(np.int64) << 32 | low
                _, first, number = np.unique(pairs, return_index=True, return_inverse=True)
                high = high[first]
                low = low[first]
            own[matters] = 2 * (made + number + 1)
            made += high.size
            rows.append((np.full(high.size, depth, np.int32), high, low))
        nodes = np.concatenate([nodes[:2], own])
    depths, highs, lows = map(np.concatenate, zip(*rows))
    return Diagram.of(np.array(variables), depths, highs, lows, int(nodes[2]))


def _levels(steps: list[Step]) -> Iterator[_Level]:
    """Yield for each step where every pattern goes when its block is down, and when it is up."""
    last = {junction: at for at, step in enumerate(steps) for junction in step.junctions}
    width = max(_widths(steps))
    is_undirected = all(set(step.entries) == set(step.exits) for step in steps)
    frontier = Partitions(width) if is_undirected and width <= Partitions.WIDTH else Reaches(width)
    patterns = frontier.start()
    total = 0
    for at, step in enumerate(progress.track(steps, "blocks in the decision diagram")):
        for junction in step.junctions:
            frontier.enter(patterns, junction, last[junction])
        joined, is_through = frontier.join(patterns, step.entries, step.exits)
        both = np.concatenate([patterns, joined])
        for junction in step.junctions:
            if last[junction] == at and junction not in (SOURCE, SINK):
                both = frontier.leave(both, junction)

        outcome = np.full(len(both), -1, np.int32)
        for terminal in (SOURCE, SINK):
            if last[terminal] <= at:
                outcome[frontier.is_isolated(both, terminal)] = TRUE
        outcome[len(patterns) :][is_through] = FALSE
        is_open = outcome < 0
        count = len(patterns)
        patterns, numbers = frontier.distinct(both[is_open])
        outcome[is_open] = numbers + 2
        total += len(patterns)
        limits.require(total, limits.DIAGRAM_NODES, "nodes in the decision diagram of a network")
        yield _Level(step.block, outcome[:count], outcome[count:])


def _orders(steps: Sequence[Step]) -> Iterator[list[Step]]:
    """Yield orders of the steps to choose from.

    They are the given one, breadth first, which suits meshes, and depth first, which suits long
    branches.
    """
    yield list(steps)
    touching = defaultdict(list)
    for step in steps:
        for junction in step.junctions:
            touching[junction].append(step)
    for is_broad in (True, False):
        place: dict[int, int] = {}
        pending = deque([SOURCE])
        while pending:
            junction = pending.popleft() if is_broad else pending.pop()
            if junction not in place:
                place[junction] = len(place)
                if junction != SINK:
                    pending.extend(j for step in touching[junction] for j in step.junctions)
        if not is_broad:
            place[SINK] = 0
        places = {step: sorted(place.get(j, len(place)) for j in step.junctions) for step in steps}
        yield sorted(steps, key=lambda step: places[step])
        yield sorted(steps, key=lambda step: places[step][::-1])


def _widths(steps: list[Step]) -> Iterator[int]:
    """Yield the size of the frontier at each step, without the terminals."""
    last = {junction: at for at, step in enumerate(steps) for junction in step.junctions}
    frontier: set[int] = set()
    for at, step in enumerate(steps):
        frontier.update(junction for junction in step.junctions if junction not in (SOURCE, SINK))
        yield len(frontier)
        frontier.difference_update(j for j in step.junctions if last[j] == at)


def _rough_cost(steps: list[Step]) -> float:
    """Return roughly how many patterns an order has: each junction across triples them."""
    return sum(3.0 ** min(width, 200) for width in _widths(steps))
