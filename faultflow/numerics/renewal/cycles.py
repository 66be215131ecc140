"""What follows a test that finds a fault: the repair, and then one life until the next failure."""

import math
from itertools import product
from typing import Protocol

import numpy as np

from faultflow import limits
from faultflow.distributions import Law
from faultflow.distributions.law import mass_between
from faultflow.numerics.curves.curve import steep_rise
from faultflow.numerics.renewal.agenda import Stream
from faultflow.numerics.renewal.equations import FAILING, UP
from faultflow.numerics.renewal.marching import Marching
from faultflow.numerics.renewal.panels import ERROR, VALUE, fitted_history
from faultflow.numerics.renewal.unit import INSTANT, Unit
from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.support.arrays import A_FEW_ROUNDINGS, Floats

DENSITY, REPAIRING, WORKING = range(3)
"""The rows of a cycle."""
_SHORT = 1e-6
"""Over an interval below this share of its time, a difference would lose more than a midpoint."""
_LOST_BY_A_DIFFERENCE = 1e-12
"""The most that rounding changes a difference of two probabilities."""
_DIRECT_TERMS = 400
"""A smooth life is summed over so many periods term by term, and beyond them as an integral."""
_ROUNDING = 1e-14
"""The relative error of a law's values, from an exponential of a logarithm of some tens."""
_TAILS_OF_REPAIR = 0.5, 1e-3, 1e-9
"""The course may change where so many of the repairs still go on."""
_NEVER = 1e-18
"""Lives and repairs are cut off at the length that they exceed with this probability."""
_AT_AN_END = 1e-9
"""A kink within this share of the period from its ends needs no cut of its own."""


class Cycle(Protocol):
    """The time from a test that finds a fault to the next failure.

    Results have a column for the value and one for its error, before the axis of the times.
    """

    def at(self, times: Floats) -> Floats:
        """Return rows: the density of the next failure, and the chances of repair and work."""

    def between(self, starts: Floats, ends: Floats) -> Floats:
        """Return the probability that the next failure falls in each interval."""

    def features(self, horizon: float) -> list[float]:
        """Return the breaks, and times near which the density changes fast."""

    def poles(self) -> list[float]:
        """Return the times just after which the density has no bound, in order."""


def cycle_of(life: Law, repair: Law, shortest: float, tolerance: float) -> Cycle:
    """Return the cycle of a repair and a life. `shortest` is the least time between tests."""
    return (
        LifeAlone(life) if repair == INSTANT else RepairAndLife(life, repair, shortest, tolerance)
    )


def _with_error(values: Floats) -> Floats:
    return np.array([values, _ROUNDING * values])


def _by_midpoint_where_short(cycle: Cycle, starts: Floats, ends: Floats, masses: Floats) -> Floats:
    """Return the masses of some intervals, with those of very short ones from the density."""
    masses[:, ends <= starts] = 0
    short = np.flatnonzero((ends - starts < _SHORT * ends) & (ends > starts))
    if short.size:
        midpoint = cycle.at((starts + ends)[short] / 2)[DENSITY] * (ends - starts)[short]
        # Next to a pole the two differ by more than rounding, and the difference is the right one.
        is_smooth = np.abs(midpoint[VALUE] - masses[VALUE, short]) <= _LOST_BY_A_DIFFERENCE
        masses[:, short[is_smooth]] = midpoint[:, is_smooth]
    return np.abs(masses)


class LifeAlone:
    """The cycle of a unit that is as new at once."""

    def __init__(self, life: Law) -> None:
        self._life = life

    def at(self, times: Floats) -> Floats:
        density = self._life.pdf(times) * (times < self._life.support[1])
        return np.array([_with_error(row) for row in (density, 0 * times, self._life.sf(times))])

    def between(self, starts: Floats, ends: Floats) -> Floats:
        mass, size = mass_between(*(np.exp(self._life.log_values(at)) for at in (starts, ends)))
        masses = np.array([mass, _ROUNDING * size])
        return _by_midpoint_where_short(self, starts, ends, masses)

    def features(self, horizon: float) -> list[float]:
        return [*self._life.breaks, *steep_rise(self._life)]

    def poles(self) -> list[float]:
        return sorted(time for time, order in self._life.breaks.items() if 0 < order < 1)


