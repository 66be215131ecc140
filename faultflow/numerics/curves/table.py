"""Non-negative functions of time, stored as piecewise Chebyshev series of their logarithms.

An absolute error in the logarithm is a relative one in the value, so 1e-40 is held as well as 0.5.
Source for the series: Trefethen, Approximation Theory and Approximation Practice.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.breaks import Breaks
from faultflow.support.arrays import Floats, Ints, decimal, log

DEGREE = 16
_SAME_ROW = 1e-12
NEGLIGIBLE = 1e-250
"""Values below this carry no relative accuracy."""


class Panels(NamedTuple):
    """Intervals of time, each with its own coordinate u from `low` to `high`.

    `side` is 0 where t = anchor + u, and +1 or -1 where t = anchor + side exp(u). In the second
    kind a power law at the anchor is a straight line, and a transient of any time scale is smooth.
    """

    anchor: Floats
    side: Floats
    low: Floats
    high: Floats

    def times(self, position: Floats) -> Floats:
        """The times at positions from -1 to 1, one row for each panel."""
        u = (self.low + self.high)[:, None] / 2 + (self.high - self.low)[:, None] / 2 * position
        side = self.side[:, None]
        return self.anchor[:, None] + np.where(
            side == 0, u, side * np.exp(np.where(side == 0, 0, u))
        )

    def select(self, which: np.ndarray) -> "Panels":
        return Panels(*(column[which] for column in self))


@dataclass(frozen=True)
class Table:
    """Several functions (rows) on one mesh. They are continuous from the right."""

    starts: Floats
    panels: Panels
    coefficients: Floats
    """Indexed by panel, row and degree."""
    edges: Floats
    """0 and the times at which the mesh was cut because the functions are not smooth."""
    breaks: Breaks
    error: float
    """Relative error, with that of everything the functions were computed from."""

    @property
    def rows(self) -> int:
        return self.coefficients.shape[1]

    def __call__(self, times: Floats) -> Floats:
        """The logarithms, indexed by row and then as `times` is."""
        panel, position = self._locate(times.ravel())
        return _series(self.coefficients, panel, position).reshape(self.rows, *times.shape)

    def slopes(self, times: Floats) -> Floats:
        """The time derivatives of the logarithms."""
        panel, position = self._locate(times.ravel())
        finite = np.where(np.isfinite(self.coefficients), self.coefficients, 0)
        derived = np.polynomial.chebyshev.chebder(finite, axis=2)
        anchor, side, low, high = self.panels.select(panel)
        stretch = (
            np.where(side == 0, 1, side * np.maximum(np.abs(times.ravel() - anchor), 1e-300))
            * (high - low)
            / 2
        )
        return (_series(derived, panel, position) / stretch).reshape(self.rows, *times.shape)

    def delayed(self, times: Floats, delay: float) -> Floats:
        """The logarithms at `times - delay`, with jumps kept at their decimal times; -inf before
        the delay.
        """
        moved = np.array([decimal(edge + delay) for edge in self.edges])
        segment = np.searchsorted(moved, times, side="right") - 1
        first = self.edges[segment]
        last = np.nextafter(np.append(self.edges[1:], np.inf), 0)[segment]
        earlier = np.where(times == moved[segment], first, np.clip(times - delay, first, last))
        return np.where(segment < 0, -np.inf, self(earlier))

    def distinct(self) -> tuple["Table", Ints]:
        """The table without repeated rows, which twin faults give, and for each row its place in
        that table.
        """
        flat = np.maximum(self.coefficients, -1e4).transpose(1, 0, 2).reshape(self.rows, -1)
        order = np.argsort(flat[:, :: DEGREE + 1].sum(axis=1))
        is_new = np.append(
            True, np.abs(np.diff(flat[order], axis=0)).max(axis=1, initial=0) > _SAME_ROW
        )
        places = np.empty_like(order)
        places[order] = np.cumsum(is_new) - 1
        drift = (
            np.abs(flat - flat[order[is_new]][places])
            .reshape(self.rows, -1, DEGREE + 1)
            .sum(axis=2)
            .max()
        )
        return replace(
            self, coefficients=self.coefficients[:, order[is_new]], error=self.error + drift
        ), places

    def integral(self, row: int) -> float:
        """The integral of one row over the whole mesh."""
        nodes, weights = np.polynomial.legendre.leggauss(24)
        parts = 64  # A logarithm can fall by hundreds within one panel.
        position = ((2 * np.arange(parts)[:, None] + 1 + nodes) / parts - 1).ravel()
        _, side, low, high = (column[:, None] for column in self.panels)
        logs = (
            self.coefficients[:, row, :1]
            + self.coefficients[:, row, 1:] @ _basis(position, DEGREE)[1:]
        )
        logs += np.where(side == 0, 0, (low + high) / 2 + (high - low) / 2 * position)
        return float((np.exp(logs) * np.tile(weights, parts) * (high - low) / (2 * parts)).sum())

    def _locate(self, times: Floats) -> tuple[Ints, Floats]:
        panel = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        anchor, side, low, high = self.panels
        distance = np.abs(times - anchor[panel])
        u = np.where((side == 0)[panel], distance, log(distance))
        return panel, np.clip((u - low[panel]) * (2 / (high - low))[panel] - 1, -1, 1)


def _basis(position: Floats, degree: int) -> Floats:
    basis = np.empty((degree + 1, position.size))
    basis[0] = 1
    basis[1] = position
    twice = 2 * position
    for n in range(2, degree + 1):
        np.multiply(twice, basis[n - 1], out=basis[n])
        basis[n] -= basis[n - 2]
    return basis


def _series(coefficients: Floats, panel: Ints, position: Floats) -> Floats:
    panels, rows, terms = coefficients.shape
    if panel.size * rows < 150 * min(panels, panel.size):
        return np.einsum("prd,dp->rp", coefficients[panel], _basis(position, terms - 1))
    # With many points to a panel, one matrix product for each is far cheaper than gathering
    # coefficients.
    order = np.argsort(panel.astype(np.int16 if panels < 2**15 else np.int64), kind="stable")
    basis = _basis(position[order], terms - 1)
    ends = np.cumsum(np.bincount(panel, minlength=panels))
    values = np.empty((rows, panel.size))
    first = 0
    with np.errstate(invalid="ignore"):
        for index, end in enumerate(ends.tolist()):
            if end > first:
                np.matmul(coefficients[index], basis[:, first:end], out=values[:, first:end])
                first = end
    back = np.empty_like(order)
    back[order] = np.arange(order.size)
    return values.take(back, axis=1)
