"""Curves whose value at a time is an integral over the time of one independent event."""

from abc import abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from faultflow.numerics.curves.breaks import (
    Breaks,
    merged,
    moved_before_jumps,
    snapped_to_breaks,
    summed,
)
from faultflow.numerics.curves.curve import Curve, Deferred, Source, Tables
from faultflow.numerics.curves.measures import DurationMeasure
from faultflow.numerics.curves.quadrature import Integrand, integrate
from faultflow.numerics.curves.table import Table
from faultflow.numerics.curves.tabulation import tabulate
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import TINY, Floats, Ints, decimal

_FEW_TIMES = 64


def expectation(
    measure: DurationMeasure, times: Floats, edges: Floats, factor: Integrand, tolerance: float
) -> tuple[Floats, float]:
    """Return log F and log (1 - F) of an event that needs another first, and the relative error.

    `factor` gives those two for a known time s of the other event, whose law is `measure`. `edges`
    are the values of t - s at which the factor may not be smooth, for all times or for each.
    """
    not_yet = np.array([np.full(times.size, -np.inf), measure.log_values(times)[1]])
    return added_expectation(measure, times, edges, factor, tolerance, not_yet)


def added_expectation(
    measure: DurationMeasure,
    times: Floats,
    edges: Floats,
    factor: Integrand,
    tolerance: float,
    total: Floats,
) -> tuple[Floats, float]:
    """Add the expectation of a factor to the logarithms `total`, as for `expectation`."""

    def add_point(time: float, log_masses: Floats) -> None:
        owner = np.flatnonzero((times >= time) & (log_masses > -np.inf))
        if owner.size:
            left = times[owner] - time
            values = factor(owner, np.full((owner.size, 1), time), left[:, None])[:, :, 0]
            total[:, owner] = np.logaddexp(total[:, owner], values + log_masses[owner])

    for time, log_mass in measure.atoms:
        add_point(time, np.full(times.size, log_mass))
    if not measure.cuts.size:
        return total, 0.0
    rows = np.broadcast_to(edges, (times.size, edges.shape[-1]))
    intervals, skipped = measure.intervals(times, np.column_stack([np.zeros(times.size), rows]))
    add_point(TINY, skipped)
    return integrate(factor, measure.log_density, intervals, total, tolerance)


class Computed(Source):
    """A curve that is integrated at the times asked for while they are few, and else tabulated.

    Its error allows in advance for an integral, a table and rounding, and grows if they exceed
    that.
    """

    def __init__(
        self,
        curve: Curve,
        compute: Callable[[Floats], tuple[Floats, float]],
        breaks: Breaks,
        error: float,
        tables: Tables,
    ) -> None:
        self.start = curve.start
        self.end = curve.end
        self.breaks = breaks
        self._compute = compute
        self._accuracy = tables.accuracy
        self._table: Table | None = None
        self.error = self._inherited = error + 6 * tables.accuracy.tolerance

    def log_values(self, times: Floats) -> Floats:
        if self._table is None and times.size <= _FEW_TIMES:
            return self._integrated(times)
        if self._table is None:
            ends = (self.start, self.end)
            self._table = tabulate(self._integrated, self.breaks, ends, self._accuracy, 0)
            self.error = max(
                self.error, self._inherited + self._table.error - 4 * self._accuracy.tolerance
            )
        return self._table(times)

    def features(self, horizon: float) -> Iterable[float]:
        return self._table.features(horizon) if self._table else ()

    def _integrated(self, times: Floats) -> Floats:
        values, error = self._compute(moved_before_jumps(times, self.breaks))
        self.error = max(self.error, self._inherited + error - self._accuracy.tolerance)
        return np.minimum(values, 0)


