"""Functions of time as Chebyshev series on adjoining panels, each with its absolute error."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from faultflow import limits
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Floats, Ints

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
"""On [-1, 1]."""


def basis(x: Floats, size: int = ORDER) -> Floats:
    """The Chebyshev polynomials at some points, along a new first axis."""
    rows = np.empty((size, *x.shape))
    rows[0] = 1
    rows[1] = x
    twice = 2 * x
    for degree in range(2, size):
        row = np.multiply(twice, rows[degree - 1], out=rows[degree])
        row -= rows[degree - 2]
    return rows


AT_NODES = basis(NODES).T
TO_SERIES = np.linalg.inv(AT_NODES)
INTEGRATED = chebyshev.chebint(np.eye(ORDER), lbnd=-1) / 2
"""From a series to that of its integral from the left end, for a panel of width 1."""
MEAN = INTEGRATED.sum(axis=0)


def truncation(series: Floats) -> Floats:
    """How far a series may be from its function. The degree is the last axis."""
    sizes = np.abs(series)
    return sizes[..., -2] + sizes[..., -1] + 1e-15 * sizes.max(axis=-1)


class Panels:
    """`series` is indexed by panel, row, column and degree. The columns are value and error."""

    def __init__(self, rows: int) -> None:
        self.count = 0
        self._edges = np.zeros(33)
        self._series = np.empty((32, rows, 2, ORDER))
        self._before = np.zeros((33, rows, 2))

    @property
    def edges(self) -> Floats:
        return self._edges[: self.count + 1]

    @property
    def series(self) -> Floats:
        return self._series[: self.count]

    @property
    def end(self) -> float:
        return float(self._edges[self.count])

    def append(self, end: float, series: Floats) -> None:
        count = self.count
        limits.require(count, limits.RENEWAL_PANELS, "panels in a renewal equation")
        if count == len(self._series):
            self._edges, self._series, self._before = (
                np.concatenate([array, array[-count:]])
                for array in (self._edges, self._series, self._before)
            )
        self._series[count] = series
        self._before[count + 1] = self._before[count] + (end - self.end) * (series @ MEAN)
        self._edges[count + 1] = end
        self.count += 1

    def total(self, row: int) -> float:
        """The integral over all panels."""
        return float(self._before[self.count, row, 0])

    def place(self, times: Floats) -> tuple[Ints, Floats]:
        """The panel of each time, and where in it the time lies."""
        edges = self.edges
        panel = np.searchsorted(edges[1:-1], times * (1 + SAME_TIME), "right")
        start = edges[panel]
        return panel, np.minimum(2 * (times - start) / (edges[panel + 1] - start) - 1, 1)

    def at(self, times: Floats) -> Floats:
        """Indexed by row, column and time."""
        return _evaluated(self.series, *self.place(times))

    def integral(self, row: int, times: Floats) -> Floats:
        """From 0, by column and time."""
        panel, x = self.place(times)
        x[times <= self.edges[panel] * (1 + SAME_TIME)] = -1
        series = self.series[:, row] @ INTEGRATED.T * np.diff(self.edges)[:, None, None]
        return self._before[panel, row].T + _evaluated(series, panel, x)


def _evaluated(series: Floats, panel: Ints, x: Floats) -> Floats:
    size = series.shape[-1]
    if x.size < 20 * len(series):
        return np.einsum("t...d,dt->...t", series[panel], basis(x, size))
    order = np.argsort(panel, kind="stable")
    polynomials = basis(x[order], size)
    flat = series.reshape(len(series), -1, size)
    starts = np.searchsorted(panel[order], np.arange(len(series) + 1)).tolist()
    spans = enumerate(pairwise(starts))
    parts = [flat[at] @ polynomials[:, low:high] for at, (low, high) in spans if high > low]
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    return np.concatenate(parts, axis=1).take(places, axis=1).reshape(*series.shape[1:-1], -1)


def fitted(function: Callable[[Floats], Floats], cuts: Iterable[float], tolerance: float) -> Panels:
    """From 0 to the last cut. The function gives values by row, column and time.

    The tolerance is relative to the largest value of each row so far.
    """
    pending = list(pairwise(sorted({0.0, *cuts})))[::-1]
    span = pending[0][1]
    panels = None
    largest = np.zeros(1)
    while pending:
        low, high = pending.pop()
        values = function(low + (high - low) * (NODES + 1) / 2)
        series = values @ TO_SERIES.T
        largest = np.maximum(largest, values[:, 0].max(axis=1))
        missed = truncation(series[:, 0])
        is_rough = (missed > tolerance * largest + 4 * values[:, 1].max(axis=1)).any()
        if is_rough and high - low > 1e-9 * span:
            pending += [((low + high) / 2, high), (low, (low + high) / 2)]
            continue
        series[:, 1, 0] += missed
        panels = panels or Panels(len(values))
        panels.append(high, series)
    assert panels
    return panels
