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
from faultflow.numerics.curves.breaks import before_delay, snapped_to_breaks
from faultflow.numerics.curves.courses import SPIKE_WIDTH, CourseCurve
from faultflow.numerics.curves.curve import Curve, LawCurve, Source
from faultflow.numerics.curves.integrals import Ordered, added_expectation
from faultflow.numerics.curves.solver import TIGHTEST, Solver
from faultflow.numerics.curves.sums import Sum
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Bools, Floats, log
from faultflow.support.graphs import postorder

_POWER = 1.001
"""Frequencies just after a pole that differ by more than this factor follow a power of time."""
_NOTABLE_ROUNDING = 1e-12
"""A smaller relative rounding in the time since a break is within the error of any law."""
_FINER = 1000
_ERROR_OF_FINE = 1 / 30
"""The error of the fine table is taken as this share of its distance from one `_FINER` times as
rough. That is an estimate with a wide margin, and no bound.
"""


def frequency(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the frequency of the root at each time, and its absolute error.

    NaN where the engines give none. Where it jumps, the value is that after the jump.
    """
    times = snapped_to_breaks(times, solver.breaks(solver.root))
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
    rounding = table_slopes.rounding_since_break(times, solver.breaks(solver.root))
    is_near_a_break = rounding > _NOTABLE_ROUNDING
    if is_near_a_break.any():
        # A frequency that is steep there depends on the last digits of the time.
        near = times[is_near_a_break]
        now, later = (
            rough.of(solver.root, points, integrates=False)[0]
            for points in (near, near * (1 + SAME_TIME))
        )
        floors[is_near_a_break] += np.abs(later - now)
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
    if any(_may_inherit_a_pole(solver, part) for part in layer.frontier):
        has_pole = has_pole | (times == 0)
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


def _starts_with_a_pole(curve: Curve) -> bool:
    """True if a source anywhere beneath a curve has an infinite frequency at time 0."""
    beneath = postorder([curve], lambda part: part.inputs)
    return any(part.is_unbounded(np.zeros(1))[0] for part in beneath if isinstance(part, Source))


def _may_inherit_a_pole(solver: Solver, part: Curve) -> bool:
    """True if a curve that is no source starts steeply enough to have the pole of one beneath it."""
    if isinstance(part, Source):
        return False
    return solver.breaks(part).get(0.0, np.inf) <= 1 and _starts_with_a_pole(part)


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
    """Frequencies at the times asked for: at a break, the limit from later times, or else NaN.

    Integrands use the base class.
    """

    def of(self, root: Curve, times: Floats, integrates: bool) -> Floats:
        def own_if_critical(part: Curve) -> Floats:
            rows = self.own(part, times, integrates)
            if not isinstance(part, Source) and np.isnan(rows[0]).any():
                rows[:, self._is_not_critical(root, part, times)] = 0
            return rows

        return through_gates(self._solver, root, times, own_if_critical)

    def _is_not_critical(self, root: Curve, part: Curve, times: Floats) -> Bools:
        """Return where a part is not critical for a root, neither at the time nor just after it."""
        layer = self._solver.layer(root)
        now, soon = (
            layer.slopes(points, self._solver.at_frontier)[part]
            for points in (times, times * (1 + SPIKE_WIDTH))
        )
        return np.asarray((now == 0) & (soon == 0))

    def own(self, curve: Curve, times: Floats, integrates: bool) -> Floats:
        if isinstance(curve, Source | Ordered):
            return super().own(curve, times, integrates)
        rows = np.full((2, times.size), np.nan)
        if isinstance(curve, Sum):
            for cause, delay in (curve.inputs, curve.inputs[::-1]):
                if isinstance(delay, LawCurve) and delay.start == delay.end:
                    rows = self._after_fixed_delay(cause, delay.start, times, integrates)
                    break
        needs_table = np.isnan(rows[0])
        if needs_table.any():
            rows[:, needs_table] = self._from_table(curve, times[needs_table], integrates)
        return rows

    def _after_fixed_delay(
        self, cause: Curve, delay: float, times: Floats, integrates: bool
    ) -> Floats:
        """Return the frequency that a cause had a delay earlier, and NaN where it may have a pole."""
        earlier = before_delay(times, delay, self._solver.breaks(cause))
        points = np.maximum(earlier, 0)
        rows = self.of(cause, points, integrates)
        if (earlier == 0).any() and _starts_with_a_pole(cause):
            rows[:, earlier == 0] = np.nan
        return np.where(earlier >= 0, rows, 0)

    def _from_table(self, curve: Curve, times: Floats, integrates: bool) -> Floats:
        rows = super().own(curve, times, integrates)
        measure = self._solver.measure(curve)
        is_sharp = table_slopes.is_sharp_break(times, measure.breaks)
        if is_sharp.any():
            rows[:, is_sharp] = table_slopes.density_after(measure, times[is_sharp])
        return rows
