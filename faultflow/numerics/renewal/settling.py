"""The periodic long run of a unit that is replaced, by following it until each period is alike."""

from collections.abc import Iterable

import numpy as np

from faultflow.errors import LimitError
from faultflow.numerics.curves.courses import Course, Spikes, Values
from faultflow.numerics.renewal.marching import Marching
from faultflow.numerics.renewal.unit import Unit
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Floats

_MOST_PERIODS = 400
_PROBES = (np.arange(48) + 0.382) / 48


class SettledMarching(Course):
    """Over one period. What the periods still to come could change enters the error."""

    def __init__(self, unit: Unit, period: float, tolerance: float) -> None:
        self._course = Marching(unit.settled(), np.array([period]), tolerance)
        states: list[Floats] = []
        changes: list[float] = []
        for done in range(_MOST_PERIODS):
            self._start = done * period
            values = self._course.at(self._start + period * _PROBES)
            counts = np.diff(self._course.counts(self._start + np.array([0, period])), axis=1)
            states.append(np.array([values.down, values.rate, *np.repeat(counts, _PROBES.size, 1)]))
            if done:
                scale = states[-1].mean(axis=1, keepdims=True) + 1e-300
                changes.append(float((np.abs(states[-1] - states[-2]) / scale).max()))
            if self._is_settled(changes, 10 * tolerance, self._memory(unit) / period):
                return
        raise LimitError(f"the long run has not settled after {_MOST_PERIODS} periods")

    @staticmethod
    def _memory(unit: Unit) -> float:
        """For so long, equal periods may only mean that nothing has happened yet."""
        age, period, takes = unit.replacement
        laws = (unit.repair or takes, takes)
        return min(age, period) + max(float(law.quantile(np.array([0.999]))[0]) for law in laws)

    def _is_settled(self, changes: list[float], tolerance: float, memory: float) -> bool:
        """The changes shrink geometrically, so the rest of them can be summed."""
        span = int(memory) + 1
        if len(changes) < 2 * span:
            return False
        recent = max(changes[-span:])
        earlier = max(changes[-2 * span : -span])
        ratio = min(recent / earlier if earlier else 0, 0.99)
        self._drift = span * recent / (1 - ratio) if recent > tolerance / 3 else span * recent
        return self._drift <= span * tolerance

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
        found = np.array(self._course.spikes(self._start + horizon))
        found = found[:, found[0] * (1 + SAME_TIME) >= self._start]
        found[:2] = np.maximum(found[:2] - self._start, 0)
        return Spikes(*found)

    def onsets(self, horizon: float) -> Floats:
        found = self._course.onsets(self._start + horizon)
        found[0] -= self._start
        return found[:, found[0] > 1e-9 * horizon]
