"""The least value of a costly function in a box, under constraints.

A scan finds the valleys, and a local method goes down the best of them: Brent's in one dimension,
where the edges of the feasible range are found as roots, and SLSQP in more. A valley that is
narrower than the scan's spacing can be missed. Sources: Brent (1973), and Kraft (1988).
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import optimize

from faultflow import limits
from faultflow.support import progress
from faultflow.support.arrays import Floats

_SCAN = 11
"""The number of points that are first tried along a line."""
_STARTS = 3
"""The number of valleys that are followed down."""
_STEP = 1e-4
"""A step inward from an end, as a share of the bracket, shows whether the least value is there."""


class Search:
    """A search of the unit cube, which remembers every point that it has tried.

    The function gives the objective and then the constraints, each of which is met where it is not
    positive.
    """

    def __init__(self, function: Callable[[Floats], Floats], dimensions: int, rtol: float) -> None:
        self._function = function
        self._dimensions = dimensions
        self._rtol = rtol
        self.tried: dict[tuple[float, ...], Floats] = {}

    def at(self, point: float | Floats) -> Floats:
        key = tuple(np.clip(np.atleast_1d(point), 0, 1).tolist())
        if key not in self.tried:
            limits.require(len(self.tried), limits.SEARCH_POINTS, "points in an optimisation")
            progress.report("points tried", len(self.tried))
            self.tried[key] = self._function(np.array(key))
        return self.tried[key]

    def excess(self, point: float | Floats) -> float:
        """Return by how much the worst constraint is missed. It is met if that is not positive."""
        return float(self.at(point)[1:].max(initial=-1))

    def best(self) -> Floats:
        """Return the best point that meets the constraints, or else the one that misses them least."""
        if self._dimensions == 1:
            self._along_a_line()
        else:
            self._in_a_box()
        return np.array(min(self.tried, key=self._rank))

    def _rank(self, point: tuple[float, ...]) -> tuple[float, float]:
        return max(self.excess(np.array(point)), 0), float(self.tried[point][0])

    def _line(self) -> list[float]:
        return sorted(point for (point,) in self.tried)

    def _along_a_line(self) -> None:
        for point in np.linspace(0, 1, _SCAN):
            self.at(point)
        if min(map(self.excess, self._line())) > 0:
            self._descend(self.excess)
        for low, high in pairwise(self._line()):
            if (self.excess(low) > 0) != (self.excess(high) > 0):
                optimize.brentq(self.excess, low, high, xtol=self._rtol / 1000)
        self._descend(lambda point: self.at(point)[0] if self.excess(point) <= 0 else np.inf)

    def _descend(self, value: Callable[[float], float]) -> None:
        """Follow the lowest valleys among the points so far down to their floors."""
        points = self._line()
        values = np.array([np.inf, *map(value, points), np.inf])
        middle = values[1:-1]
        valleys = np.flatnonzero((middle < values[:-2]) & (middle <= values[2:]))
        for at in sorted(valleys, key=middle.__getitem__)[:_STARTS]:
            low = points[at - 1] if values[at] < np.inf else points[at]
            high = points[at + 1] if values[at + 2] < np.inf else points[at]
            if points[at] in (low, high):
                inward = points[at] + _STEP * ((high - low) if points[at] == low else (low - high))
                if low == high or value(inward) >= middle[at]:
                    continue
            with np.errstate(invalid="ignore"):
                tolerance = {"xatol": self._rtol**0.5 / 100}
                optimize.minimize_scalar(value, bounds=(low, high), options=tolerance)

    def _in_a_box(self) -> None:
        from scipy.stats import qmc

        size = self._dimensions
        for point in qmc.Sobol(size, scramble=False).random_base2(min(3 + size, 7)):
            self.at(point)
        has_constraints = self.at(np.zeros(size)).size > 1
        # The margin keeps the points near the end on the right side of each constraint.
        margin = {"type": "ineq", "fun": lambda point: -self.at(point)[1:] - self._rtol / 10}
        for start in sorted(self.tried, key=self._rank)[:_STARTS]:
            scale = abs(self.tried[start][0]) or 1
            optimize.minimize(
                lambda point, scale=scale: self.at(point)[0] / scale,
                start,
                method="SLSQP",
                jac="3-point",
                bounds=[(0, 1)] * size,
                constraints=[margin] if has_constraints else [],
                options={"ftol": self._rtol / 100, "maxiter": 60},
            )
