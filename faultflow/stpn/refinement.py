"""Solve the renewal equations again and again, until each value has its own relative accuracy.

A solution is accurate relative to its values, down to a floor. The floor at a time is the least
value that is asked for from then on, since errors only travel forwards. Those values are not known
at first, so each pass lowers the floor by what the last one found. The change between two passes,
the second far tighter, is the error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.polynomials import Piecewise
from faultflow.stpn.kernels import Edge, Kernels
from faultflow.stpn.renewal import RenewalSolution
from faultflow.stpn.support import Support
from faultflow.stpn.timeline import Timeline
from faultflow.support.arrays import TINY, Bools, Floats, decimal

_FIRST_DEPTH = 1e-4
"""The floor of the first pass, as a share of the largest reward."""
_SIGNED_DEPTH = 1e-8
"""A reward of both signs can cancel, so it has digits only down to this share of its largest."""
_LEAST_DEPTH = 1e-150
_TIGHTEST = 2e-11
"""The kernels are fitted to about this relative error, so no pass can be tighter."""
_PANELS_FOR_DEPTH = 1500
"""How many more panels the search for the digits of tiny values may take."""
_LOOSEST = 1e-5


@dataclass(frozen=True)
class Floors:
    """The levels below which rewards need no relative accuracy, each up to one of some times.

    The times are sorted. `levels` has one row for each reward, and one column for each time.
    """

    times: Floats
    levels: Floats

    def at(self, times: Floats | float) -> Floats:
        return self.levels[:, np.minimum(np.searchsorted(self.times, times), self.times.size - 1)]


@dataclass(frozen=True)
class RewardCurves:
    """The rewards as polynomials on a mesh.

    The last row is the probability that was lost to truncation.
    """

    polynomials: Piecewise
    at_zero: Floats
    supports: Sequence[Support]
    is_signed: Bools
    floors: Floors
    tolerance: float
    relative_error: float = np.inf

    @property
    def cuts(self) -> Floats:
        return self.polynomials.edges

    def __call__(self, times: Floats) -> Floats:
        values = np.where(times == 0, self.at_zero[:, None], self.polynomials(times))
        values = np.where(self.is_signed[:, None], values, np.maximum(values, 0))
        return np.where(self.can_differ_from_zero(times), values, 0)

    def can_differ_from_zero(self, times: Floats) -> Bools:
        return np.array([support.holds(times) for support in self.supports])

    @property
    def onset(self) -> float:
        """Until this time the first reward is 0, in the lost classes too."""
        start = min(self.supports[0].start, self.supports[-1].start, self.cuts[-1])
        return decimal(start) if start > TINY else 0.0

    def means(self, times: Floats) -> Floats:
        """Return the mean of each row from 0 up to each time."""
        integrals = self.polynomials.integral(times)
        has_begun = times > np.array([support.start for support in self.supports])[:, None]
        return np.where(has_begun, integrals / np.maximum(times, TINY), 0)

    def resolution(self, times: Floats) -> Floats:
        """Return the absolute error that each row has on top of the relative one."""
        is_inexact = self.can_differ_from_zero(times) & (times > 0)
        return self.relative_error * self.floors.at(times) * is_inexact


@dataclass(frozen=True)
class Equations:
    """The Markov renewal equations of some rewards, from a distribution over the regenerations."""

    edges: Sequence[Edge]
    local: Sequence[Sequence[Timeline]]
    """By regeneration: the rewards, and last the probability lost to truncation."""
    initial: Floats
    horizon: float
    largest: Floats
    """The most that each reward can be."""
    is_signed: Bools

    def solved(self, times: Floats, rtol: float, with_means: bool) -> RewardCurves:
        """Return curves that are accurate at these times.

        `with_means` asks the same of the mean of the first reward up to each.
        """
        return _Refinement(self, np.unique(times), with_means).run(rtol)


class _Refinement:
    """The passes over one set of equations.

    A *depth* is a floor as a share of the largest reward.
    """

    def __init__(self, equations: Equations, times: Floats, with_means: bool) -> None:
        self._equations = equations
        self._times = times
        self._with_means = with_means
        by_reward = list(zip(*equations.local))
        starts = equations.initial > 0
        self._supports = [
            Support(equations.edges, local, starts, equations.horizon) for local in by_reward
        ]
        self._at_zero = (
            np.array([[f(np.zeros(1))[0] for f in local] for local in by_reward])
            @ equations.initial
        )
        self._scale = np.append(np.where(equations.largest > 0, equations.largest, 1), 1)[:, None]
        self._is_signed = np.append(equations.is_signed, False)
        self._kernels: dict[float, Kernels] = {}

    def run(self, rtol: float) -> RewardCurves:
        depths = np.full((self._scale.size, self._times.size), _FIRST_DEPTH)
        coarse = self._solution(depths, min(rtol, _LOOSEST), limits.RENEWAL_PANELS)
        budget = min(3 * coarse.cuts.size + _PANELS_FOR_DEPTH, limits.RENEWAL_PANELS)
        # First the floors fall until every value shows, for as long as that is affordable.
        while ((wanted := self._deepened(depths, coarse)) < depths / 100).any():
            try:
                coarse = self._solution(wanted, coarse.tolerance, budget)
            except LimitError:
                break
            depths = wanted
        else:
            depths = wanted

        # Then the tolerance falls until two passes agree.
        while True:
            fine = self._solution(
                depths, max(coarse.tolerance / 30, _TIGHTEST), limits.RENEWAL_PANELS
            )
            before, matters = self._measured(coarse)
            after = self._measured(fine)[0]
            changes = np.abs(after - before) / (np.abs(after) + fine.floors.levels[:-1])
            error = max(float(changes[matters].max(initial=0)), fine.tolerance)
            if error <= rtol / 3 or fine.tolerance == _TIGHTEST:
                return replace(fine, relative_error=error)
            coarse = fine

    def _solution(self, depths: Floats, tolerance: float, most_panels: int) -> RewardCurves:
        equations = self._equations
        # Depths are rounded to a few levels, so that passes can share their kernels.
        is_deep = depths.min() < _FIRST_DEPTH / 100
        kernel_depth = 1e4 ** np.floor(np.log10(depths.min()) / 4) if is_deep else 1.0
        if kernel_depth not in self._kernels:
            self._kernels[kernel_depth] = Kernels(
                equations.edges, equations.local, equations.horizon, kernel_depth
            )
        floors = Floors(self._times, depths * self._scale)
        solution = RenewalSolution(self._kernels[kernel_depth], tolerance, floors.at, most_panels)
        polynomials = solution.averaged(equations.initial)
        return RewardCurves(
            polynomials, self._at_zero, self._supports, self._is_signed, floors, tolerance
        )

    def _measured(self, curves: RewardCurves) -> tuple[Floats, Bools]:
        """Return what must be accurate, by kind, reward and time, and where it may not be 0."""
        times = self._times
        values = [curves(times)]
        matters = [curves.can_differ_from_zero(times) & (times > 0)]
        if self._with_means:
            values.append(curves.means(times))
            matters.append(
                (np.arange(self._scale.size) == 0)[:, None] & (times > self._supports[0].start)
            )
        return np.array(values)[:, :-1], np.array(matters)[:, :-1]

    def _deepened(self, depths: Floats, curves: RewardCurves) -> Floats:
        """Return the depths that the values call for.

        Where a value does not show yet, the depth is squared.
        """
        values, matters = self._measured(curves)
        sizes = np.abs(values) / self._scale[:-1]
        has_digits = sizes > 10 * curves.tolerance * depths[:-1]
        wanted = np.where(has_digits, sizes, depths[:-1] ** 2 * curves.tolerance)
        wanted = np.minimum(np.where(matters, wanted, np.inf).min(axis=0), depths[:-1])
        wanted = np.maximum(
            wanted, np.where(self._is_signed[:-1], _SIGNED_DEPTH, _LEAST_DEPTH)[:, None]
        )
        with_lost = np.vstack([wanted, wanted.min(axis=0)])
        return np.minimum.accumulate(with_lost[:, ::-1], axis=1)[:, ::-1]
