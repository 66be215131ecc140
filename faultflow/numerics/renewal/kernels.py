"""A duration's law as an operator on a stream of starts: it gives those that end, and that run on.

For starts with the density r, these are the integrals of r(t - u) f(u) and r(t - u) S(u) over u.
The range of u is cut into cells on which the law is smooth, and again where the panels of r meet.
Gauss's rule is applied to each piece, so a repair of hours costs no fine mesh over years.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.numerics.polynomials import basis, gauss, halved, integration, position_in
from faultflow.numerics.renewal.panels import ORDER, RULE
from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.support.arrays import TINY, Floats

TAIL = 1e-25
"""The probability of the longest durations that are left out, unless another is given."""
CELL_ERROR = 1e-9
"""A cell is split until a rule of lower order finds its exact mass to this relative error."""
_CHECK_RULE = gauss(12)
_MOST_SPLITS = 400
_LATE = 1e-4
"""The tail of a law begins where this share of it is left."""
_NEGLIGIBLE_SHARE = 1e-12
"""Early cells may miss this share of the mass before the earliest time that matters."""
_ROUNDING = 1e-14
_UNDERFLOW = 1e-280
_NARROWEST = 1e-6
"""A cell is not split below this share of its time."""


class Kernel:
    """The cells of a law, with quadrature rules on them.

    Durations that reach `limit` are cut off there. `finest` is the shortest time of interest, and
    `tail` the probability of the longest durations, which are left out.
    """

    def __init__(self, law: Law, limit: float, finest: float, tail: float = TAIL) -> None:
        self.law = law
        self.limit = limit
        self.fixed = law.value if isinstance(law, Dirac) else None
        if self.fixed is None:
            self.cuts = _cells(law, limit, 10.0 ** math.floor(math.log10(finest)), tail)
        else:
            self.cuts = np.array([0, min(self.fixed, limit)])
        self.reach = float(self.cuts[-1])
        self.breaks = np.unique([*law.breaks, self.reach])
        self.left_out = tail if self.reach < min(limit, law.support[1]) else 0.0

    def at(self, durations: Floats) -> Floats:
        """Return two rows: the density and the survival. A fixed duration has no density."""
        if self.fixed is not None:
            return np.array([0 * durations, durations < self.reach * (1 - SAME_TIME)])
        values = self._inside(np.maximum(durations, TINY))
        low, high = self.law.support
        values[0] *= (durations >= low * (1 - SAME_TIME)) & (durations < high * (1 - SAME_TIME))
        return values * (durations < self.limit * (1 - SAME_TIME))

    def _inside(self, durations: Floats) -> Floats:
        """Return the density and the survival for durations that lie within the cells."""
        if self.fixed is not None:
            return np.array([0 * durations, np.ones(durations.shape)])
        values = self.law.density_and_survival(durations)
        if start := self.law.support[0]:
            values[0] *= durations >= start
        return values

    def halve(self, count: int) -> None:
        """Make the cells finer, for a rule that integrates more than the law itself."""
        for _ in range(count):
            self.cuts = halved(self.cuts)

    def rule(self) -> tuple[Floats, Floats]:
        """Return nodes over the whole range, and their weights with the density and the survival."""
        nodes = RULE.nodes(self.cuts[:-1], self.cuts[1:])
        weights = np.outer(np.diff(self.cuts), RULE.weights)
        return nodes.ravel(), (self._inside(nodes) * weights).reshape(2, -1)

    def moments(self, edges: Floats, offsets: Floats) -> Floats:
        """Return the integrals for each polynomial of some panels, at offsets within the last one.

        Edges are measured from the start of that one. The result is indexed by density or survival,
        offset, panel and degree.
        """
        cuts = self.cuts
        back = offsets[:, None] - edges
        far = back[:, :-1].ravel()
        near = back[:, 1:].ravel()
        widths = (np.zeros((offsets.size, 1)) + (edges[1:] - edges[:-1])).ravel()
        low = np.maximum(near, 0)
        high = np.minimum(far, self.reach)
        first = cuts.searchsorted(low, "right")
        last = cuts.searchsorted(high)
        # The cells next to 0 are many and small, and have one rule together.
        from_zero = (low == 0) & (last > 1)
        first = np.where(from_zero, last - 1, first)
        # A panel that is narrower than the cells around a cut need not be divided there.
        is_whole = (
            (widths <= self._bridged[np.minimum(first, cuts.size - 1)]) & (low > 0) & (far == high)
        )
        pieces = np.where(high > low, np.where(is_whole, 1, last - first + 1), 0)
        # Each pair of an offset and a panel is integrated in so many pieces, one for each cell.
        result = np.zeros((2, pieces.size, ORDER))
        used = pieces.nonzero()[0]
        if not used.size:
            return result.reshape(2, offsets.size, -1, ORDER)

        pair = np.arange(pieces.size).repeat(pieces)
        starts = (pieces.cumsum() - pieces)[used]
        cell = np.arange(pair.size) + (first[used] - starts).repeat(pieces[used])
        left = cuts[cell - 1]
        right = cuts[cell]
        left[starts] = low[used]
        right[starts + pieces[used] - 1] = high[used]
        # A piece that is a whole panel has that panel's own nodes.
        is_part = (left > near[pair]) | (right < far[pair])
        length = np.where(is_part, right - left, widths[pair])[:, None]
        durations = left[:, None] + length * RULE.shares[::-1]
        weights = self._inside(durations) * (length * RULE.weights)
        merged = starts[from_zero[used]]
        weights[:, merged] = self._rules_from_zero[:, cell[merged] - 1]
        found = weights @ RULE.at_nodes.T
        part = is_part.nonzero()[0]
        owner = pair[part, None]
        x = (far[owner] - durations[part]) * (2 / widths[owner]) - 1
        polynomials = basis(x, ORDER).transpose(1, 2, 0)
        found[:, part] = (weights[:, part].swapaxes(0, 1) @ polynomials).swapaxes(0, 1)
        result[:, used] = np.add.reduceat(found, starts, axis=1)
        return result.reshape(2, offsets.size, -1, ORDER)

    @cached_property
    def _bridged(self) -> Floats:
        """For each cut, the widest panel that can lie across it."""
        cells = np.diff(self.cuts)
        widest = np.concatenate([[0], np.minimum(cells[:-1], cells[1:]), [0]])
        return widest * [
            cut not in (*self.law.breaks, *self.law.support) for cut in self.cuts.tolist()
        ]

    @cached_property
    def _rules_from_zero(self) -> Floats:
        """For each cut, weights at the nodes from 0 to it that integrate any panel's polynomial."""
        nodes, weights = self.rule()
        ends = self.cuts[1:, None]
        polynomials = basis(1 - 2 * np.minimum(nodes / ends, 1), ORDER) * (nodes < ends)
        return (polynomials @ weights.T).transpose(2, 1, 0) @ RULE.to_series.T


