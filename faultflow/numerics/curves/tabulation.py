"""Fit a `Table` to a function by adaptive refinement.

A panel is good when the last coefficients of its series are negligible; otherwise it is divided.
Known jumps and kinks are edges from the start. Between two edges one plain panel is tried first,
and then panels in the logarithm of the time since the edge.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from faultflow.numerics.curves.breaks import Breaks, thinned
from faultflow.numerics.curves.table import DEGREE, NEGLIGIBLE, MappedPanels, Table
from faultflow.numerics.polynomials import clenshaw_curtis, halves, tail
from faultflow.support.arrays import EPSILON, TINY, Bools, Floats, log, selected

_RULE = clenshaw_curtis(DEGREE + 1)
_NEAREST = 1e-12
"""How close to a break, relative to its time, the mesh reaches."""
_DEPTHS_AT_ZERO = (22, 12, 7, 3.5, 1.5)
_DEPTHS_AT_BREAK = (18, 11, 7.5, 5, 2.5)
"""The first cuts of a graded mesh, in units of log time below its far end.

Most curves need no others.
"""
_MOST_VALUES = 40_000_000
_SAFETY = 4
"""The error of a panel, as a multiple of its last coefficients.

It covers kinks that are not on the mesh.
"""
_NEAREST_TO_ZERO = 1e-15
"""The mesh starts at this share of the earliest time that matters."""
_EARLIEST_EDGE = 1e-280
"""The spacing of floats at this time is still a normal float."""
_LEAST_SPAN = 1e-308


@dataclass(frozen=True)
class Accuracy:
    """Where functions are needed, and how accurately."""

    horizon: float
    """Functions are needed from 0 up to here."""
    finest: float
    """The earliest positive time that is needed, or the shortest time scale if that is less."""
    tolerance: float
    """The relative error allowed to one operation."""
    onset: float = 0.0
    """No time between 0 and this is needed, so a table is constant there and needs no panels."""


def tabulate(
    function: Callable[[Floats], Floats],
    breaks: Breaks,
    ends: Iterable[float],
    accuracy: Accuracy,
    error: float,
) -> Table:
    """Tabulate `function`, which maps times to rows of logarithms and has relative error `error`.

    `ends` are times at which a row may start or cease to be zero.
    """
    onset = accuracy.onset
    breaks = thinned(
        {time: order for time, order in breaks.items() if not 0 < time < onset}, accuracy.horizon
    )
    edges = np.unique(
        [0.0, onset, *(time for time in (*breaks, *ends) if onset < time < accuracy.horizon)]
    )

    def from_onset(times: Floats) -> Floats:
        distinct, back = np.unique(
            np.where(times > 0, np.maximum(times, onset), 0), return_inverse=True
        )
        return function(distinct).take(back, axis=1)

    fit = _Tabulation(from_onset if onset else function, edges, accuracy)
    pending = fit.whole_segments()
    while pending.anchor.size:
        pending = fit.refine(pending)
    starts, coefficients, *columns = map(np.concatenate, zip(*fit.kept))
    order = np.argsort(starts, kind="stable")
    panels = selected(MappedPanels(*columns), order)
    error += _SAFETY * fit.error
    return Table(starts[order], panels, coefficients[order], edges, breaks, error)


class _Tabulation:
    """A table in the making: the panels that are kept so far, in no order, and their error."""

    def __init__(
        self, function: Callable[[Floats], Floats], edges: Floats, accuracy: Accuracy
    ) -> None:
        self._function = function
        self._accuracy = accuracy
        self._edges = edges
        self._limits = np.append(edges[1:], accuracy.horizon)
        self._values_left = _MOST_VALUES
        self._panels_left = 20_000 + 100 * edges.size
        self.kept: list[tuple[Floats, ...]] = []
        """For each batch of panels: their starts, their coefficients and their own fields."""
        self.error = 0.0

    def whole_segments(self) -> MappedPanels:
        """Try one panel between each two edges; return logarithmic panels for where that fails."""
        edges = self._edges
        length = self._limits - edges
        panels = MappedPanels(edges, np.zeros(edges.size), np.zeros(edges.size), length)
        times = panels.times(_RULE.positions)
        times[:, -1] = np.nextafter(self._limits, 0)
        values = self._sample(np.minimum(times, times[:, -1:]))
        failed = ~self._judge(panels, times, values, final=length <= 16 * _NEAREST * edges)
        onset = self._accuracy.onset
        rows = list[tuple[float, ...]]()
        if onset and failed[1]:
            # Nothing happens at the onset itself, so its panels suit a power law from time 0.
            first = math.log(onset)
            last = math.log(self._limits[1])
            cuts = np.linspace(first, last, 2 + int((last - first) / 1.5))
            rows = [(0, 1, low, high) for low, high in pairwise(cuts)]
            failed[1] = False
        # The value at a break is kept exactly, whatever happens just after it.
        points = selected(
            panels._replace(high=np.spacing(np.maximum(edges, _EARLIEST_EDGE))), failed
        )
        self._keep_line(points, edges[failed], values[failed, :, 0], values[failed, :, 0])
        if onset and failed[0]:
            level = values[:1, :, 1]
            self._keep_line(selected(panels, np.arange(1)), np.nextafter([0.0], 1), level, level)
            failed[0] = False
        # A function that falls to 0 at the far edge is a power law from there too.
        near_end, at_end = values[:, :, -2], values[:, :, -1]
        with np.errstate(invalid="ignore"):
            vanishes = (near_end - at_end > 20) & (near_end > math.log(NEGLIGIBLE))
        from_both = vanishes.any(axis=1) & (self._limits < self._accuracy.horizon)
        for edge, limit, both in zip(edges[failed], self._limits[failed], from_both[failed]):
            reach = (limit - edge) / (2 if both else 1)
            rows += self._graded(edge, 1, reach)
            rows += self._graded(limit, -1, reach) if both else []
        return MappedPanels(*np.array(rows, dtype=float).reshape(-1, 4).T)

    def _nearest(self, anchor: Floats) -> Floats:
        """Return the logarithm of the least distance from each anchor that the mesh resolves."""
        earliest = _NEAREST_TO_ZERO * min(self._accuracy.finest, self._limits[0])
        return np.log(np.maximum(np.where(anchor > 0, _NEAREST * anchor, earliest), TINY))

    def _graded(self, anchor: float, side: int, reach: float) -> list[tuple[float, ...]]:
        """Return the fields of logarithmic panels from an anchor to a distance, on one side."""
        nearest = float(self._nearest(np.array(anchor)))
        furthest = math.log(reach)
        depths = _DEPTHS_AT_ZERO if anchor == 0 else _DEPTHS_AT_BREAK
        cuts = [
            nearest,
            *(furthest - depth for depth in depths if furthest - depth > nearest + 1),
            furthest,
        ]
        return [(anchor, side, low, high) for low, high in pairwise(cuts)]

    def refine(self, panels: MappedPanels) -> MappedPanels:
        """Keep the panels that fit, and return the halves of the others."""
        times = panels.times(_RULE.positions)
        segment = np.searchsorted(self._edges, times[:, DEGREE // 2], side="right") - 1
        times = np.minimum(times, np.nextafter(self._limits[segment], 0)[:, None])
        values = self._sample(times)
        narrow = np.abs(times[:, -1] - times[:, 0]) <= 64 * np.spacing(times[:, 0])
        done = self._judge(panels, times, values, final=narrow)
        innermost = done & (panels.low == self._nearest(panels.anchor))
        if innermost.any():
            self._extend_to_anchor(selected(panels, innermost), values[innermost])
        anchor, side, low, high = selected(panels, ~done)
        return MappedPanels(np.tile(anchor, 2), np.tile(side, 2), *halves(low, high))

    def _sample(self, times: Floats) -> Floats:
        """Return the logarithms at the nodes of some panels, by panel, row and node."""
        values = self._function(times.ravel())
        self._values_left -= values.size
        self._panels_left -= len(times)
        return values.reshape(-1, *times.shape).transpose(1, 0, 2)

    def _judge(self, panels: MappedPanels, times: Floats, values: Floats, final: Bools) -> Bools:
        """Store the panels that are accurate or cannot be improved, and return which they are."""
        peak = values.max(axis=2)
        whole = values.min(axis=2) > -1e9  # The function is nowhere 0 on the panel.
        smooth = np.where(whole[:, :, None], values, 0)
        coefficients = smooth @ _RULE.to_series
        miss = np.where(whole, tail(coefficients) + np.abs(coefficients[:, :, -3]), np.inf)
        # A time is known to its last digit only, and a steep function magnifies that.
        spans = np.maximum(np.abs(times[:, -1] - times[:, 0]), _LEAST_SPAN)
        steepness = (smooth.max(axis=2) - smooth.min(axis=2)) * (times.min(axis=1) / spans)[:, None]
        noise = EPSILON * (100 * steepness + 8 * np.abs(smooth).max(axis=2))
        irrelevant = peak + log(np.where(miss < 1, miss, 1)) < math.log(NEGLIGIBLE)
        excess = np.where(irrelevant, 0, np.maximum(miss - noise, 0)).max(axis=1)
        done = (excess <= self._accuracy.tolerance) | final
        if self._values_left < 0 or self._panels_left < 0:
            done[:] = True
        counted = done & ~final
        self.error = max(self.error, float(excess[counted].max(initial=0)))
        rough = ~(miss < 1)
        coefficients[rough] = 0
        coefficients[rough, 0] = np.where(irrelevant, -np.inf, values[:, :, 0])[rough]
        self.kept.append((times[done].min(axis=1), coefficients[done], *selected(panels, done)))
        return done

    def _extend_to_anchor(self, inner: MappedPanels, values: Floats) -> None:
        """Continue the innermost panels to their anchors as power laws."""
        first = values[:, :, 0]
        run = (inner.high - inner.low) * _RULE.shares[3]
        with np.errstate(invalid="ignore"):
            slope = (values[:, :, 3] - first) / run[:, None]
        slope = np.where(np.isfinite(slope) & (slope > 0), slope, 0)
        low = np.minimum(np.log(np.spacing(inner.anchor)), inner.low) - 1
        starts = np.where(
            inner.side > 0, np.nextafter(inner.anchor, np.inf), inner.anchor - np.exp(inner.low)
        )
        last = first - slope * (inner.low - low)[:, None]
        self._keep_line(MappedPanels(inner.anchor, inner.side, low, inner.low), starts, last, first)

    def _keep_line(
        self, panels: MappedPanels, starts: Floats, at_low: Floats, at_high: Floats
    ) -> None:
        """Store panels on which the logarithm is a straight line between two values."""
        coefficients = np.zeros((*at_low.shape, DEGREE + 1))
        coefficients[:, :, 0] = at_low / 2 + at_high / 2
        with np.errstate(invalid="ignore"):
            coefficients[:, :, 1] = np.where(np.isfinite(at_low), (at_high - at_low) / 2, 0)
        self.kept.append((starts, coefficients, *panels))
