"""Compute curves, bottom-up, to a relative tolerance.

Gates are evaluated point by point. A delay needs its input at many times, so that is first fitted
by a table, to a share of the tolerance. Each value carries its error upward.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from faultflow.errors import warn
from faultflow.numerics.curves.breaks import (
    Breaks,
    may_be_residue,
    may_jump,
    merged,
    snapped_to_breaks,
)
from faultflow.numerics.curves.curve import (
    ALL_TIMES,
    Combined,
    Curve,
    Deferred,
    LawCurve,
    Source,
    Staged,
)
from faultflow.numerics.curves.layer import Layer
from faultflow.numerics.curves.measures import DurationMeasure, law_measure, table_measure
from faultflow.numerics.curves.sums import Sum
from faultflow.numerics.curves.table import NEGLIGIBLE, Table
from faultflow.numerics.curves.tabulation import Accuracy, tabulate
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support import progress
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder

TIGHTEST = 2e-14
LOOSEST = 1e-8
"""The range of the relative tolerance of one operation."""
_ROUNDING = 2e-12
"""Relative error of a law, and of exp() on a logarithm of several hundred."""
_TIME_JITTER = 1e-13
"""The share of a time that rounding in its sums may have changed."""
_AFTER_ROUNDING = 3e-12
"""After a break, F grows more up to this share of the time than within the break's rounding.

