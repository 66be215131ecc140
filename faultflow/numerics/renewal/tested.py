"""A hidden fault with proof tests and any laws, by a discrete renewal equation.

A repair starts only at a test. If d(j) is the probability of that at test j, then the mass that
fails between two later tests is the sum over j of d(j) times the probability that a repair and a
life end in that interval. That mass waits for a test that is thorough enough, which gives the next
d. Source: Vaurio (1995), Unavailability analysis of periodically tested standby components.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from faultflow import limits
from faultflow.numerics import markov
from faultflow.numerics.curves.courses import SPIKE_WIDTH, Course, Spikes, Values
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.renewal.ageing import EndedBy, Turned
from faultflow.numerics.renewal.cycles import (
    DENSITY,
    REPAIRING,
    WORKING,
    Cycle,
    Folded,
    LifeAlone,
    cycle_of,
)
from faultflow.numerics.renewal.panels import ERROR, VALUE
from faultflow.numerics.renewal.unit import INSTANT, Unit, depths
from faultflow.numerics.schedules import (
    SAME_TIME,
    count_reached,
    elapsed_since,
    instants_of,
    masses_at,
    snapped,
)
from faultflow.support.arrays import Floats, Ints, slices

_FAILED = WORKING + 1
"""The row after those of a cycle: the mass that has failed since the latest test."""
_TERMS_AT_A_TIME = 400_000
_WORK_OF_A_TERM = 100
"""Each test is looked at from about so many times in each later interval."""


def _weighted(terms: Floats, masses: Floats) -> Floats:
    """Sum the last axis, with weights. Both have a column for the value and one for its error."""
    values = terms[..., VALUE, :, :]
    error = terms[..., ERROR, :, :] @ masses[:, VALUE] + values @ masses[:, ERROR]
    return np.stack([values @ masses[:, VALUE], error], axis=-2)


class _Tests(Course):
    """What the course from a new start has in common with the periodic one."""

    _cycle: Cycle
    _terms_of_a_test = 1

    def __init__(self, unit: Unit, horizon: float) -> None:
        self._instants, due = instants_of(unit.schedules, horizon)
        work = self._instants.size**2 * _WORK_OF_A_TERM
        limits.require(work, limits.RENEWAL_WORK, "terms in a renewal equation")
        coverages, self._shares = depths(unit.tests)
        best = (due * [test.coverage for test in unit.tests]).max(axis=1)
        self._finds = coverages <= best[:, None]
        """Whether the tests of each instant find the faults of each depth."""
        self._starts = np.append(0.0, self._instants)
        self._is_mended_at_once = (unit.repair or INSTANT) == INSTANT
        self._found = np.zeros((self._instants.size, 2))
        self._waiting = np.zeros((self._starts.size, 2))
        """The mass that is still hidden at the start of each interval."""
        gaps = np.diff(self._starts)
        self._shortest = float(gaps[gaps > 0].min(initial=horizon or 1))

    def _lags(self, intervals: Ints) -> Floats:
        """Return the time from each test to the start of each interval; -1 for one yet to come."""
        lags = self._starts[intervals, None] - self._instants
        return np.where(np.arange(self._instants.size) < intervals[:, None], lags, -1)

    def _intervals(self, times: Floats) -> Ints:
        return count_reached(self._instants, times)

    def _clock(self, times: Floats) -> Floats:
        """Return the size of the numbers from which each time's lags are computed."""
        return np.maximum(times, self._shortest)

    def _poles(self) -> Floats:
        """Return the times just after which the rate of failures may have no bound."""
        return np.add.outer(self._instants, self._cycle.poles()).ravel()

    def _failed(self, times: Floats) -> Floats:
        """Return the mass that has failed since the last test before each time."""
        return self._summed(times)[0][_FAILED, VALUE]

    def spikes(self, horizon: float) -> Spikes:
        poles = np.unique(self._poles())
        is_distinct = np.diff(poles, prepend=-np.inf) > SAME_TIME * self._clock(poles)
        starts = poles[is_distinct & (poles <= horizon * (1 + SAME_TIME))]
        if not starts.size:
            return super().spikes(horizon)
        next_tests = np.append(self._instants, np.inf)[self._intervals(starts)]
        room = np.minimum(next_tests, np.append(starts[1:], np.inf)) - starts
        ends = starts + np.minimum(SPIKE_WIDTH * self._clock(starts), room / 2)
        masses = np.maximum(self._failed(ends) - self._failed(starts), 0)
        return Spikes(starts, ends, masses, masses, SAME_TIME * self._clock(starts))

    @cached_property
    def _exact_lags(self) -> list[Floats]:
        """The lags that must not be missed by rounding. The poles come last, to take precedence."""
        kinds = self._cycle.features(self._shortest), self._cycle.poles()
        return [np.unique(exact) for exact in kinds if exact]

    def _after_tests(self, intervals: Ints, elapsed: Floats) -> Floats:
        """Return what follows from a repair at each test, at a time into each of some intervals.

        The result is indexed by row, column, time and test. The rows are those of a cycle, and
        `_FAILED`.
        """
        lags = self._lags(intervals)
        is_past = lags >= 0
        starts = lags[is_past]
        ends = (lags + elapsed[:, None])[is_past]
        clocks = self._clock(self._starts[intervals] + elapsed)[is_past.nonzero()[0]]
        for exact in self._exact_lags:
            starts = snapped(starts, exact, SAME_TIME * clocks)
            ends = snapped(ends, exact, SAME_TIME * clocks)
        terms = np.zeros((_FAILED + 1, 2, *lags.shape))
        if starts.size:
            terms[:_FAILED, :, is_past] = self._cycle.at(ends)
            terms[_FAILED][:, is_past] = self._cycle.between(starts, ends)
        return terms

    def _summed(self, times: Floats) -> tuple[Floats, Ints, Floats]:
        """Return the rows summed over all tests; and each time's interval, and how far into it."""
        intervals = self._intervals(times)
        elapsed = elapsed_since(self._starts[intervals], times)
        size = _TERMS_AT_A_TIME // (self._instants.size * self._terms_of_a_test + 1) + 1
        parts = [
            _weighted(self._after_tests(intervals[batch], elapsed[batch]), self._found)
            for batch in slices(times.size, size)
        ]
        return np.concatenate(parts, axis=-1), intervals, elapsed

    def _values(self, rows: Floats, intervals: Ints, up: Floats | None) -> Values:
        down, down_error = rows[REPAIRING] + rows[_FAILED] + self._waiting[intervals].T
        rate, rate_error = rows[DENSITY]
        up = np.maximum(1 - down, 0) if up is None else up
        return Values(down, up, rate, rate, down_error, rate_error)

    def _test(self, at: int, hidden: Floats, failed: Floats) -> Floats:
        """Return what a test finds, and update `hidden`, the mass that waits at each depth."""
        hidden += self._shares[:, None] * failed
        found = hidden[self._finds[at]].sum(axis=0)
        hidden[self._finds[at]] = 0
        self._waiting[at + 1] = hidden.sum(axis=0)
        return found

    def down_before_tests(self, times: Floats) -> Floats:
        found = masses_at(times, self._instants, self._found[:, VALUE])
        return self.at(times).down + found * self._is_mended_at_once

    def counts(self, times: Floats) -> Floats:
        repairs = np.append(0, np.cumsum(self._found[:, VALUE]))[self._intervals(times)]
        return np.array([repairs, 0 * times])

    def features(self, horizon: float) -> Iterable[float]:
        later = np.add.outer(self._starts, [0, *self._cycle.features(horizon)])
        return np.unique(later).tolist()