class RepairAndLife:
    """The cycle of a unit whose repair takes time, as the solution of its renewal equations."""

    def __init__(self, life: Law, repair: Law, shortest: float, tolerance: float) -> None:
        self._repair = repair
        self._life = life
        self._course = Marching(Unit(life, repair), np.array([shortest]), tolerance, Stream.MENDING)

    def at(self, times: Floats) -> Floats:
        rows = self._course.rows(times)
        return np.array(
            [rows[FAILING], _with_error(self._repair.sf(times * (1 + SAME_TIME))), rows[UP]]
        )

    def between(self, starts: Floats, ends: Floats) -> Floats:
        self._course.reach(float(ends.max(initial=0)))
        before, after = (self._course.panels.integral(times, FAILING) for times in (starts, ends))
        masses = after - before
        masses[ERROR] += A_FEW_ROUNDINGS * after[VALUE]  # The rounding of the difference.
        return _by_midpoint_where_short(self, starts, ends, masses)

    def features(self, horizon: float) -> list[float]:
        ends = self._repair.outlasted(np.array(_TAILS_OF_REPAIR)).tolist()
        rises = LifeAlone(self._life).features(horizon)
        return [
            *ends,
            *(start + rise for start in (*self._repair.breaks, ends[0]) for rise in rises),
        ]

    def poles(self) -> list[float]:
        pairs = product(self._repair.breaks.items(), self._life.breaks.items())
        return sorted(start + age for (start, one), (age, other) in pairs if 0 < one + other < 1)


class Folded:
    """The sum of a cycle over all earlier periods: the terms at x, x + period, x + 2 period, ...

    A life far longer than the period would need too many. Its tail is then an integral, with the
    first correction of Euler and Maclaurin.
    """

    def __init__(
        self, cycle: Cycle, life: Law, repair: Law, period: float, tolerance: float
    ) -> None:
        self._cycle = cycle
        self._period = period
        early, late, last = life.outlasted(np.array([0.99, 0.01, _NEVER])).tolist()
        repaired = float(repair.outlasted(np.array([_NEVER]))[0])
        is_smooth = late - early > 100 * period and max(life.breaks) == 0
        last = min(last, _DIRECT_TERMS * period) if is_smooth else last
        self._terms = math.ceil((last + repaired) / period) + 4
        limits.require(self._terms, limits.SCHEDULED_INSTANTS, "periods in the life of a unit")
        kinks = (math.fmod(time, period) for time in cycle.features(period) if time > period)
        self._cuts = [
            period,
            *(time for time in kinks if _AT_AN_END < time / period < 1 - _AT_AN_END),
        ]
        last_pole = max(cycle.poles(), default=0)
        self._unfitted = math.floor(last_pole / period * (1 + SAME_TIME)) + 1
        """So many periods are summed term by term, since no series can follow a pole."""
        self._terms = max(self._terms, self._unfitted + 4)
        self._earlier = fitted_history(self._sum_of_earlier, self._cuts, tolerance)

    def _sum_of_earlier(self, times: Floats) -> Floats:
        """Return the density and the probability of repair, summed over the fitted periods."""
        lags = times + self._period * np.arange(self._unfitted, self._terms + 1)[:, None]
        terms = self._cycle.at(lags.ravel()).reshape(3, 2, *lags.shape)
        total = terms[:WORKING, :, :-1].sum(axis=2)
        beyond = self._cycle.at(lags[-1] - self._period / 2)[[REPAIRING, WORKING]].sum(axis=0)
        last = terms[DENSITY, VALUE, -4:]
        total[DENSITY] += beyond / self._period
        total[DENSITY, VALUE] += (last[-1] - last[-2]) / 24
        # The next correction is 17 / 5760 of the third difference, which this covers three times.
        total[DENSITY, ERROR] += np.abs(np.diff(last, 3, axis=0)[0]) / 100
        return total

    def at(self, times: Floats) -> Floats:
        """Return the rows of a cycle.

        The probability of work is that of the latest period alone.
        """
        rows = self._cycle.at(times)
        for earlier in range(1, self._unfitted):
            rows[:WORKING] += self._cycle.at(self._back(times, earlier))[:WORKING]
        rows[:WORKING] += np.abs(self._earlier(times))
        return rows

    def between(self, starts: Floats, ends: Floats) -> Floats:
        before, after = (self._earlier.integral(times, DENSITY) for times in (starts, ends))
        masses = self._cycle.between(starts, ends) + after - before
        for earlier in range(1, self._unfitted):
            masses += self._cycle.between(self._back(starts, earlier), self._back(ends, earlier))
        return _by_midpoint_where_short(self, starts, ends, masses)

    def _back(self, times: Floats, periods: int) -> Floats:
        """Return the lags from a test so many periods earlier."""
        lags = times + periods * self._period
        return snapped(lags, self._cycle.poles())

    def features(self, horizon: float) -> list[float]:
        return [*self._cycle.features(horizon), *self._cuts]

    def poles(self) -> list[float]:
        return sorted(time % self._period for time in self._cycle.poles())
