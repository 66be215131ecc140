"""A decision diagram as arrays, evaluated a level at a time for many times at once.

By Shannon's expansion, P(node) = q P(high) + (1 - q) P(low), where q is the probability of the
node's variable. All terms are non-negative, so tiny values keep their digits. Source: Rauzy (1993).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from faultflow.errors import LimitError, warn
from faultflow.numerics.boolean.differences import CANCELLATION, Nodes, differences, subtracted
from faultflow.support.arrays import Floats, Ints, slices

TRUE = 0
FALSE = 1
_LIVE_VALUES = 12_000_000


def batches(nodes: int, times: int) -> Iterator[slice]:
    """Yield slices of the times, so that the values of all nodes for one slice fit in memory."""
    return slices(times, _LIVE_VALUES // nodes)


def spans(levels: Ints) -> list[tuple[int, slice]]:
    """Return each level with the slice of its nodes, deepest first, without the two terminals."""
    starts = (2 + np.flatnonzero(np.diff(levels[2:], prepend=-1))).tolist()
    return [
        (int(levels[start]), slice(start, end)) for start, end in pairwise([*starts, levels.size])
    ]


class Diagram(Nodes):
    """A binary decision diagram with complements.

    Node n ^ 1 is the complement of node n, so P and 1 - P are both sums of non-negative terms.
    """

    @classmethod
    def of(cls, order: Ints, levels: Ints, high: Ints, low: Ints, root: int) -> "Diagram":
        """Build a diagram from its even inner nodes, by adding the terminals and the complements."""
        high, low = (
            np.append([TRUE, FALSE], np.column_stack([side, side ^ 1])).astype(np.int32)
            for side in (high, low)
        )
        return cls(
            order,
            np.append([order.size] * 2, np.repeat(levels, 2)).astype(np.int32),
            high,
            low,
            root,
        )

    def __invert__(self) -> "Diagram":
        return Diagram(self.order, self.levels, self.high, self.low, self.root ^ 1)

    @property
    def size(self) -> int:
        return self.levels.size // 2

    def node_values(self, yes: Floats, no: Floats) -> Floats:
        """Return the probability of each node, from those of each variable being true and false."""
        values = np.empty((self.levels.size, *yes.shape[1:]))
        values[TRUE] = 1
        values[FALSE] = 0
        for level, nodes in spans(self.levels):
            variable = self.order[level]
            values[nodes] = (
                values.take(self.high[nodes], 0) * yes[variable]
                + values.take(self.low[nodes], 0) * no[variable]
            )
        return values

    def probabilities(self, yes: Floats, no: Floats) -> Floats:
        """Return two rows: the probabilities that the function is true and that it is false."""
        parts = (
            self.node_values(yes[:, b], no[:, b])[[self.root, self.root ^ 1]]
            for b in batches(self.levels.size, yes.shape[1])
        )
        return np.concatenate(list(parts), axis=1)

    def sensitivities(self, yes: Floats, no: Floats) -> tuple[Floats, Floats]:
        """Return two arrays by variable and time: the slopes and the floors.

        A floor is the probability with that variable false, and a slope is what it gains if the
        variable is true.
        """
        from scipy import sparse

        size = self.levels.size
        targets = np.concatenate([self.high, self.low])
        incoming = sparse.csr_array(
            (np.ones(2 * size), (targets, np.arange(2 * size))), (size, 2 * size)
        )
        slopes = np.zeros(yes.shape)
        floors = np.zeros(yes.shape)
        skipping = _Skipping(np.tile(self.levels, 2), self.levels[targets], self.order.size)
        for batch in batches(5 * size, yes.shape[1]):
            values = self.node_values(yes[:, batch], no[:, batch])
            flows = np.zeros((2 * size, values.shape[1]))
            doubtful: list[tuple[int, slice, Floats]] = []
            for level, nodes in reversed(spans(self.levels)):
                variable = self.order[level]
                high = self.high[nodes]
                low = self.low[nodes]
                reach = (
                    incoming[nodes] @ flows
                    + (np.arange(nodes.start, nodes.stop) == self.root)[:, None]
                )
                flows[nodes] = reach * yes[variable, batch]
                flows[size:][nodes] = reach * no[variable, batch]
                gain, terms = subtracted(values, high, low)
                slopes[variable, batch] = (reach * gain).sum(axis=0)
                floors[variable, batch] = (reach * values[low]).sum(axis=0)
                if np.any(
                    np.abs(slopes[variable, batch]) < CANCELLATION * (reach * terms).sum(axis=0)
                ):
                    doubtful.append((variable, nodes, reach))
            for variable, slope in self._tiny_slopes(doubtful, values, yes[:, batch], no[:, batch]):
                slopes[variable, batch] = slope
            floors[self.order, batch] += skipping.totals(flows * values[targets])
            floors[self.order[: self.levels[self.root]], batch] = values[self.root]
        return slopes, floors

    def _tiny_slopes(
        self, doubtful: list[tuple[int, slice, Floats]], values: Floats, yes: Floats, no: Floats
    ) -> Iterator[tuple[int, Floats]]:
        """Yield the slopes that subtraction would lose, each with its variable.

        `doubtful` has those variables, each with its nodes and the chances to reach them.
        """
        if not doubtful:
            return
        reached = [reach.any(axis=1) for _, _, reach in doubtful]
        nodes = np.concatenate(
            [span.start + np.flatnonzero(kept) for (_, span, _), kept in zip(doubtful, reached)]
        )
        try:
            gains = differences(self, values, yes, no, self.high[nodes], self.low[nodes])
        except LimitError as error:
            warn(
                "importance measures below 1e-10 of the top's probability may have no correct "
                f"digit: {error}"
            )
            return
        parts = np.split(gains, np.cumsum([kept.sum() for kept in reached]))
        for (variable, _, reach), kept, gain in zip(doubtful, reached, parts):
            yield variable, (reach[kept] * gain).sum(axis=0)


class _Skipping:
    """Adds the value of each edge to every level that it jumps over, without any subtraction.

    A range is a suffix of one aligned block and a prefix of the next, and those are cumulative
    sums.
    """

    def __init__(self, sources: Ints, targets: Ints, levels: int) -> None:
        from scipy import sparse

        self._levels = levels
        self._height = max(levels - 1, 1).bit_length()
        edges = np.flatnonzero(targets > sources + 1)
        first = sources[edges] + 1
        last = targets[edges] - 1
        tier = np.frexp(first ^ last)[1].astype(int) << self._height
        wide = first < last
        rows = np.append(tier + first, (tier + last)[wide])
        columns = np.append(edges, edges[wide])
        self._ends = sparse.csr_array(
            (np.ones(rows.size), (rows, columns)),
            ((self._height + 1) << self._height, sources.size),
        )

    def totals(self, values: Floats) -> Floats:
        tiers = (self._ends @ values).reshape(self._height + 1, -1, values.shape[1])
        for tier in range(1, self._height + 1):
            halves = tiers[tier].reshape(-1, 2, 2 ** (tier - 1), values.shape[1])
            halves[:, 0] = halves[:, 0].cumsum(axis=1)
            halves[:, 1, ::-1] = halves[:, 1, ::-1].cumsum(axis=1)
        return tiers.sum(axis=0)[: self._levels]
