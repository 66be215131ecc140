"""Things that happen at fixed intervals, such as proof tests."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.support.arrays import Bools, Floats

SAME_TIME = 3e-14
"""Times that differ by less than this share are one instant, as 0.1 + 0.2 and 0.3 are."""


class Schedule(NamedTuple):
    every: float
    first: float

    def count_until(self, times: Floats) -> Floats:
        """How many instants there are up to each time, that time included."""
        return np.maximum(np.floor((times * (1 + SAME_TIME) - self.first) / self.every) + 1, 0)

    def settled(self) -> "Schedule":
        """The same rhythm, as if it had always been running."""
        phase = math.fmod(self.first, self.every)
        is_whole = min(phase, self.every - phase) < SAME_TIME * self.first or not phase
        return Schedule(self.every, self.every if is_whole else phase)


def instants_of(schedules: Sequence[Schedule], horizon: float) -> tuple[Floats, Bools]:
    """The distinct instants up to a horizon, and for each a row that marks the schedules due."""
    counts = [float(schedule.count_until(np.array(horizon))) for schedule in schedules]
    limits.require(sum(counts), limits.SCHEDULED_INSTANTS, "tests and replacements on schedule")
    own = [s.first + s.every * np.arange(count) for s, count in zip(schedules, counts)]
    times = np.concatenate([[], *own])
    owners = np.repeat(np.arange(len(schedules)), np.array(counts, int))
    order = np.argsort(times)
    times = times[order]
    is_new = np.diff(times, prepend=-1) > SAME_TIME * times
    due = np.zeros((is_new.sum(), len(schedules)), bool)
    due[np.cumsum(is_new) - 1, owners[order]] = True
    return times[is_new], due


def ratio_of(one: float, other: float) -> Fraction:
    """The simplest fraction, to a factor of ten, that is the ratio of two periods."""
    exact = Fraction(one) / Fraction(other)
    candidates = (exact.limit_denominator(10**digits) for digits in range(16))
    return next((ratio for ratio in candidates if abs(ratio / exact - 1) < 1e-14), exact)


def common_period(periods: Iterable[float]) -> float | None:
    """The time after which all repeat, unless that holds too many of their instants."""
    shortest, *longer = sorted(set(periods))
    if not longer:
        return shortest
    ratios = [Fraction(1), *(ratio_of(period, shortest) for period in longer)]
    multiple = math.lcm(*(ratio.numerator for ratio in ratios))
    instants = sum(multiple / ratio for ratio in ratios)
    return shortest * multiple if instants <= limits.PERIOD_INSTANTS else None
