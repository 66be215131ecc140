"""The expectation over the next firing, as a linear map between polynomials on cells.

A vector holds the values at the nodes of the *entries*, the cells that a firing leads to. Moves of
one kind share one small matrix, so the whole map is never stored.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.numerics.markov.chain import Sparse
from faultflow.numerics.polynomials import gauss
from faultflow.stpn.collocation.cells import Cells, Draw, Passage, dimension_of
from faultflow.stpn.collocation.simplex import node_count, simplex
from faultflow.support.arrays import TINY, Floats, Ints

_COST_OF_A_GROUP = 500
"""What Python spends on one group, in units of one value."""


class _Group(NamedTuple):
    """The moves of one kind from the cells of one stage."""

    kind: Draw | Passage
    sources: Ints
    factors: Sparse
    """The factor from each of those sources to each target."""


class Wiring:
    """The moves between cells in groups, for a map of any degree.

    The cells of each dimension have an array of their own.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self._work = 0
        self.dimensions = np.array([dimension_of(cell) for cell in cells.cells])
        is_entry = np.zeros(self.dimensions.size, bool)
        is_entry[[number for number, _ in cells.starts]] = True
        for kind, (_, entered, _) in cells.moves.items():
            if isinstance(kind, Passage):
                is_entry[np.asarray(entered)] = True

        # The entries come first in each array.
        order = np.argsort(~is_entry, kind="stable")
        self.members = [
            order[self.dimensions[order] == m] for m in range(self.dimensions.max() + 1)
        ]
        self.entries = [members[is_entry[members]] for members in self.members]
        self.row = np.empty(order.size, int)
        for members in self.members:
            self.row[members] = np.arange(members.size)

        stages = np.array(cells.stages)
        self.groups: list[list[_Group]] = [[] for _ in range(stages.max() + 1)]
        for kind, columns in cells.moves.items():
            sources, targets, factors = map(np.asarray, columns)
            owners = self.entries if isinstance(kind, Passage) else self.members
            width = owners[self.dimensions[targets[0]]].size
            for stage in np.unique(stages[sources]):
                chosen = stages[sources] == stage
                distinct, at = np.unique(self.row[sources[chosen]], return_inverse=True)
                places = (at, self.row[targets[chosen]])
                matrix = sparse.csr_array((factors[chosen], places), (distinct.size, width))
                self.groups[stage].append(_Group(kind, distinct, matrix))

    def values(self, degree: int) -> int:
        """Return how many numbers the polynomials of all cells have."""
        return sum(own.size * node_count(m, degree) for m, own in enumerate(self.members))

    def spend(self, work: int) -> None:
        """Count some work, and refuse to go on beyond the limit."""
        self._work += work
        limits.require(
            self._work,
            limits.NET_CELL_WORK,
            "values computed on cells",
            "a simulation has no such limit",
        )