class Tested(_Tests):
    """The course of a tested unit that is new at time 0, up to a horizon."""

    def __init__(self, unit: Unit, horizon: float, tolerance: float) -> None:
        super().__init__(unit, horizon)
        self._first = LifeAlone(unit.life)
        self._first_breaks = sorted(unit.life.breaks)
        self._cycle = cycle_of(unit.life, unit.repair or INSTANT, self._shortest, tolerance)
        hidden = np.zeros((self._shares.size, 2))
        firsts = self._first.between(self._starts[:-1], self._instants)
        for at, gap in enumerate(np.diff(self._starts)):
            terms = self._after_tests(np.array([at]), np.array([gap]))
            failed = firsts[:, at] + _weighted(terms[_FAILED], self._found)[:, 0]
            self._found[at] = self._test(at, hidden, failed)

    def at(self, times: Floats) -> Values:
        rows, intervals, elapsed = self._summed(times)
        starts = self._starts[intervals]
        rows[:_FAILED] += self._first.at(snapped(times, self._first_breaks))
        rows[_FAILED] += self._first.between(starts, starts + elapsed)
        return self._values(rows, intervals, rows[WORKING, VALUE])

    def _poles(self) -> Floats:
        return np.append(super()._poles(), self._first.poles())

    def _failed(self, times: Floats) -> Floats:
        since = self._starts[self._intervals(times)]
        first = self._first.between(since, np.where(elapsed_since(since, times), times, since))
        return super()._failed(times) + first[VALUE]

    def features(self, horizon: float) -> Iterable[float]:
        return [*super().features(horizon), *self._first.features(horizon)]