That holds down to a Weibull shape of 0.1.
"""

_EARLIER = 0.999
"""A table begins at this share of the first time that is needed, to allow for rounding."""
_TWO_ROUNDINGS = 4e-16

Answer = TypeVar("Answer")


class Solver:
    """Computes the curves under `root`, and holds the tables of those that are staged.

    The root's own values are needed only from the accuracy's onset.
    """

    def __init__(self, root: Curve, accuracy: Accuracy) -> None:
        self.root = root
        self.accuracy = replace(accuracy, onset=0.0)
        self.curves = postorder([root], lambda curve: curve.inputs)
        self._onsets = _onsets(self.curves, accuracy.onset)
        self._tables: dict[Curve, Table] = {}
        self._layers: dict[Curve, Layer] = {}
        self._sources: dict[Curve, Source] = {}
        # Bottom-up keeps the stack shallow. The last stages can wait: cut sums never need them.
        last = set(self.layer(root).frontier)
        for stage in progress.track(
            [curve for curve in self.curves if isinstance(curve, Staged | Deferred)], "delays"
        ):
            if isinstance(stage, Deferred):
                self._sources[stage] = stage.bound(self)
            elif stage not in last:
                self.table(stage)

    def accuracy_of(self, curve: Curve) -> Accuracy:
        return replace(self.accuracy, onset=self._onsets.get(curve, 0.0))

    def layer(self, curve: Curve) -> Layer:
        if curve not in self._layers:
            self._layers[curve] = Layer(curve)
        return self._layers[curve]

    def at_frontier(self, curve: Curve, times: Floats, batch: slice = ALL_TIMES) -> Floats:
        """Return log F and log (1 - F) of a curve that is no gate."""
        computed = self._computed(curve)
        if isinstance(computed, Table):
            return computed(times[batch])
        return computed.log_values_in(times, batch)

    def log_values(self, curve: Curve, times: Floats, batch: slice = ALL_TIMES) -> Floats:
        """Return log F and log (1 - F) of any curve, at all the times or at a batch of them."""
        return self.layer(curve).values(times, batch, self.at_frontier)

    def breaks(self, curve: Curve) -> Breaks:
        return merged(self._computed(part).breaks for part in self.layer(curve).frontier)

    def landmarks(self, curve: Curve) -> list[float]:
        """Times around which the laws beneath a curve change most."""
        laws = {part.law for part in self.layer(curve).frontier if isinstance(part, LawCurve)}
        return [time for law in laws for time in law.modes] if len(laws) <= 8 else []

    def error(self, curve: Curve) -> float:
        """Return the relative error of a curve.

        Each term of a gate's value holds one factor from each input, so their relative errors at
        most add up.
        """
        return sum(self._computed(part).error for part in self.layer(curve).frontier)

    def floor(self, times: Floats, slopes: dict[Curve, Floats] | None = None) -> Floats:
        """Return the absolute error that the root has from its sources, on top of the relative one."""
        total = np.zeros(times.size)
        sources = [curve for curve in self.curves if isinstance(curve, Source) and curve.has_floor]
        if not sources:
            return total
        slopes = slopes or self.layer(self.root).slopes(times, self.at_frontier)
        for source in sources:
            if source in slopes:
                total += np.abs(slopes[source]) * source.floor(times)
            else:
                total += source.floor(times).max()  # A delay mixes the times.
        return total

    def features(self, horizon: float) -> set[float]:
        """Return the times before a horizon at which the root may jump, kink or change fast."""
        found = set(self.breaks(self.root))
        for part in self.layer(self.root).frontier:
            computed = self._computed(part)
            found.update(computed.features(horizon))
            if isinstance(computed, Source):
                found.update(time for time in (part.start, part.end) if time < math.inf)
        return {time for time in found if 0 < time < horizon}

    def table(self, curve: Curve) -> Table:
        """Return a curve as a table. That of a staged curve is made only once."""
        if not isinstance(curve, Staged):
            ends = (curve.start, curve.end)
            table = tabulate(
                partial(self.log_values, curve),
                self.breaks(curve),
                ends,
                self.accuracy_of(curve),
                0,
            )
            return replace(table, error=table.error + self.error(curve))
        if curve not in self._tables:
            self._tables[curve] = curve.tabulate(self)
        return self._tables[curve]

    def measure(self, curve: Curve) -> DurationMeasure:
        """Return a curve in the form in which it can be integrated over."""
        return (
            law_measure(curve.law)
            if isinstance(curve, LawCurve)
            else table_measure(self.table(curve))
        )

    def rounding(self) -> float:
        """Return the relative error from the laws, and from two roundings for each curve."""
        return _ROUNDING + _TWO_ROUNDINGS * len(self.curves)

    def _computed(self, curve: Curve) -> Source | Table:
        return curve if isinstance(curve, Source) else self._sources.get(curve) or self.table(curve)


def _onsets(curves: list[Curve], earliest: float) -> dict[Curve, float]:
    """Return the earliest positive time at which each curve is needed. The root is the last."""
    onsets = {curves[-1]: _EARLIER * earliest}
    for curve in reversed(curves) if earliest else ():
        for part in curve.inputs:
            onset = _onset_of_input(curve, part, onsets[curve])
            onsets[part] = min(onset, onsets.get(part, onset))
    return onsets


def _onset_of_input(curve: Curve, part: Curve, onset: float) -> float:
    """Return from when a curve needs one of its inputs, if it is itself needed from `onset`."""
    if isinstance(curve, Sum) and part is not curve.delay:
        return max(_EARLIER * onset - curve.delay.end, 0) if curve.delay.end else onset
    return onset if isinstance(curve, Combined) else 0.0


def accuracy_for(root: Curve, times: Floats, rtol: float) -> Accuracy:
    """Return the accuracy for some times, with the tolerance shared out over all operations."""
    curves = postorder([root], lambda curve: curve.inputs)
    operations = sum(curve.operations for curve in curves if isinstance(curve, Staged | Deferred))
    positive = times[times > 0] if times.any() else np.ones(1)
    scales = [curve.law.mean for curve in curves if isinstance(curve, LawCurve) and curve.end > 0]
    tolerance = min(max(rtol / (4 * operations + 4), TIGHTEST), LOOSEST)
    return Accuracy(float(positive.max()) * 1.001, min([float(positive.min()), *scales]), tolerance)


def refined(
    root: Curve,
    times: Floats,
    rtol: float,
    compute: Callable[[Solver], tuple[Answer, float]],
    *,
    from_zero: bool = False,
) -> tuple[Answer, float]:
    """Return an answer and its relative error, tightening the tables until that meets `rtol`.

    `compute` gives both from a solver. A tolerance that cannot be reached is warned of.
    """
    accuracy = accuracy_for(root, times, rtol)
    previous = math.inf
    if times.any() and not from_zero:
        accuracy = replace(accuracy, onset=float(times[times > 0].min()))
    while True:
        answer, error = compute(Solver(root, accuracy))
        if error <= rtol or accuracy.tolerance == TIGHTEST or error > previous / 2:
            break
        accuracy = replace(
            accuracy, tolerance=max(accuracy.tolerance * min(0.3 * rtol / error, 0.1), TIGHTEST)
        )
        previous = error
    if error > rtol:
        warn(
            f"the relative tolerance {rtol:g} was not reached; "
            f"the relative error may be as large as {error:.1g}"
        )
    return answer, error


def solve(
    curve: Curve, times: Floats, rtol: float, *, is_averaged: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Return F, 1 - F, and a bound on the absolute error of F.

    Values that are only to be averaged need not each meet the tolerance.
    """

    def compute(solver: Solver) -> tuple[tuple[Floats, Floats, Floats], float]:
        breaks = solver.breaks(curve)
        points = snapped_to_breaks(times, breaks)
        logs = solver.log_values(curve, points)
        values = np.minimum(np.exp(logs), 1)
        slack = _time_slack(solver, curve, points, values[0])
        is_residue = may_be_residue(partial(solver.log_values, curve), points, logs, breaks)[0]
        slack[is_residue] = values[0, is_residue]
        is_residue &= ~may_jump(points, breaks)
        values[0, is_residue] = 0
        values[1, is_residue] = 1
        return (values, slack, solver.floor(times)), solver.error(curve) + solver.rounding()

    ((down, up), slack, floor), error = refined(curve, times, rtol, compute)
    if not is_averaged:
        warn_if_unresolved("probability", times, down, floor, rtol)
    absolute = np.minimum(error, 1e300) * down + slack + floor + 1e4 * NEGLIGIBLE * (times > 0)
    return down, up, np.where(times * (1 + SAME_TIME) < curve.start, 0, absolute)


