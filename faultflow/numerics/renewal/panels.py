"""Piecewise polynomials that grow forward in time, and hold each function with its error."""

from collections.abc import Callable, Sequence

import numpy as np

from faultflow import limits
from faultflow.numerics.polynomials import Piecewise, fitted, gauss, integration, tail
from faultflow.numerics.schedules import count_reached, elapsed_since
from faultflow.support.arrays import A_FEW_ROUNDINGS, Bools, Floats, Ints

ORDER = 16
RULE = gauss(ORDER)
MEAN = integration(ORDER).sum(axis=1)
"""A series times these gives its mean."""
VALUE, ERROR = range(2)
"""The two columns of each function: its value, and its absolute error."""
_NARROWEST = 1e-9
"""A fitted panel is not halved below this share of the whole range."""


def truncation(series: Floats) -> Floats:
    """Return how far a series may be from its function, by its last terms and by rounding."""
    return tail(series) + A_FEW_ROUNDINGS * np.abs(series).max(axis=-1)


class History(Piecewise):
    """Functions from time 0 up to `end`, to which panels are added one by one.

    `series` is indexed by panel, row, column and degree.
    """

    def __init__(self, rows: int) -> None:
        self._storage = np.empty((32, rows, 2, ORDER))
        super().__init__(np.zeros(1), self._storage[:0])
        self.end = 0.0
        self.totals = np.zeros(rows)
        """The integral of each row's value over all panels."""

    def place(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the panel and position of each time. One that rounds to an edge lies on it."""
        panel = count_reached(self.edges[1:-1], times)
        shares = elapsed_since(self.edges[panel], times) / np.diff(self.edges)[panel]
        return panel, np.minimum(2 * shares - 1, 1)

    def append(self, end: float, series: Floats) -> None:
        count = len(self.series)
        limits.require(count, limits.RENEWAL_PANELS, "panels in a renewal equation")
        if count == len(self._storage):
            self._storage = np.concatenate([self._storage, self._storage])
        self._storage[count] = series
        self.totals += (end - self.end) * (series[:, VALUE] @ MEAN)
        self.series = self._storage[: count + 1]
        self.edges = np.concatenate([self.edges, [end]])
        self.end = float(end)


def fitted_history(
    function: Callable[[Floats], Floats], cuts: Sequence[float], tolerance: float
) -> History:
    """Fit a function from 0 to the last cut. It gives values by row, column and time.

    The tolerance is relative to the largest value of each row up to the next cut.
    """
    edges = np.unique([0.0, *cuts])
    largest = np.zeros((1, edges.size))

    def is_good(low: Floats, high: Floats, values: Floats, series: Floats) -> Bools:
        nonlocal largest
        peaks = values.max(axis=-1)
        is_by_edge = high[:, None] <= edges
        largest = np.maximum(largest, (peaks[:, VALUE, :, None] * is_by_edge).max(axis=1))
        allowed = tolerance * largest[:, edges.searchsorted(high)] + 4 * peaks[:, ERROR]
        is_rough = (truncation(series[:, VALUE]) > allowed).any(axis=0)
        return ~is_rough | (high - low <= _NARROWEST * edges[-1])

    def by_panel(times: Floats) -> Floats:
        """Sample one panel at a time, since each value may be a sum of very many terms."""
        return np.concatenate([function(nodes) for nodes in times.reshape(-1, ORDER)], axis=-1)

    found = fitted(by_panel, edges, RULE, is_good)
    found.series[:, :, ERROR, 0] += truncation(found.series[:, :, VALUE])
    history = History(found.series.shape[1])
    for end, series in zip(found.edges[1:], found.series):
        history.append(end, series)
    return history
