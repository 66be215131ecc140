"""The times at which the solution of the renewal equations is not 0.

They obey the equations themselves: the support of R_i is that of L_i, with that of each R_j moved
by the support of G_ij. Knowing them gives exact zeros, and spares the search for digits that a zero
does not have.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultflow.stpn.kernels import Edge
from faultflow.stpn.timeline import Timeline
from faultflow.support.arrays import Bools, Floats

_MOST_SPANS = 20_000
"""After following this many, all later times are taken to be in the support."""


class Span(NamedTuple):
    """Its ends are exact, so that sums of delays which should coincide do."""

    start: Fraction
    is_open: bool
    """Whether the value at the start itself is still 0."""
    end: Fraction | float


class Support:
    """That of one reward, from some initial regenerations."""

    def __init__(
        self, edges: Sequence[Edge], local: Sequence[Timeline], initial: Bools, horizon: float
    ) -> None:
        arrivals: dict[int, list[tuple[int, Span]]] = defaultdict(list)
        for edge in edges:
            arrivals[edge.target] += [(edge.source, delay) for delay in _delays(edge)]
        queue = sorted(
            (span, state) for state, function in enumerate(local) for span in _spans(function)
        )
        covered: list[Fraction | float] = [-math.inf] * len(local)
        spans: list[Span] = []
        for _ in range(_MOST_SPANS):
            if not queue or queue[0][0].start > horizon:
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

        firsts = [
            math.nextafter(span.start, math.inf) if span.is_open else float(span.start)
            for span in spans
        ]
        order = np.argsort(firsts)
        self._firsts = np.array(firsts)[order]
        self._reaches = np.maximum.accumulate(
            np.append(-np.inf, np.array([float(span.end) for span in spans])[order])
        )

    @property
    def start(self) -> float:
        return float(self._firsts.min(initial=np.inf))

    def holds(self, times: Floats) -> Bools:
        return times < self._reaches[np.searchsorted(self._firsts, times, side="right")]


def _spans(function: Timeline) -> Iterator[Span]:
    for start, end, part in zip(function.starts, function.ends, function.parts):
        if part:
            yield Span(start, not part.at(start), end)


def _delays(edge: Edge) -> Iterator[Span]:
    yield from (Span(time, False, time) for time, mass in edge.flow.atoms.items() if mass)
    yield from (span._replace(is_open=True) for span in _spans(edge.flow.density))
