"""Polynomials on the simplex 0 < f_1 < ... < f_m < 1, held by their values at nodes."""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, special

from faultflow.support.arrays import Floats


def node_count(dimension: int, degree: int) -> int:
    return math.comb(dimension + degree, degree)


class Simplex:
    """The nodes and the Bernstein basis for one dimension and one degree."""

    def __init__(self, dimension: int, degree: int) -> None:
        self._degree = degree
        shares = combinations_with_replacement(range(dimension + 1), degree)
        self._powers = np.array([np.bincount(share, minlength=dimension + 1) for share in shares])
        # Gaps in the ratio of Chebyshev points crowd the nodes towards the faces, but inside them.
        gaps = 1 - np.cos(np.pi * (2 * self._powers + 1) / (2 * degree + 2))
        gaps /= gaps.sum(axis=1, keepdims=True)
        inner = gaps.cumsum(axis=1)[:, :-1]
        self.fractions = np.column_stack([np.zeros(len(inner)), inner, np.ones(len(inner))])
        """For each node: 0, f_1 to f_m, and 1."""
        self._factors = linalg.lu_factor(self.bernstein(inner))

    def bernstein(self, points: Floats) -> Floats:
        """Return the basis at some points.

        The last axis runs over coordinates, and then over the basis.
        """
        gaps = np.diff(points, prepend=0, append=1, axis=-1)
        values = math.factorial(self._degree) / special.factorial(self._powers).prod(axis=1)
        for axis, powers in enumerate(self._powers.T):
            values = values * (gaps[..., axis, None] ** np.arange(self._degree + 1))[..., powers]
        return values

    def by_nodes(self, of_basis: Floats) -> Floats:
        """Linear forms on the basis, one in each row, as forms on the values at the nodes."""
        return linalg.lu_solve(self._factors, of_basis.T, trans=1).T


@lru_cache(maxsize=32)
def simplex(dimension: int, degree: int) -> Simplex:
    return Simplex(dimension, degree)