def shifted(edges: Floats, offsets: Floats, delay: float, scale: float) -> Floats:
    """Return moments like the kernel's, for the value a fixed delay earlier.

    `scale` is the time.
    """
    result = np.zeros((offsets.size, edges.size - 1, ORDER))
    times = offsets - delay
    panel = edges[:-1].searchsorted(times + SAME_TIME * scale, "right") - 1
    known = np.flatnonzero(panel >= 0)
    panel = panel[known]
    x = position_in(times[known], edges[panel], edges[panel + 1])
    result[known, panel] = basis(np.maximum(x, -1), ORDER).T
    return result


def shifted_with_mass(edges: Floats, offsets: Floats, delay: float, scale: float) -> Floats:
    """Return `shifted`, corrected so that the nodes carry the mass of panels too narrow to see."""
    result = shifted(edges, offsets, delay, scale)
    width = edges[-1]
    widths = np.diff(edges)
    bounds = np.append(snapped(np.array([-delay]), edges, SAME_TIME * scale), width - delay)
    # Measured from now, a very narrow panel can round to no width. It then has no position.
    ends = np.where(widths > 0, edges[1:], np.inf)
    x = np.clip(position_in(bounds[:, None], edges[:-1], ends), -1, 1)
    before, after = np.moveaxis(basis(x, ORDER + 1), 0, -1) @ integration(ORDER).T
    means = (after - before) * widths[:, None] / width
    result[:ORDER] += means - np.tensordot(RULE.weights, result[:ORDER], 1)
    return result


@lru_cache(maxsize=4096)
def _cells(law: Law, limit: float, finest: float, tail: float) -> Floats:
    """Return the cuts of cells on each of which a rule of lower order finds the law's mass."""
    median, late, reach = law.outlasted(np.array([0.5, _LATE, tail])).tolist()
    end = min(law.support[1] if law.support[1] < math.inf else reach, limit)
    wanted = [*law.breaks, *law.support, median / 36, median / 6, median, late]
    cuts = np.unique([0, *(time for time in wanted if time < end), end])
    negligible = _NEGLIGIBLE_SHARE * float(law.cdf(min(finest, median, end)))
    for _ in range(_MOST_SPLITS):
        low = cuts[:-1]
        high = cuts[1:]
        down, up = np.exp(law.log_values(cuts))
        exact = np.where(high <= median, np.diff(down), -np.diff(up))
        found = law.pdf(_CHECK_RULE.nodes(low, high)) @ _CHECK_RULE.weights * (high - low)
        slack = np.where(
            low < median, negligible + _ROUNDING * down[1:], _ROUNDING * up[:-1] + tail
        )
        is_missed = np.abs(found - exact) > CELL_ERROR * exact + slack + _UNDERFLOW
        is_rough = is_missed & (high > low * (1 + _NARROWEST))
        if not is_rough.any():
            break
        middles = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 6)
        cuts = np.sort(np.append(cuts, middles[is_rough]))
    return cuts
