"""What follows for one unit without schedules from one of its cycles (the renewal-reward theorem),
and its time to first failure when it is replaced.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Law
from faultflow.numerics.curves.curve import TAIL, Source
from faultflow.numerics.renewal.kernels import Kernel
from faultflow.numerics.renewal.unit import INSTANT, Replacement, Unit
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Floats, log

_QUADRATURE_ERROR = 1e-10
_MOST_KINKS = 2000


class LongRun(NamedTuple):
    down: float
    up: float
    failing: float
    planned: float
    """These two are for each unit of time."""
    error: float
    """Relative."""


def mean_up_to(life: Law, age: float) -> float:
    """The mean of a life that is cut short at an age."""
    return life.mean if age == math.inf else float(Kernel(life, age, age).rule()[1][1].sum())


def long_run_of(unit: Unit) -> LongRun:
    """For a unit whose faults show at once."""
    age, _, takes = unit.replacement
    fails, lasts = (1.0, 0.0)
    if age < math.inf:
        fails, lasts = np.exp(unit.life.log_values(np.array([age]))[:, 0]).tolist()
    if unit.repair is None and fails:
        return LongRun(1.0, 0.0, 0.0, 0.0, 0.0)
    up = mean_up_to(unit.life, age)
    down = fails * (unit.repair or INSTANT).mean + lasts * takes.mean
    cycle = up + down
    return LongRun(down / cycle, up / cycle, fails / cycle, lasts / cycle, _QUADRATURE_ERROR)


class ReplacedLife(Source):
    """The time until a unit that is replaced first goes down.

    Until then, replacement by age and by the calendar are the same. After n of them, the survival
    is S(period)^n S(the rest). One that takes time is itself the first outage.
    """

    error = 1e-12

    def __init__(self, life: Law, replacement: Replacement) -> None:
        self._life = life
        self._period = min(replacement.age, replacement.period)
        self._log_down, self._log_up = life.log_values(np.array([self._period]))[:, 0].tolist()
        if replacement.takes != INSTANT:
            self._log_down = 0.0
            self._log_up = -math.inf
        self.start = min(life.support[0], self._period) if self._log_up < 0 else math.inf
        self.end = min(life.support[1], self._period) if self._log_up == -math.inf else math.inf
        self.breaks = {time: order for time, order in life.breaks.items() if time <= self._period}
        self.breaks[self._period] = 1.0 if self.end == math.inf else 0.0
        if self._log_up < 0 and self.end == math.inf:
            within = list(self.breaks.items())
            for cycle in range(
                1, int(min(math.log(TAIL) / self._log_up, _MOST_KINKS // len(within)))
            ):
                self.breaks |= {cycle * self._period + time: min(o, 1) for time, o in within}

    def _split(self, times: Floats) -> tuple[Floats, Floats]:
        """The log survival of the whole periods, and the time since."""
        cycles = np.floor(times * (1 + SAME_TIME) / self._period)
        survived = np.multiply(cycles, self._log_up, 0 * times, where=cycles > 0)
        return survived, np.maximum(times - cycles * self._period, 0)

    def log_values(self, times: Floats) -> Floats:
        survived, since = self._split(times)
        down, up = self._life.log_values(since)
        return np.array([np.logaddexp(log(-np.expm1(survived)), survived + down), survived + up])

    def frequency(self, times: Floats) -> Floats:
        survived, since = self._split(times)
        return np.exp(survived) * self._life.pdf(since)

    def features(self, horizon: float) -> Iterable[float]:
        return self._period * np.arange(min(horizon / self._period, 100 * _MOST_KINKS))

    @cached_property
    def mean(self) -> tuple[float, float]:  # type: ignore[override]
        if self._log_down == -math.inf:
            return math.inf, 0.0
        value = mean_up_to(self._life, self._period) / math.exp(self._log_down)
        return value, _QUADRATURE_ERROR * value

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self._log_up < 0

    def reach(self, inputs: list[float]) -> float:
        return min(self.end, self._period * (1 + math.log(TAIL) / self._log_up))
