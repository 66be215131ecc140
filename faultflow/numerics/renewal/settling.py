"""The periodic long run of a unit that is replaced, by following it until each period is alike.

A small change from one period to the next does not show that the long run has come: it may go on
for a billion periods. So the laws must also show that the unit has forgotten its start.
"""

import math
from collections.abc import Iterable

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.errors import LimitError
from faultflow.numerics.curves.courses import Course, Onsets, Spikes, Values
from faultflow.numerics.renewal.kernels import Kernel
from faultflow.numerics.renewal.marching import Marching
from faultflow.numerics.renewal.unit import INSTANT, Unit
from faultflow.numerics.schedules import SAME_TIME, ratio_of
from faultflow.support.arrays import TINY, Floats, selected

_MOST_PERIODS = 400
_FEW_SPANS = 5
"""A unit whose phase hardly fades is settled after so many times its memory, or else never."""
_PROBES = (np.arange(48) + 0.382) / 48
"""The phases at which two periods are compared. The offset keeps them off any round time."""
_ROUNDING = 1e-14
"""A relative change below this cannot be seen."""
_MARGIN = 10
"""The change that is still allowed, as a multiple of the tolerance of the curves."""
_OUTAGE_MARGIN = 100
"""The same for the part of the outages that is yet to come, which is known and not estimated."""
_SLOWEST_SEEN = 0.99
"""The most that a ratio of two changes is taken for, since changes near the tolerance are noise."""
_AT_THE_START = 1e-9


class SettledMarching(Course):
    """The course over one late period. What later periods could still change enters the error."""

    def __init__(self, unit: Unit, period: float, tolerance: float) -> None:
        self._course = Marching(unit.settled(), np.array([period]), tolerance)
        outages = (unit.repair or INSTANT, unit.replacement.takes)
        span = int(self._memory(unit) / period) + 1
        fading = self._fading(unit, period)
        allowed = _MARGIN * tolerance
        earlier_state = None
        changes: list[float] = []
        hardly_fades = fading * _MOST_PERIODS < 1
        most_periods = min(_FEW_SPANS * span, _MOST_PERIODS) if hardly_fades else _MOST_PERIODS
        for done in range(most_periods):
            self._start = done * period
            state = self._state(period)
            if earlier_state is not None:
                scale = state.mean(axis=1, keepdims=True) + TINY
                changes.append(float((np.abs(state - earlier_state) / scale).max()))
            earlier_state = state
            if len(changes) < 2 * span:
                continue
            self._drift = self._changes_to_come(changes, span, fading, allowed)
            if self._drift > span * allowed:
                continue
            unseen = max(_share_beyond(law, self._start) for law in outages)
            if unseen <= _OUTAGE_MARGIN * tolerance:
                self._drift += unseen
                return
        raise LimitError(f"the long run has not settled after {most_periods} periods")

    def _state(self, period: float) -> Floats:
        """Return rows of values over the latest period, by which to compare it with another."""
        values = self._course.at(self._start + period * _PROBES)
        counts = np.diff(self._course.counts(self._start + np.array([0, period])), axis=1)
        return np.array([values.down, values.rate, *np.repeat(counts, _PROBES.size, 1)])

    @staticmethod
    def _memory(unit: Unit) -> float:
        """Return for how long equal periods may only mean that nothing has happened yet."""
        age, period, takes = unit.replacement
        laws = (unit.repair or takes, takes)
        return min(age, period) + max(float(law.quantile(np.array([0.999]))[0]) for law in laws)

    @staticmethod
    def _fading(unit: Unit, period: float) -> float:
        """Return the rate, for each period, at which the phase of replacements by age is lost.

        It is infinite where there is no such phase, or where it stays the same for good.
        """
        age, _, takes = unit.replacement
        if age == math.inf:
            return math.inf
        cycle = age + takes.mean
        never_fails = unit.life.support[0] >= age
        is_locked = isinstance(takes, Dirac) and ratio_of(period, cycle).denominator == 1
        if never_fails and (is_locked or takes == INSTANT):
            return math.inf
        return _phase_lost(unit.life, age, takes) * period / cycle

    @staticmethod
    def _changes_to_come(changes: list[float], span: int, fading: float, allowed: float) -> float:
        """Return the sum of all later changes, which shrink no faster than the phase fades."""
        recent = max(*changes[-span:], _ROUNDING)
        earlier = max(changes[-2 * span : -span])
        is_noise = recent <= allowed / 3 or not earlier
        shrinking = 1 if is_noise else 1 - min(recent / earlier, _SLOWEST_SEEN)
        if math.exp(-fading * len(changes)) > allowed:
            shrinking = min(shrinking, -math.expm1(-fading * span))
        return span * recent / shrinking if shrinking else math.inf

    def at(self, times: Floats) -> Values:
        values = self._course.at(self._start + times)
        return values._replace(
            down_error=values.down_error + self._drift * values.down,
            rate_error=values.rate_error + self._drift * values.rate,
        )

    def counts(self, times: Floats) -> Floats:
        return self._course.counts(self._start + times)

    def features(self, horizon: float) -> Iterable[float]:
        return [time - self._start for time in self._course.features(self._start + horizon)]

    def spikes(self, horizon: float) -> Spikes:
        found = self._course.spikes(self._start + horizon)
        is_within = found.starts * (1 + SAME_TIME) >= self._start
        starts, ends = np.maximum(np.array([found.starts, found.ends]) - self._start, 0)
        return selected(found._replace(starts=starts, ends=ends), is_within)

    def down_before_tests(self, times: Floats) -> Floats:
        return self._course.down_before_tests(self._start + times)

    def onsets(self, horizon: float) -> Onsets:
        found = self._course.onsets(self._start + horizon)
        times = found.times - self._start
        # One at the start, to within rounding, belongs to the end of the period before.
        return selected(found._replace(times=times), times > _AT_THE_START * horizon)


def _rule(law: Law) -> tuple[Floats, Floats]:
    """Return quadrature nodes for a law, and their masses."""
    if isinstance(law, Dirac):
        return np.array([law.value]), np.ones(1)
    kernel = Kernel(law, np.inf, law.mean)
    kernel.halve(3)  # The function that is averaged varies too.
    times, (masses, _) = kernel.rule()
    return times, masses / masses.sum()


def _phase_lost(life: Law, age: float, takes: Law) -> float:
    """Return the share of its phase that a unit loses in one cycle of replacement by age.

    A failure loses it. Otherwise it fades as the characteristic function of the cycle at its own
    frequency (Feller, An Introduction to Probability Theory, volume 2, chapter XI).
    """
    times, masses = _rule(takes)
    waves = np.exp(2j * math.pi * (times - takes.mean) / (age + takes.mean))
    blurred = max(1 - abs(complex(waves @ masses)), 0)
    return float(life.cdf(age)) + float(life.sf(age)) * blurred


def _share_beyond(law: Law, time: float) -> float:
    """Return the share of a law's mean that lies beyond a time: E[(T - time)+] / E[T]."""
    if not law.mean:
        return 0.0
    times, masses = _rule(law)
    return float(np.maximum(times - time, 0) @ masses) / law.mean
