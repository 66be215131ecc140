"""The time to reach a location of one region, by eliminating the other steps one by one.

Removing a step joins each way in to each way out: durations in a row are convolved, alternatives
are mixed, and a loop is a geometric sum. This is the state elimination that turns an automaton into
a regular expression.
"""

from collections import defaultdict
from collections.abc import Mapping

from faultflow.hsmp.process import Region
from faultflow.numerics.curves import Curve, Repeated, mixture, then
from faultflow.numerics.curves.sums import instant, is_instant
from faultflow.support.graphs import postorder

_Edge = tuple[float, Curve]
"""The probability of a move, and its duration given that it is made."""

_START = object()
_LOST = object()


def time_to_reach(region: Region, target: str, durations: Mapping[str, Curve]) -> Curve:
    """Return the time until a region first enters a location, given the duration of each step."""
    if len(region.steps) == 1:  # Most regions of a fault tree.
        (name,) = region.steps
        if (
            name != target
            and region.initial == {name: 1}
            and region.successors[name] == {target: 1}
        ):
            return durations[name]
    moves = {
        name: {to: p for to, p in targets.items() if p > 0}
        for name, targets in region.successors.items()
    }
    moves.pop(target, None)
    entries = {to: p for to, p in region.initial.items() if p > 0}
    sources = defaultdict(list)
    for name, targets in moves.items():
        for to in targets:
            sources[to].append(name)
    hopeful = set(postorder([target], sources.__getitem__))
    reached = postorder(entries, lambda name: moves.get(name, ()))
    steps = [name for name in reached if name in hopeful and name != target]

    graph = _Graph()
    no_time = instant()
    for source, targets, duration in [
        (_START, entries, no_time),
        *((n, moves[n], durations[n]) for n in steps),
    ]:
        for to, probability in targets.items():
            graph.add(
                source,
                to if to in hopeful else _LOST,
                (probability / sum(targets.values()), duration),
            )
    # In this order a chain grows by one law at a time, and no two tables need to be convolved.
    for name in reversed(steps):
        graph.eliminate(name)
    outcomes = graph.edges[_START]
    return mixture(
        [outcomes[target]] if target in outcomes else [], outcomes.get(_LOST, (0.0, no_time))[0]
    )


class _Graph:
    """The moves between the steps that are left, with parallel moves mixed into one."""

    def __init__(self) -> None:
        self.edges: dict[object, dict[object, _Edge]] = defaultdict(dict)
        self._sources: dict[object, dict[object, None]] = defaultdict(dict)

    def add(self, source: object, target: object, edge: _Edge) -> None:
        if target in self.edges[source]:
            (chance, duration), (other_chance, other) = edge, self.edges[source][target]
            total = chance + other_chance
            if target is not _LOST and duration is not other:
                duration = mixture([(chance / total, duration), (other_chance / total, other)])
            edge = total, duration
        self.edges[source][target] = edge
        self._sources[target][source] = None

    def eliminate(self, step: object) -> None:
        """Remove a step, joining each way into it with each way out of it."""
        exits = self.edges.pop(step)
        loop = exits.pop(step, None)
        leave = sum(probability for probability, _ in exits.values())
        for source in self._sources.pop(step):
            if source not in self.edges:
                continue
            arrival, before = self.edges[source].pop(step)
            if loop and not is_instant(loop[1]):
                before = then(before, Repeated(loop[1], loop[0], leave))
            joined = {after: then(before, after) for _, after in exits.values()}
            for target, (probability, after) in exits.items():
                self.add(source, target, (arrival * probability / leave, joined[after]))
