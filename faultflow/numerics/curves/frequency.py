"""How often an event begins, for each unit of time. Without repair that is the density of its time.

A monotone gate fails when an input fails while it is critical, so its frequency is the sum of those
of its inputs, each times its slope (Birnbaum's formula). A curve that is tabulated has the
derivative of its table. In a tail that derivative loses its digits, so it is taken from two tables,
and where they disagree the density is integrated.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from faultflow.numerics.curves.breaks import Breaks
from faultflow.numerics.curves.courses import SPIKE_WIDTH, CourseCurve
from faultflow.numerics.curves.curve import Curve, Source
from faultflow.numerics.curves.integrals import Ordered, added_expectation
from faultflow.numerics.curves.solver import TIGHTEST, Solver
from faultflow.numerics.curves.sums import Sum
from faultflow.numerics.schedules import SAME_TIME, count_reached, snapped
from faultflow.support.arrays import Bools, Floats, log

_DERIVATIVE_ROUNDING = 1e-13
"""The rounding in a table's slope by the logarithm of time, as a share of the smaller tail."""
_POWER = 1.001
"""Frequencies just after a pole that differ by more than this factor follow a power of time."""
_LEVEL = 1e-5
"""A frequency that changes by a larger share just after a break does not show its limit."""
_AFTER_A_BREAK = 1e-7
"""The step by which a table is read after a break, as a share of the time."""
_ROUNDING_NEAR_A_BREAK = 2e-14
"""The rounding in a table's slope by the logarithm of the time since a break."""


_FINER = 1000
_ERROR_OF_FINE = 1 / 30
"""The error of the fine table is taken as this share of its distance from one `_FINER` times as
rough. That is an estimate with a wide margin, and no bound.
"""
_JUST_AFTER_ZERO = 1e-290