class _Pair(Deferred):
    """An event that needs its first input, and whose second input is independent of that."""

    def __init__(self, first: Curve, second: Curve) -> None:
        self.inputs = (first, second)
        self.start = first.start

    def bound(self, tables: Tables) -> Source:
        first, second = self.inputs
        measure = tables.measure(first)
        own = tables.breaks(second)
        points = np.array([*own, *tables.landmarks(second)])

        def factor(owner: Ints, s: Floats, y: Floats) -> Floats:
            ages = self._age_of_second(s, y)
            if measure.atoms:
                # After a fixed time, the age can miss a break of the second input by rounding.
                ages = np.where(
                    measure.is_atom(s), snapped_to_breaks(ages, own, SAME_TIME * (s + y)), ages
                )
            return self.given(tables.log_values(second, ages.ravel()).reshape(2, *ages.shape))

        def compute(times: Floats) -> tuple[Floats, float]:
            times = snapped_to_breaks(times, measure.breaks)
            edges = self._edges(times[:, None], points)
            return expectation(measure, times, edges, factor, tables.accuracy.tolerance)

        breaks = self._breaks(measure.breaks, own, tables.accuracy.horizon)
        return Computed(self, compute, breaks, measure.error + tables.error(second), tables)

    @abstractmethod
    def _age_of_second(self, s: Floats, y: Floats) -> Floats:
        """Return the time at which the second input counts, if the first came at s and y ago."""

    def given(self, second: Floats) -> Floats:
        """Return log F and log (1 - F) once the first has come, from the second's at that time."""
        return second

    @abstractmethod
    def _edges(self, times: Floats, points: Floats) -> Floats:
        """Return the values of y at which the second input's time meets one of some points."""

    @abstractmethod
    def _breaks(self, first: Breaks, second: Breaks, horizon: float) -> Breaks:
        """Return the breaks of the event, from those of its inputs."""


class Ordered(_Pair):
    """The first input's event, if the second's has come before it (`wanted`) or else has not.

    The two never tie.
    """

    def __init__(self, event: Curve, other: Curve, wanted: bool) -> None:
        super().__init__(event, other)
        self._wanted = wanted
        self.start = max(event.start, other.start) if wanted else event.start

    def comes_surely(self, inputs: list[bool]) -> bool:
        event, other = self.inputs
        return inputs[0] and (
            other.end <= event.start if self._wanted else event.end <= other.start
        )

    def reach(self, inputs: list[float]) -> float:
        return inputs[0]

    def _age_of_second(self, s: Floats, y: Floats) -> Floats:
        return s

    def given(self, second: Floats) -> Floats:
        return second if self._wanted else second[::-1]

    def _edges(self, times: Floats, points: Floats) -> Floats:
        return times - points

    def _breaks(self, first: Breaks, second: Breaks, horizon: float) -> Breaks:
        return merged([first, {time: order + 1 for time, order in second.items()}])


class Standby(_Pair):
    """A primary and then a spare, which ages at the given speed until the primary has failed."""

    def __init__(self, primary: Curve, spare: Curve, speed: float) -> None:
        super().__init__(primary, spare)
        self._speed = speed
        self.start = decimal(
            max(primary.start, spare.start + (1 - speed) * min(primary.start, 1e300))
            if speed <= 1
            else primary.start
        )
        self.end = (
            decimal(max(primary.end, spare.end + (1 - speed) * primary.end))
            if speed < 1
            else np.inf
        )

    def reach(self, inputs: list[float]) -> float:
        return sum(inputs)

    def _age_of_second(self, s: Floats, y: Floats) -> Floats:
        return self._speed * s + y

    def _edges(self, times: Floats, points: Floats) -> Floats:
        return (points - self._speed * times) / (1 - self._speed)

    def _breaks(self, first: Breaks, second: Breaks, horizon: float) -> Breaks:
        scaled = {(1 - self._speed) * time: order for time, order in first.items()}
        crossings = {time / self._speed: order + 1 for time, order in second.items()}
        found = merged([first, summed(scaled, second, horizon), crossings])
        return {time: order for time, order in found.items() if time >= 0}
