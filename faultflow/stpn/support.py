"""The times at which the solution of the renewal equations is not 0.

They obey the equations themselves: the support of R_i is that of L_i, with that of each R_j moved
by the support of G_ij. Knowing them gives exact zeros, and spares the search for digits that a zero
does not have.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultflow.stpn.kernels import Edge
from faultflow.stpn.timeline import Timeline
from faultflow.support.arrays import Bools, Floats

_MOST_SPANS = 20_000
"""After following this many, all later times are taken to be in the support."""


class Span(NamedTuple):
    """An interval of time. Its ends are whole ticks, so that sums which should coincide do."""

    start: int
    is_open: bool
    """Whether the value at the start itself is still 0."""
    end: float
    """Whole too, unless it is infinite."""


class Support:
    """The times at which one reward can differ from 0, from some initial regenerations."""

    def __init__(
        self, edges: Sequence[Edge], local: Sequence[Timeline], initial: Bools, horizon: float
    ) -> None:
        ticks_per_time = _ticks_per_time(edges, local)
        arrivals: dict[int, list[tuple[int, Span]]] = defaultdict(list)
        for edge in edges:
            arrivals[edge.target] += [
                (edge.source, delay) for delay in _delays(edge, ticks_per_time)
            ]
        queue = sorted(
            (span, state)
            for state, function in enumerate(local)
            for span in _spans(function, ticks_per_time)
        )
        covered = [-math.inf] * len(local)
        spans: list[Span] = []
        for _ in range(_MOST_SPANS):
            if not queue or queue[0][0].start / ticks_per_time > horizon:
                break
            span, state = heapq.heappop(queue)
            if span.end <= covered[state]:
                continue
            covered[state] = span.end
            if initial[state]:
                spans.append(span)
            for source, delay in arrivals[state]:
                start = span.start + delay.start
                moved = Span(start, span.is_open or delay.is_open, span.end + delay.end)
                if moved.end > covered[source]:
                    heapq.heappush(queue, (moved, source))
        else:
            spans += [Span(queue[0][0].start, False, math.inf)] if queue else []

        starts = np.array([span.start / ticks_per_time for span in spans])
        ends = np.array([span.end / ticks_per_time for span in spans])
        firsts = np.where([span.is_open for span in spans], np.nextafter(starts, np.inf), starts)
        order = np.argsort(firsts)
        self._firsts = firsts[order]
        self._reaches = np.maximum.accumulate(np.append(-np.inf, ends[order]))

    @property
    def start(self) -> float:
        return float(self._firsts.min(initial=np.inf))

    def holds(self, times: Floats) -> Bools:
        return times < self._reaches[np.searchsorted(self._firsts, times, side="right")]


def _ticks_per_time(edges: Sequence[Edge], local: Sequence[Timeline]) -> int:
    """Return the least number that makes every time in the equations whole."""
    functions = [*local, *(edge.flow.density for edge in edges)]
    times = [start for function in functions for start in function.starts]
    times += [time for edge in edges for time in edge.flow.atoms]
    return math.lcm(*(time.denominator for time in times))


def _spans(function: Timeline, ticks_per_time: int) -> Iterator[Span]:
    """Yield the intervals on which a function is not 0."""
    for start, end, part in zip(function.starts, function.ends, function.parts):
        if part:
            last = int(end * ticks_per_time) if end < math.inf else math.inf
            yield Span(int(start * ticks_per_time), not part.at(start), last)


def _delays(edge: Edge, ticks_per_time: int) -> Iterator[Span]:
    """Yield the intervals of the times that an edge can take."""
    for time, mass in edge.flow.atoms.items():
        if mass:
            ticks = int(time * ticks_per_time)
            yield Span(ticks, False, ticks)
    yield from (span._replace(is_open=True) for span in _spans(edge.flow.density, ticks_per_time))