class SettledTests(_Tests):
    """The course of a tested unit over one period of the long run. Some test must find every fault.

    A unit that is replaced by age comes with its `turns`, as `ageing.turns_of` gives them.
    """

    def __init__(
        self, unit: Unit, period: float, tolerance: float, turns: Floats | None = None
    ) -> None:
        super().__init__(unit.settled(), period)
        self._period = period
        repair = unit.repair or INSTANT
        age = unit.replacement.age
        life = unit.life if turns is None else EndedBy(unit.life, age)
        cycle = cycle_of(life, repair, self._shortest, tolerance)
        folded = Folded(cycle, life, repair, period, tolerance)
        self._cycle = folded if turns is None else Turned(folded, turns, period)
        mean_life = life.mean
        self._replacements_for_a_repair = 0.0
        if turns is not None:
            self._replacements_for_a_repair = float(unit.life.sf(age) / unit.life.cdf(age))
            mean_life += age * self._replacements_for_a_repair
            self._terms_of_a_test = turns.shape[1]
        count = self._instants.size
        gaps = np.diff(self._starts, append=period)
        masses = self._after_tests(np.arange(count + 1), np.maximum(gaps, 0))[_FAILED]
        masses[:, 0] += masses[:, -1]
        self._balance(masses[:, :-1])

        # So far there is one repair in each period. The mean length of a cycle sets their number.
        def hidden(times: Floats) -> tuple[Floats, Floats]:
            rows, intervals, _ = self._summed(times)
            total = rows[_FAILED] + self._waiting[intervals].T
            return total[:1], total[1:]

        wait, error = np.ravel(
            integrals(hidden, self.features(period), np.array([period]), tolerance)
        )
        length = mean_life + repair.mean + wait
        for array in (self._found, self._waiting):
            array[:, ERROR] += array[:, VALUE] * error / length
            array *= period / length

    def _lags(self, intervals: Ints) -> Floats:
        lags = self._starts[intervals, None] - self._instants
        is_past = np.arange(self._instants.size) < intervals[:, None]
        return np.maximum(np.where(is_past, lags, lags + self._period), 0)

    def _clock(self, times: Floats) -> Floats:
        return np.full(times.shape, self._period)

    def _poles(self) -> Floats:
        phases = super()._poles() % self._period
        is_whole = np.minimum(phases, self._period - phases) <= SAME_TIME * self._period
        phases[is_whole] = 0
        # The end of the period is its start, and is reached from the side before the pole.
        return np.append(phases, np.full(int(is_whole.any()), self._period))

    def counts(self, times: Floats) -> Floats:
        """Return the counts, with replacements spread evenly, as only their number is used."""
        repairs, _ = super().counts(times)
        in_a_period = self._found[:, VALUE].sum() * self._replacements_for_a_repair
        return np.array([repairs, in_a_period * times / self._period])

    def features(self, horizon: float) -> Iterable[float]:
        later = np.add.outer(self._instants, [0, *self._cycle.features(horizon)])
        return np.unique(np.append(self._instants, later % self._period)).tolist()

    def _balance(self, masses: Floats) -> None:
        """Find the share of the repairs that starts at each test, and the mass that waits after it.

        `masses` go from each test to the interval before each, indexed by column, interval and
        test.
        """
        count = self._instants.size
        onward = np.zeros((count, count))
        for share, finds in zip(self._shares, self._finds.T):
            if share:
                thorough = np.flatnonzero(finds)
                finder = thorough[thorough.searchsorted(np.arange(count)) % thorough.size]
                np.add.at(onward, finder, share * masses[VALUE])
        chain = markov.Chain.of_matrix(onward.T, np.full(count, 1 / count))
        shares = markov.long_run(chain)
        lost = float(masses[ERROR].sum(axis=0) @ shares)
        self._found = np.outer(shares, [1, lost + markov.long_run_error(chain, shares)])
        failed = _weighted(masses, self._found)
        hidden = np.zeros((self._shares.size, 2))
        for at in [*range(count)] * 2:
            self._test(at, hidden, failed[:, at])
        # The first interval continues the last, which the period's end has cut in two.
        rest = np.array([max(self._period - self._starts[-1], 0)])
        carried = _weighted(self._after_tests(np.array([count]), rest)[_FAILED], self._found)[:, 0]
        self._waiting[0] = self._waiting[-1] + carried

    def at(self, times: Floats) -> Values:
        rows, intervals, _ = self._summed(times)
        return self._values(rows, intervals, None)
