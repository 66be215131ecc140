"""How often an event begins, for each unit of time. Without repair that is the density of its time.

A monotone gate fails when an input fails while it is critical, so its frequency is the sum of those
of its inputs, each times its slope (Birnbaum's formula). A fixed delay passes on the frequency of
its cause. Any other curve that is tabulated has the derivative of its table. In a tail that
derivative loses its digits, so it is taken from two tables, and where they disagree the density is
integrated.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from faultflow.numerics.curves import table_slopes
from faultflow.numerics.curves.breaks import at_breaks, before_delay
from faultflow.numerics.curves.courses import SPIKE_WIDTH, CourseCurve
from faultflow.numerics.curves.curve import Curve, LawCurve, Source
from faultflow.numerics.curves.integrals import Ordered, added_expectation
from faultflow.numerics.curves.solver import TIGHTEST, Solver
from faultflow.numerics.curves.sums import Sum
from faultflow.support.arrays import Floats, log

_POWER = 1.001
"""Frequencies just after a pole that differ by more than this factor follow a power of time."""
_FINER = 1000
_ERROR_OF_FINE = 1 / 30
"""The error of the fine table is taken as this share of its distance from one `_FINER` times as
rough. That is an estimate with a wide margin, and no bound.
"""


def frequency(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the frequency of the root at each time, and its absolute error.

    NaN where the engines give none. Where it jumps, the value is that after the jump.
    """
    times = at_breaks(times, solver.breaks(solver.root))
    return _with_poles(solver, times, *_pointwise(solver, times, rtol))


def _pointwise(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the frequency and its error, with no regard to the poles of sources."""
    rough = _AtInstants(solver)
    values, floors = rough.of(solver.root, times, integrates=False)
    if rough.has_derivatives:
        tolerance = max(solver.accuracy.tolerance / _FINER, TIGHTEST)
        fine = _AtInstants(Solver(solver.root, replace(solver.accuracy, tolerance=tolerance)))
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
        rows = table_slopes.density(self._solver.measure(curve), times)
        return np.where((times >= curve.start) & (times < curve.end), rows, 0)

    def _integrated(self, curve: Sum, times: Floats) -> Floats:
        """Return the density of a sum by quadrature.

        It is that of the cause convolved with the delay, plus that of the delay after each jump of
        the cause.
        """
        solver = self._solver
        inputs = Frequencies(solver)

        def log_cause(owner: Floats, s: Floats, y: Floats) -> Floats:
            return log(inputs.of(curve.cause, y.ravel(), integrates=False)[0]).reshape(1, *y.shape)

        cause = solver.measure(curve.cause)
        nothing = np.full((1, times.size), -np.inf)
        edges = cause.cuts[np.isfinite(cause.cuts)]
        logs, error = added_expectation(
            solver.measure(curve.delay), times, edges, log_cause, solver.accuracy.tolerance, nothing
        )
        density = np.exp(logs[0])
        for time, log_mass in cause.atoms:
            delayed = inputs.of(curve.delay, np.maximum(times - time, 0), integrates=False)[0]
            density += np.exp(log_mass) * np.where(times >= time, delayed, 0)
        return np.array(
            [density, error * density + inputs.of(curve.cause, times, integrates=False)[1]]
        )


class _AtInstants(Frequencies):
    """Frequencies that are right at the breaks too, or else NaN. An integral has no need of that."""

    def own(self, curve: Curve, times: Floats, integrates: bool) -> Floats:
        if isinstance(curve, Source | Ordered):
            return super().own(curve, times, integrates)
        rows = np.full((2, times.size), np.nan)
        if isinstance(curve, Sum):
            for cause, delay in (curve.inputs, curve.inputs[::-1]):
                if isinstance(delay, LawCurve) and delay.start == delay.end:
                    rows = self._after_fixed_delay(cause, delay.start, times, integrates)
                    rounding = table_slopes.rounding_since_break(times, self._solver.breaks(curve))
                    rows[1] += rows[0] * rounding
                    break
        is_open = np.isnan(rows[0])
        if is_open.any():
            rows[:, is_open] = self._from_table(curve, times[is_open], integrates)
        return rows

    def _after_fixed_delay(
        self, cause: Curve, delay: float, times: Floats, integrates: bool
    ) -> Floats:
        """Return the frequency that a cause had a delay earlier, and NaN at its poles."""
        earlier = before_delay(times, delay, self._solver.breaks(cause))
        points = np.maximum(earlier, 0)
        rows = self.of(cause, points, integrates)
        for part in self._solver.layer(cause).frontier:
            if isinstance(part, Source):
                rows[:, part.is_unbounded(points)] = np.nan
        return np.where(earlier >= 0, rows, 0)

    def _from_table(self, curve: Curve, times: Floats, integrates: bool) -> Floats:
        rows = super().own(curve, times, integrates)
        measure = self._solver.measure(curve)
        is_sharp = table_slopes.is_sharp_break(times, measure.breaks)
        if is_sharp.any():
            rows[:, is_sharp] = table_slopes.density_after(measure, times[is_sharp])
        return rows
