"""Non-negative functions of time, stored as piecewise Chebyshev series of their logarithms.

An absolute error in the logarithm is a relative one in the value, so 1e-40 is held as well as 0.5.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.breaks import Breaks
from faultflow.numerics.polynomials import basis, derivative, evaluated, gauss
from faultflow.support.arrays import TINY, Floats, Ints, decimal, log, selected

DEGREE = 16
_SAME_ROW = 1e-12
"""Rows whose coefficients all differ by less than this are stored once."""
NEGLIGIBLE = 1e-250
"""Values below this carry no relative accuracy."""


class MappedPanels(NamedTuple):
    """Intervals of time, each with its own coordinate u from `low` to `high`.

    `side` is 0 where t = anchor + u, and +1 or -1 where t = anchor + side exp(u). In the second
    kind a power law at the anchor is a straight line, and a transient of any time scale is smooth.
    """

    anchor: Floats
    side: Floats
    low: Floats
    high: Floats

    def times(self, position: Floats) -> Floats:
        """Return the times at positions from -1 to 1, one row for each panel."""
        u = (self.low + self.high)[:, None] / 2 + (self.high - self.low)[:, None] / 2 * position
        side = self.side[:, None]
        return self.anchor[:, None] + np.where(
            side == 0, u, side * np.exp(np.where(side == 0, 0, u))
        )


@dataclass(frozen=True)
class Table:
    """Several functions (rows) on one mesh. They are continuous from the right."""

    starts: Floats
    """The earliest time of each panel, in order."""
    panels: MappedPanels
    coefficients: Floats
    """Indexed by panel, row and degree."""
    edges: Floats
    """0 and the times at which the mesh was cut because the functions are not smooth."""
    breaks: Breaks
    error: float
    """The relative error, with that of everything the functions were computed from."""

    @property
    def rows(self) -> int:
        return self.coefficients.shape[1]

    def __call__(self, times: Floats) -> Floats:
        """Return the logarithms, indexed by row and then as `times` is."""
        panel, position = self._locate(times.ravel())
        return evaluated(self.coefficients, panel, position).reshape(self.rows, *times.shape)

    def slopes(self, times: Floats) -> Floats:
        """Return the time derivatives of the logarithms."""
        panel, position = self._locate(times.ravel())
        derived = derivative(np.where(np.isfinite(self.coefficients), self.coefficients, 0))
        anchor, side, low, high = selected(self.panels, panel)
        distance = np.maximum(np.abs(times.ravel() - anchor), TINY)
        stretch = np.where(side == 0, 1, side * distance) * (high - low) / 2
        return (evaluated(derived, panel, position) / stretch).reshape(self.rows, *times.shape)

    def delayed(self, times: Floats, delay: float) -> Floats:
        """Return the logarithms at `times - delay`, and -inf before the delay.

        Jumps are kept at their decimal times, so that one at 0.1 + 0.2 has come by 0.3.
        """
        moved = np.array([decimal(edge + delay) for edge in self.edges])
        segment = np.searchsorted(moved, times, side="right") - 1
        first = self.edges[segment]
        last = np.nextafter(np.append(self.edges[1:], np.inf), 0)[segment]
        earlier = np.where(times == moved[segment], first, np.clip(times - delay, first, last))
        return np.where(segment < 0, -np.inf, self(earlier))

    def distinct(self) -> tuple["Table", Ints]:
        """Return the table without the repeated rows of twin faults, and each row's place in it."""
        flat = np.maximum(self.coefficients, -1e4).transpose(1, 0, 2).reshape(self.rows, -1)
        order = np.argsort(flat[:, :: DEGREE + 1].sum(axis=1))
        is_new = np.append(
            True, np.abs(np.diff(flat[order], axis=0)).max(axis=1, initial=0) > _SAME_ROW
        )
        places = np.empty_like(order)
        places[order] = np.cumsum(is_new) - 1
        kept = order[is_new]
        drift = np.abs(flat - flat[kept][places]).reshape(-1, DEGREE + 1).sum(axis=1).max()
        return replace(
            self, coefficients=self.coefficients[:, kept], error=self.error + drift
        ), places

    def integral(self, row: int) -> float:
        """Return the integral of one function, not of its logarithm, over the whole mesh."""
        rule = gauss(24)
        parts = np.linspace(-1, 1, 65)  # A logarithm can fall by hundreds within one panel.
        position = rule.nodes(parts[:-1], parts[1:])
        _, side, low, high = (column[:, None] for column in self.panels)
        series = self.coefficients[:, row]
        logs = series[:, :1] + series[:, 1:] @ basis(position.ravel(), DEGREE + 1)[1:]
        logs += np.where(side == 0, 0, (low + high) / 2 + (high - low) / 2 * position.ravel())
        means = np.exp(logs).reshape(-1, *position.shape).mean(axis=1) @ rule.weights
        return float(means @ (self.panels.high - self.panels.low))

    def features(self, horizon: float) -> list[float]:
        """Return the starts of the panels, without the many tiny ones just after time 0."""
        return self.starts[self.starts > 1e-3 * horizon].tolist()

    def _locate(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the panel of each time, and its position there."""
        panel = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        anchor, side, low, high = self.panels
        distance = np.abs(times - anchor[panel])
        u = np.where((side == 0)[panel], distance, log(distance))
        return panel, np.clip((u - low[panel]) * (2 / (high - low))[panel] - 1, -1, 1)