def warn_if_unresolved(
    what: str, times: Floats, values: Floats, errors: Floats, rtol: float
) -> None:
    """Warn of the first time at which an absolute error exceeds the relative tolerance."""
    missed = np.flatnonzero(errors > rtol * np.abs(values) + 1e4 * NEGLIGIBLE)
    if missed.size:
        first = missed[0]
        others = f", and at {missed.size - 1:,} more times" if missed.size > 1 else ""
        warn(
            f"the relative tolerance {rtol:g} was not reached for the {what}: "
            f"at time {times[first]:g} it is {values[first]:.3g} with an error of "
            f"{errors[first]:.1g}{others}"
        )


def _time_slack(solver: Solver, curve: Curve, times: Floats, values: Floats) -> Floats:
    """Return how much of F may come from the last digits of each time, at a break or just after."""
    edges = np.array(sorted({0.0, curve.start, *solver.breaks(curve)}))
    since = times - edges[np.searchsorted(edges, times, side="right") - 1]
    near = np.flatnonzero((since > 0) & (since < 0.1 * times))
    slack = np.zeros(times.size)
    if near.size:
        moved = times[near] - np.minimum(_TIME_JITTER * times[near], since[near])
        slack[near] = np.abs(np.exp(solver.log_values(curve, moved)[0]) - values[near])
    at_break = np.flatnonzero((since <= SAME_TIME * times) & (times > 0) & (values > 0))
    if at_break.size:
        # Rounding may place a break slightly late, so that F has some of the growth after it.
        earlier, later = (
            np.exp(solver.log_values(curve, times[at_break] * (1 + share))[0])
            for share in (-2 * SAME_TIME, _AFTER_ROUNDING)
        )
        growth = np.abs(later - values[at_break])
        slack[at_break] = np.minimum(growth, np.abs(values[at_break] - earlier))
    return slack


def mean(curve: Curve, rtol: float) -> tuple[float, float]:
    """Return the mean time of the event, infinite unless it is certain, and its absolute error."""
    if isinstance(curve, Source) and curve.mean is not None:
        return curve.mean
    certain: dict[Curve, bool] = {}
    for part in postorder([curve], lambda part: part.inputs):
        certain[part] = part.comes_surely([certain[source] for source in part.inputs])
    if not certain[curve]:
        return math.inf, 0.0
    reaches: dict[Curve, float] = {}
    for part, is_certain in certain.items():
        reaches[part] = (
            part.reach([reaches[source] for source in part.inputs]) if is_certain else math.inf
        )
    if reaches[curve] == 0:
        return 0.0, 0.0

    def compute(solver: Solver) -> tuple[float, float]:
        table = solver.table(curve)
        return table.integral(1), table.error + solver.rounding()

    value, error = refined(curve, np.array([reaches[curve]]), rtol, compute, from_zero=True)
    return value, value * error
