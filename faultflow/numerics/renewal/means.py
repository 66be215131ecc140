"""What follows from one cycle of a unit, by the renewal-reward theorem.

That is the long run of a unit without schedules, and the time to first failure of one that is
replaced.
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
from faultflow.support.arrays import EPSILON, Floats, log

_MOST_KINKS = 2000


class CycleMeans(NamedTuple):
    """The shares of time down and up, and the failures and replacements for each unit of time."""

    down: float
    up: float
    failing: float
    planned: float
    error: float
    """The relative error of each."""


def mean_up_to(life: Law, age: float) -> tuple[float, float]:
    """Return the mean of a life that is cut short at an age, and its relative error.

    The mean is the integral of the survival. Its error is the change when the cells are halved,
    plus a bound on what lies beyond the cells, plus the error of the law itself.
    """
    if age == math.inf:
        return life.mean, life.evaluation_error
    kernel = Kernel(life, age, age)
    _, (_, rough) = kernel.rule()
    kernel.halve(1)
    _, (_, fine) = kernel.rule()
    missed = abs(fine.sum() - rough.sum())
    if kernel.left_out:
        beyond = np.geomspace(kernel.reach, age, 100)
        missed += life.sf(beyond[:-1]) @ np.diff(beyond)
    mean = float(fine.sum())
    return mean, life.evaluation_error + (float(missed) / mean if mean else 0.0)


def _error_at(life: Law, age: float) -> float:
    """Return the relative error of F and of 1 - F at an age, where they are not 0.

    Beside the law's own, it is what a rounding of the age and of the logarithms changes.
    """
    logs = life.log_values(age * np.array([1 - 2 * EPSILON, 1]))
    earlier, exact = logs[(np.exp(logs) > 0).all(axis=1)].T
    return life.evaluation_error + float(np.sum(np.abs(exact - earlier) + EPSILON * np.abs(exact)))


def long_run_of(unit: Unit) -> CycleMeans:
    """Return the long run of a unit whose faults show at once, and which has no schedules."""
    age, _, takes = unit.replacement
    fails, lasts = map(math.exp, unit.life.log_chances(age)) if age < math.inf else (1.0, 0.0)
    if unit.repair is None and fails:
        return CycleMeans(1.0, 0.0, 0.0, 0.0, 0.0)
    repair = unit.repair or INSTANT
    up, up_error = mean_up_to(unit.life, age)
    down = fails * repair.mean + lasts * takes.mean
    down_error = max(repair.evaluation_error, takes.evaluation_error)
    down_error += _error_at(unit.life, age) if age < math.inf else 0
    cycle = up + down
    error = 2 * max(up_error, down_error)  # Each result is a ratio.
    return CycleMeans(down / cycle, up / cycle, fails / cycle, lasts / cycle, error)


class ReplacedLife(Source):
    """The time until a unit that is replaced first goes down.

    Until then, replacement by age and by the calendar are the same. After n of them, the survival
    is S(period)^n S(the rest). One that takes time is itself the first outage.
    """

    def __init__(self, life: Law, replacement: Replacement) -> None:
        self._life = life
        self._period = min(replacement.age, replacement.period)
        self._log_down, self._log_up = life.log_chances(self._period)
        # A value has one factor for the whole periods, and one for the time since.
        self.error = 2 * _error_at(life, self._period)
        if replacement.takes != INSTANT:
            self._log_down = 0.0
            self._log_up = -math.inf
        self.start = min(life.support[0], self._period) if self._log_up < 0 else math.inf
        self.end = min(life.support[1], self._period) if self._log_up == -math.inf else math.inf
        self.breaks = {time: order for time, order in life.breaks.items() if time <= self._period}
        self.breaks[self._period] = 1.0 if self.end == math.inf else 0.0
        if self._log_up < 0 and self.end == math.inf:
            within = list(self.breaks.items())
            cycles = min(math.log(TAIL) / self._log_up, _MOST_KINKS // len(within))
            for cycle in range(1, int(cycles)):
                self.breaks |= {cycle * self._period + time: min(o, 1) for time, o in within}

    def _split(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the log survival of the whole periods before each time, and the time since."""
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
        time_up, error = mean_up_to(self._life, self._period)
        value = time_up / math.exp(self._log_down)
        return value, (error + self.error) * value

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self._log_up < 0

    def reach(self, inputs: list[float]) -> float:
        return min(self.end, self._period * (1 + math.log(TAIL) / self._log_up))