def frequency(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the frequency of the root at each time, and its absolute error.

    NaN where the engines give none. Where it jumps, the value is that after the jump.
    """
    times = np.maximum(times, snapped(times, sorted(solver.breaks(solver.root))))
    values, errors = _with_poles(solver, times, *_pointwise(solver, times, rtol))
    has_no_slope = _at_sharp_breaks(solver, times)
    if has_no_slope.any():
        values[has_no_slope], errors[has_no_slope] = _just_after(solver, times[has_no_slope], rtol)
    return values, errors


def _at_sharp_breaks(solver: Solver, times: Floats) -> Bools:
    """Return the times after 0 at which a tabulated curve has a jump, a pole or a kink.

    A kink counts only where the curve is critical for the root.
    """
    found = np.zeros(times.size, bool)
    layer = solver.layer(solver.root)
    tabulated = [part for part in layer.frontier if not isinstance(part, Source)]
    slopes = layer.slopes(times, solver.at_frontier) if tabulated else {}
    for part in tabulated:
        for time, order in solver.breaks(part).items():
            counts = (order < 1) | ((order == 1) & (slopes[part] > 0))
            found |= counts & (np.abs(times - time) < SAME_TIME * time)
    return found


def _just_after(solver: Solver, instants: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the limit of the frequency from later times, with its error.

    It is extrapolated from two values just after each instant. It is NaN unless they are nearly
    equal, and no other break comes before them.
    """
    near, far = (instants * (1 + steps * _AFTER_A_BREAK) for steps in (2, 8))
    (soon, error), (later, _) = (_pointwise(solver, times, rtol) for times in (near, far))
    breaks = np.array(sorted(solver.breaks(solver.root)))
    is_undisturbed = count_reached(breaks, far) == count_reached(breaks, instants)
    change = later - soon
    is_level = is_undisturbed & (np.abs(change) <= _LEVEL * soon)
    curvature = np.divide(change**2, soon, 0 * soon, where=soon > 0)
    values = np.where(is_level, soon - change / 3, np.nan)
    return values, np.where(is_level, 2 * error + curvature, np.nan)


def _pointwise(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the frequency and its error, with no regard to poles and to the breaks of tables."""
    rough = Frequencies(solver)
    values, floors = rough.of(solver.root, times, integrates=False)
    if rough.has_derivatives:
        tolerance = max(solver.accuracy.tolerance / _FINER, TIGHTEST)
        fine = Frequencies(Solver(solver.root, replace(solver.accuracy, tolerance=tolerance)))
        earlier = values
        values, floors = fine.of(solver.root, times, integrates=False)
        floors += np.abs(values - earlier) * _ERROR_OF_FINE
        doubtful = floors > rtol / 2 * values
        if doubtful.any():
            earlier = rough.of(solver.root, times[doubtful], integrates=True)[0]
            values[doubtful], floors[doubtful] = fine.of(
                solver.root, times[doubtful], integrates=True
            )
            floors[doubtful] += np.abs(values[doubtful] - earlier) * _ERROR_OF_FINE
    relative = solver.error(solver.root) + solver.rounding()
    if len(solver.curves) > 1 and any(isinstance(part, CourseCurve) for part in solver.curves):
        # The other inputs of a gate enter its frequency with their own errors.
        down = np.exp(solver.log_values(solver.root, times)[0])
        floors += values * np.divide(solver.floor(times), down, 0 * times, where=down > 0)
    return values, floors + values * relative


def _with_poles(
    solver: Solver, times: Floats, values: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """Return the frequency and its error, where the infinite frequency of an input counts as such.

    Where that input is not yet critical, infinity meets a slope of 0. Their product is a power of
    the time since, and two later values show whether it rises or falls.
    """
    layer = solver.layer(solver.root)
    poles = {part: part.is_unbounded(times) for part in layer.frontier if isinstance(part, Source)}
    has_pole = np.any(list(poles.values()), axis=0)
    if not has_pole.any():
        return values, errors
    slopes = layer.slopes(times, solver.at_frontier)
    is_critical = np.any([at & (slopes[part] > 0) for part, at in poles.items()], axis=0)
    is_infinite = is_critical & ~np.isnan(values)
    is_open = has_pole & ~is_critical
    if is_open.any() and not times.any():
        errors = np.full(times.size, np.inf)
    elif is_open.any():
        instants = times[is_open]
        step = SPIKE_WIDTH * np.where(instants > 0, instants, times.max())
        soon, later = (
            Frequencies(solver).of(solver.root, instants + steps * step, integrates=False)[0]
            for steps in (2, 8)
        )
        is_infinite[is_open] = soon > _POWER * later
        is_level = (soon <= _POWER * later) & (later <= _POWER * soon)
        values[is_open] = np.where(is_level, soon, values[is_open])
        errors[is_open] += is_level * np.abs(later - soon)
    return np.where(is_infinite, np.inf, values), np.where(is_infinite, 0, errors)


def _clear_of_breaks(times: Floats, breaks: Breaks) -> tuple[Floats, Floats]:
    """Return where to read a table's slope for each time, and how long after a break that is.

    At a break a table holds only the value. Where the slope goes on without a jump, it is read just
    before. Infinity stands for the time since where no rounding comes from it: at a break itself,
    and before the first one.
    """
    listed = sorted((time, order) for time, order in breaks.items() if time > 0)
    edges, orders = np.transpose([(-np.inf, 0), *listed])
    latest = count_reached(edges, times) - 1
    since = times - edges[latest]
    is_at_break = since <= SAME_TIME * times
    points = np.where(is_at_break & (orders[latest] > 1), times * (1 - 3 * SAME_TIME), times)
    return points, np.where(is_at_break, np.inf, since)


def through_gates(
    solver: Solver, root: Curve, times: Floats, own: Callable[[Curve], Floats]
) -> Floats:
    """Return the sum, over the curves beneath the gates of `root`, of `own` times the slope.

    It is NaN if a gate is not monotone.
    """
    layer = solver.layer(root)
    if not all(gate.is_monotone for gate in layer.gates):
        return np.full(np.shape(own(layer.frontier[0])), np.nan)
    slopes = layer.slopes(times, solver.at_frontier)
    return np.sum([slopes[part] * own(part) for part in layer.frontier], axis=0)


class Frequencies:
    """The frequencies of a solver's curves, as two rows: the value and a known absolute error.

    With `integrates`, that of a sum is integrated and not taken from the slope of its table.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.has_derivatives = False

    def of(self, root: Curve, times: Floats, integrates: bool) -> Floats:
        """Return the frequency of any curve."""
        return through_gates(
            self._solver, root, times, lambda curve: self.own(curve, times, integrates)
        )

    def own(self, curve: Curve, times: Floats, integrates: bool) -> Floats:
        """Return the frequency of a curve that is no gate."""
        if isinstance(curve, Source):
            return np.array([curve.frequency(times), curve.frequency_floor(times)])
        if isinstance(curve, Ordered):
            event, other = curve.inputs
            counts = curve.given(self._solver.log_values(other, times))
            return self.of(event, times, integrates) * np.exp(counts[0])
        if isinstance(curve, Sum) and integrates:
            return self._integrated(curve, times)
        return self._derivative(curve, times)

    def _derivative(self, curve: Curve, times: Floats) -> Floats:
        self.has_derivatives = True
        measure = self._solver.measure(curve)
        points, since_break = _clear_of_breaks(np.maximum(times, _JUST_AFTER_ZERO), measure.breaks)
        density = np.exp(measure.log_density(points))
        smaller_tail = np.exp(measure.log_values(points).min(axis=0))
        rounding = _DERIVATIVE_ROUNDING * smaller_tail / points * (times > 0)
        rounding += _ROUNDING_NEAR_A_BREAK * (smaller_tail + density * points) / since_break
        return np.where((times >= curve.start) & (times < curve.end), [density, rounding], 0)

    def _integrated(self, curve: Sum, times: Floats) -> Floats:
        """Return the density of a sum by quadrature.

        It is that of the cause convolved with the delay, plus that of the delay after each jump of
        the cause.
        """
        solver = self._solver

        def log_cause(owner: Floats, s: Floats, y: Floats) -> Floats:
            return log(self.of(curve.cause, y.ravel(), integrates=False)[0]).reshape(1, *y.shape)

        cause = solver.measure(curve.cause)
        nothing = np.full((1, times.size), -np.inf)
        edges = cause.cuts[np.isfinite(cause.cuts)]
        logs, error = added_expectation(
            solver.measure(curve.delay), times, edges, log_cause, solver.accuracy.tolerance, nothing
        )
        density = np.exp(logs[0])
        for time, log_mass in cause.atoms:
            delayed = self.of(curve.delay, np.maximum(times - time, 0), integrates=False)[0]
            density += np.exp(log_mass) * np.where(times >= time, delayed, 0)
        return np.array(
            [density, error * density + self.of(curve.cause, times, integrates=False)[1]]
        )
