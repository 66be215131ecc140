"""Piecewise polynomials and their quadrature, for every solver that holds a function of time.

On each *panel* a function is a Chebyshev series in the *position*, which runs from -1 to 1. The
series is fitted to the values at the nodes of a rule. Its last terms estimate its error, and a panel
on which they are too large is halved. Source: Trefethen, Approximation Theory and Approximation
Practice.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from faultflow.support.arrays import Bools, Floats, Ints

_WORTH_A_PRODUCT = 150
"""From so many values a panel, one matrix product for each beats gathering their series."""


def basis(positions: Floats, terms: int) -> Floats:
    """Return the first Chebyshev polynomials at some positions, along a new first axis."""
    rows = np.empty((terms, *positions.shape))
    rows[0] = 1
    rows[1] = positions
    twice = 2 * positions
    for degree in range(2, terms):
        row = np.multiply(twice, rows[degree - 1], out=rows[degree])
        row -= rows[degree - 2]
    return rows


def position_in(times: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Return where some times lie in their panels, from -1 at `low` to 1 at `high`."""
    return 2 * (times - low) / (high - low) - 1


@cache
def integration(terms: int) -> Floats:
    """Return the matrix from a series to that of its integral from the start of a unit panel.

    Series are rows. The sum of a row of this matrix is the mean of that polynomial.
    """
    return chebyshev.chebint(np.eye(terms), lbnd=-1).T / 2


def derivative(series: Floats) -> Floats:
    """Return the series of the derivative by the position. The degree is the last axis."""
    return chebyshev.chebder(series, axis=-1)


def tail(series: Floats) -> Floats:
    """Return the size of the last two terms, which estimates how far a series is from its function.

    It takes two, since every other term of an even or an odd function is 0.
    """
    return np.abs(series[..., -2]) + np.abs(series[..., -1])


class PanelRule:
    """The nodes at which a function is sampled on a panel, to be integrated or fitted."""

    def __init__(self, positions: Floats) -> None:
        self.positions = positions
        self.shares = (positions + 1) / 2
        """The nodes of the panel from 0 to 1."""
        self.at_nodes = basis(positions, positions.size)
        """A series times this matrix gives its values at the nodes."""
        self.to_series = np.linalg.inv(self.at_nodes)
        """The values at the nodes times this matrix give their series."""
        self.weights = self.to_series @ integration(positions.size).sum(axis=1)
        """The values at the nodes times these give their mean."""
        self.to_mean_and_tail = np.column_stack([self.weights, self.to_series[:, -2:]])
        """Gives the mean and the last two terms in one product."""

    def nodes(self, low: Floats, high: Floats) -> Floats:
        """Return the nodes of some panels, one row for each."""
        return low[:, None] + (high - low)[:, None] * self.shares


@cache
def gauss(count: int) -> PanelRule:
    """Return Gauss's rule, which integrates polynomials of a degree below 2 `count` exactly.

    >>> rule = gauss(2)
    >>> round(float(rule.weights @ rule.shares**3), 12)
    0.25
    """
    return PanelRule(legendre.leggauss(count)[0])


@cache
def clenshaw_curtis(count: int) -> PanelRule:
    """Return the rule of Clenshaw and Curtis (1960), with a node at each end of the panel.

    So no step of a function can hide between a node and an edge.
    """
    return PanelRule(-np.cos(np.linspace(0, np.pi, count)))


def halves(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the halves of some panels: all first halves, then all second ones."""
    middle = (low + high) / 2
    return np.append(low, middle), np.append(middle, high)


def halved(edges: Floats, which: Bools | slice = slice(None)) -> Floats:
    """Return the edges of a mesh in which some panels, by default all, are halved."""
    return np.sort(np.append(edges, (edges[:-1] + edges[1:])[which] / 2))


def evaluated(series: Floats, panel: Ints, positions: Floats) -> Floats:
    """Return the value at each position of the series of its panel, along the last axis.

    `series` is indexed by panel, by any axes for several functions, and by degree.
    """
    panels, *functions, terms = series.shape
    rows = series[0].size // terms
    if panel.size * rows <= _WORTH_A_PRODUCT * min(panels, panel.size):
        return np.einsum("t...d,dt->...t", series[panel], basis(positions, terms))
    # numpy sorts short integers by their digits, which is far faster.
    order = np.argsort(panel.astype(np.int16 if panels < 2**15 else np.int64), kind="stable")
    polynomials = basis(positions[order], terms)
    counts = np.bincount(panel)
    used = np.flatnonzero(counts)
    values = np.empty((rows, panel.size))
    with np.errstate(invalid="ignore"):  # The series of a logarithm may be -inf.
        for at, (first, end) in zip(used.tolist(), pairwise([0, *counts[used].cumsum().tolist()])):
            own = series[at].reshape(rows, terms)
            np.matmul(own, polynomials[:, first:end], out=values[:, first:end])
    back = np.empty_like(order)
    back[order] = np.arange(order.size)
    return values.take(back, axis=1).reshape(*functions, -1)


@dataclass(eq=False)
class Piecewise:
    """Functions of time on adjoining panels. At an edge they have the value after it."""

    edges: Floats
    series: Floats
    """Indexed by panel, by any axes for several functions, and by degree."""

    def place(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the panel of each time, and its position there. The outer panels reach on."""
        panel = self.edges[1:-1].searchsorted(times, "right")
        return panel, position_in(times, self.edges[panel], self.edges[panel + 1])

    def __call__(self, times: Floats) -> Floats:
        """Return the values, indexed by function and then by time."""
        return evaluated(self.series, *self.place(times))

    def integral(self, times: Floats, row: int | slice = slice(None)) -> Floats:
        """Return the integrals from the first edge to each time, of all functions or of a row."""
        panel, positions = self.place(times)
        series = self.series[:, row]
        # Transposed, these arrays have the panel as their last axis.
        primitives = ((series @ integration(series.shape[-1])).T * np.diff(self.edges)).T
        wholes = primitives.sum(axis=-1)
        before = np.cumsum(np.concatenate([0 * wholes[:1], wholes]), axis=0)
        return np.moveaxis(before[panel], 0, -1) + evaluated(primitives, panel, positions)


def fitted(
    function: Callable[[Floats], Floats],
    cuts: Iterable[float],
    rule: PanelRule,
    is_good: Callable[[Floats, Floats, Floats, Floats], Bools],
) -> Piecewise:
    """Fit functions between the first and the last cut, halving the panels until all are good.

    `function` gives the values at some times, along its last axis. `is_good` judges panels from
    their low ends, their high ends, their values at the nodes and their series. In those two the
    panel is the last axis but one.
    """
    low, high = np.array(list(pairwise(sorted(set(cuts))))).T
    end = high[-1]
    starts = []
    kept = []
    while low.size:
        values = function(rule.nodes(low, high).ravel())
        values = values.reshape(*values.shape[:-1], low.size, rule.shares.size)
        series = values @ rule.to_series
        good = is_good(low, high, values, series)
        starts.append(low[good])
        kept.append(np.moveaxis(series, -2, 0)[good])
        low, high = halves(low[~good], high[~good])
    edges = np.concatenate(starts)
    return Piecewise(np.append(np.sort(edges), end), np.concatenate(kept)[np.argsort(edges)])
