"""The local and global kernels in floating point: as polynomials on a mesh, and as their jumps.

The local kernel gives the reward before the next regeneration, and the global one the time and
place of that regeneration. Source: Horváth, Paolieri, Ridi and Vicario (2012).
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.numerics.markov.chain import Sparse
from faultflow.numerics.polynomials import Piecewise, basis, derivative, fitted, gauss, tail
from faultflow.stpn.timeline import Flow, Timeline
from faultflow.support.arrays import Bools, Floats

TERMS = 20
_ORDERS = 6
"""Jumps are followed in a function and in so many less one of its derivatives."""
_AT_PROBES = basis(np.linspace(-1, 1, 9), TERMS)
_SLOPE_AT_PROBES = derivative(np.eye(TERMS)) @ _AT_PROBES[:-1]
_FIT_TOLERANCE = 5e-12
"""The last terms of a panel, as a share of its largest value: just above the rounding of those."""
_DEEP_TOLERANCE = 2.5e-10
"""The same as a share of the least value, where tiny values need their digits."""
TIME_JITTER = 2e-14
"""A time is known to this share only, so a function of it no better than its slope allows."""

# These three are shares of the largest mass that a density has on any panel.
_FIT_FLOOR = 2.5e-18
_NEGLIGIBLE = 1e-25
_NEGLIGIBLE_FOR_DEPTH = 1e-12

_NARROWEST = 1e-9
"""A panel is not split below this share of its time."""
_EARLIEST = 1e-12
"""Nor is one split that ends before this share of the shortest scale of time."""
_AT_AN_END = 1e-6


class Edge(NamedTuple):
    """The entry of G from one regeneration to the next."""

    source: int
    target: int
    flow: Flow


class Kernels:
    """G is given by its edges, and `local[i][r]` is L_i for reward r.

    Each function keeps its relative accuracy down to `depth` times its largest value.
    """

    def __init__(
        self,
        edges: Sequence[Edge],
        local: Sequence[Sequence[Timeline]],
        horizon: float,
        depth: float = 1.0,
    ) -> None:
        self.count = len(local)
        self.horizon = horizon
        self.sources = np.array([edge.source for edge in edges], dtype=int)
        self.targets = np.array([edge.target for edge in edges], dtype=int)
        self.gather = sparse.csr_array(
            (np.ones(len(edges)), (self.sources, range(len(edges)))), (self.count, len(edges))
        )
        self.atoms: dict[float, Floats] = defaultdict(lambda: np.zeros(len(edges)))
        for at, edge in enumerate(edges):
            for time, mass in edge.flow.atoms.items():
                self.atoms[float(time)][at] = float(mass)
        densities = _fitted([edge.flow.density for edge in edges], horizon, depth)
        self.cuts = densities.edges
        self.series = np.ascontiguousarray(densities.series.swapaxes(0, 1))
        """The densities of G, indexed by edge, panel and degree."""
        peaks = np.abs(self.series).sum(axis=2)
        largest_masses = (peaks * np.diff(self.cuts)).max(axis=1, keepdims=True)
        matters = peaks * horizon > min(_NEGLIGIBLE, _NEGLIGIBLE_FOR_DEPTH * depth) * largest_masses
        self.decays = np.array(
            [0.0 if edge.flow.atoms else _decay(edge.flow.density) for edge in edges]
        )
        """The rate of each edge whose density is a plain exponential, and 0 for the others."""
        self.memory = 1 + np.flatnonzero(matters[self.decays == 0].any(axis=0)).max(initial=0)
        """How many panels those others reach over."""
        self._local = _fitted([function for row in local for function in row], horizon, depth)
        self._local_jumps: dict[Fraction, Floats] = defaultdict(
            lambda: np.zeros((_ORDERS, self.count, len(local[0])))
        )
        for state, row in enumerate(local):
            for reward, function in enumerate(row):
                for instant, jumps in function.exact_jumps(_ORDERS).items():
                    self._local_jumps[instant][:, state, reward] = jumps
        self._passing = self._jump_matrices(edges)
        self._furthest = 2 * max([self.cuts[self.memory], *self.atoms])

    def local(self, times: Floats) -> Floats:
        """Return L, indexed by time, regeneration and reward."""
        return self._local(times).T.reshape(times.size, self.count, -1)

    def narrow_places(self, cuts: Floats, start: float, end: float) -> Floats:
        """Return the times within a new panel at which a peak could hide between its nodes.

        `cuts` is the mesh of the solution so far. A peak comes from one in L, or from an earlier
        one of the solution that an atom or a peak of G has moved here. Each of those has narrow
        panels in its own mesh.
        """
        narrow = (end - start) / 4
        earlier, earlier_widths = _narrow_panels(
            cuts[np.searchsorted(cuts, start - self._furthest) :], narrow
        )
        delays, delay_widths = _narrow_panels(self.cuts[: self.memory + 1], narrow)
        delays = np.append(delays, list(self.atoms))
        delay_widths = np.append(delay_widths, np.zeros(len(self.atoms)))
        own, own_widths = _narrow_panels(self._local.edges, narrow)

        places = np.append(own, np.add.outer(earlier, delays))
        widths = np.append(own_widths, np.maximum.outer(earlier_widths, delay_widths))
        inside = (places > start + _AT_AN_END * narrow) & (places < end - _AT_AN_END * narrow)
        # One place is enough for each width and each stretch of that width.
        scales = 2.0 ** np.floor(np.log2(widths[inside]))
        _, distinct = np.unique(np.floor(places[inside] / scales) + 1j * scales, return_index=True)
        return places[inside][distinct]

    def break_times(self, negligible: Floats) -> list[float]:
        """Return where the solution or a derivative jumps by more than is negligible for a reward.

        The jumps obey a renewal equation of their own, in which G has only its atoms and the jumps
        of its density. The horizon comes last.
        """
        spacing = float(max([*self._passing, *self._local_jumps], default=0)) / 8
        weights = np.repeat(spacing ** np.arange(_ORDERS), self.count)[:, None]
        # In whole ticks the sums of delays are exact, so that those which should coincide do.
        ticks_per_time = math.lcm(*(t.denominator for t in (*self._passing, *self._local_jumps)))
        passing = {int(delay * ticks_per_time): matrix for delay, matrix in self._passing.items()}
        pending = {
            int(time * ticks_per_time): jumps.reshape(len(weights), -1)
            for time, jumps in self._local_jumps.items()
        }
        queue = sorted(pending)
        times = []
        while queue and queue[0] / ticks_per_time < self.horizon:
            time = heapq.heappop(queue)
            jumps = step = pending.pop(time)
            if 0 in passing:
                for _ in range(_ORDERS - 1):
                    step = passing[0] @ step
                    jumps = jumps + step
            if np.any(np.abs(jumps) * weights > negligible):
                times.append(time / ticks_per_time)
                limits.require(
                    len(times), limits.RENEWAL_PANELS, "jumps and kinks before the last time"
                )
                for delay in passing.keys() - {0}:
                    later = time + delay
                    if later not in pending:
                        heapq.heappush(queue, later)
                    pending[later] = pending.get(later, 0) + passing[delay] @ jumps
        return [*times, self.horizon]

    def _jump_matrices(self, edges: Sequence[Edge]) -> dict[Fraction, Sparse]:
        """Return by delay how a jump of some order in a target becomes jumps in the sources."""
        entries: dict[Fraction, list[tuple[float, int, int]]] = defaultdict(list)
        for source, target, flow in edges:
            shifts = [(time, 0, float(mass)) for time, mass in flow.atoms.items()]
            shifts += [
                (t, n, size)
                for t, sizes in flow.density.exact_jumps(_ORDERS - 1).items()
                for n, size in enumerate(sizes, 1)
            ]
            for delay, shift, size in shifts:
                orders = range(_ORDERS - shift)
                entries[delay] += [
                    (size, (n + shift) * self.count + source, n * self.count + target)
                    for n in orders
                ]
        shape = (_ORDERS * self.count,) * 2
        columns = {delay: list(zip(*listed)) for delay, listed in entries.items()}
        return {
            delay: sparse.csr_array((sizes, (i, j)), shape)
            for delay, (sizes, i, j) in columns.items()
        }


def _decay(density: Timeline) -> float:
    """Return the rate of a density that is one plain exponential, and 0 for any other."""
    rates = {rate for rate, _ in density.parts[0].terms}
    is_exponential = len(density.parts) == len(rates) == 1 and density.parts[0].degree == 0
    return -float(rates.pop()) if is_exponential else 0.0


def _narrow_panels(cuts: Floats, limit: float) -> tuple[Floats, Floats]:
    """Return the middles and the widths of the panels that are narrower than the limit."""
    widths = np.diff(cuts)
    chosen = (widths < limit) & (widths > 0)
    return (cuts[:-1] + widths / 2)[chosen], widths[chosen]


def _fitted(functions: Sequence[Timeline], horizon: float, depth: float) -> Piecewise:
    """Return exact functions as polynomials on one mesh, with edges at all their breaks."""
    starts = {float(start) for function in functions for start in function.starts}
    parts = (part for function in functions for part in function.parts)
    fastest = max((abs(float(rate)) for part in parts for rate, _ in part.terms), default=0)
    cuts = {0.0, horizon, *(start for start in starts if start < horizon)}
    for low, high in pairwise(sorted(cuts)):
        # A fast transient next to a break must not hide between the nodes.
        steps = 4.0 ** np.arange(1, math.log(max(fastest * (high - low), 1), 4))
        cuts.update((low + steps / fastest).tolist())
    largest_mass = np.zeros((len(functions), 1))
    highest = np.zeros((len(functions), 1))

    def sampled(times: Floats) -> Floats:
        return np.array([function(times) for function in functions]).reshape(-1, times.size)

    def is_good(low: Floats, high: Floats, values: Floats, series: Floats) -> Bools:
        widths = high - low
        size = np.abs(values).max(axis=2)
        np.maximum(largest_mass, (size * widths).max(axis=1, keepdims=True), out=largest_mass)
        np.maximum(highest, size.max(axis=1, keepdims=True), out=highest)
        allowed = np.maximum(_FIT_TOLERANCE * size, _FIT_FLOOR * largest_mass / horizon)
        if depth < 1:
            least = np.abs(series @ _AT_PROBES).min(axis=2) + depth * highest
            slopes = np.abs(series @ _SLOPE_AT_PROBES).min(axis=2) * 2 / widths
            allowed = np.minimum(allowed, _DEEP_TOLERANCE * least + TIME_JITTER / 4 * high * slopes)
        earliest = _EARLIEST * horizon / max(fastest * horizon, 1)
        is_narrow = (widths < _NARROWEST * high) | (high < earliest)
        return (tail(series) <= allowed).all(axis=0) | is_narrow

    return fitted(sampled, cuts, gauss(TERMS), is_good)