class Operator:
    """The map for polynomials of one degree."""

    def __init__(self, wiring: Wiring, degree: int) -> None:
        self._wiring = wiring
        self._degree = degree
        self._widths = [node_count(m, degree) for m in range(len(wiring.members))]
        self.cell_of = np.concatenate(
            [np.repeat(*pair) for pair in zip(wiring.entries, self._widths)]
        )
        """The cell of each value of a vector."""
        self._ends = np.cumsum(
            [own.size * width for own, width in zip(wiring.entries, self._widths)]
        )
        self._rule = gauss(degree + 8)
        self._cost = wiring.values(degree) + _COST_OF_A_GROUP * sum(map(len, wiring.groups))
        self._block = cache(self._block_of)
        self._inserted = cache(self._basis_with_inserted)

    def expected(self, values: Floats, of_ticks: bool = False) -> Floats:
        """Return the expectation of the values after the next firing.

        With `of_ticks` only the ticks of the clock count, and without it only the other firings.
        """
        self._wiring.spend(self._cost)
        parts = np.split(values, self._ends[:-1])
        entries = [part.reshape(-1, width) for part, width in zip(parts, self._widths)]
        work = self._zeros()
        for kind, sources, factors in self._wiring.groups[0]:
            if isinstance(kind, Passage) and kind.is_tick == of_ticks:
                gathered = factors @ entries[len(kind.order)]
                work[kind.dimension][sources] += gathered @ self._block(kind)
        return self._before_draws(work)

    def earned(self, rates: Floats, final_stay: float = 0) -> Floats:
        """Return the expected reward until the next firing, from a rate for each cell."""
        wiring = self._wiring
        work = self._zeros()
        stays = wiring.cells.stays
        numbers = np.array(list(stays))
        columns = np.array(list(stays.values()))
        for dimension, values in enumerate(work):
            own = wiring.dimensions[numbers] == dimension
            whole, rank, rate = columns[own].T[:, :, None]
            fractions = simplex(dimension, self._degree).fractions.T[rank.ravel().astype(int)]
            with np.errstate(invalid="ignore", divide="ignore"):
                left = whole + fractions
                ticks = np.where(rate > 0, -np.expm1(-rate * left) / rate, left)
            times = np.where(np.isinf(ticks), final_stay, ticks * wiring.cells.tick)
            values[wiring.row[numbers[own]]] = rates[numbers[own], None] * times
        return self._before_draws(work)

    def at_start(self, values: Floats, clock: Floats | None = None) -> Floats:
        """Return the expectation at the start: one, or one for each fraction on the clock."""
        starts = self._wiring.cells.starts
        mixed = sum(probability * values[self.cell_of == cell] for cell, probability in starts)
        if clock is None:
            return np.asarray(mixed)
        line = simplex(1, self._degree)
        return line.by_nodes(line.bernstein(clock[:, None])) @ mixed

    def _zeros(self) -> list[Floats]:
        return [
            np.zeros((own.size, width)) for own, width in zip(self._wiring.members, self._widths)
        ]

    def _before_draws(self, work: list[Floats]) -> Floats:
        """Average values on all cells over the undrawn timers, and return those of the entries."""
        for groups in self._wiring.groups[1:]:
            for kind, sources, factors in groups:
                gathered = factors @ work[kind.dimension + 1]
                work[kind.dimension][sources] += gathered @ self._block(kind)
        entries = self._wiring.entries
        return np.concatenate([part[: own.size].ravel() for part, own in zip(work, entries)])

    def _block_of(self, kind: Draw | Passage) -> Floats:
        """Return the matrix of one kind of move, with a row for each node of the target."""
        if isinstance(kind, Draw):
            target = simplex(kind.dimension + 1, self._degree)
            basis = self._inserted(kind.dimension, kind.gap)
            weights = self._draw_weights(kind)
        else:
            target = simplex(len(kind.order), self._degree)
            fractions = simplex(kind.dimension, self._degree).fractions
            if kind.is_exponential:
                now, weights = self._gap(kind.dimension, kind.rank)
            else:
                now = fractions[:, [kind.rank]]
                weights = np.ones(now.shape)
            weights = weights * np.exp(-kind.rate * now)
            basis = target.bernstein((fractions[:, None, list(kind.order)] - now[..., None]) % 1)
        return np.ascontiguousarray(target.by_nodes(np.einsum("nq,nqb->nb", weights, basis)).T)

    def _gap(self, dimension: int, gap: int) -> tuple[Floats, Floats]:
        """Return for each node the points and weights of a quadrature over one of its gaps."""
        fractions = simplex(dimension, self._degree).fractions
        width = fractions[:, [gap + 1]] - fractions[:, [gap]]
        return fractions[:, [gap]] + width * self._rule.shares, width * self._rule.weights

    def _basis_with_inserted(self, dimension: int, gap: int) -> Floats:
        """Return the next dimension's basis at each node, with a fraction added in one gap."""
        points, _ = self._gap(dimension, gap)
        inner = simplex(dimension, self._degree).fractions[:, None, 1:-1]
        inner = np.broadcast_to(inner, (*points.shape, dimension))
        joined = np.concatenate([inner[..., :gap], points[..., None], inner[..., gap:]], axis=-1)
        return simplex(dimension + 1, self._degree).bernstein(joined)

    def _draw_weights(self, kind: Draw) -> Floats:
        """Return quadrature weights for a new timer that falls into a gap.

        They add up to the exact probability of the gap, so that none is lost at any degree.
        """
        cells = self._wiring.cells
        points, weights = self._gap(kind.dimension, kind.gap)
        if kind.whole is None:
            return weights / len(cells.wholes[kind.timer])
        law = cells.process.laws[kind.timer]
        weights = weights * law.pdf((kind.whole + points) * cells.tick)
        fractions = simplex(kind.dimension, self._degree).fractions[:, kind.gap : kind.gap + 2]
        ends = (kind.whole + fractions) * cells.tick
        tail: Callable[[Floats], Floats] = law.cdf if law.cdf(ends.min()) < 0.5 else law.sf
        return weights * np.abs(np.diff(tail(ends))) / (weights.sum(axis=1, keepdims=True) + TINY)
