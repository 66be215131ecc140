"""Things that happen at fixed instants, such as proof tests, and how a time is matched to one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.support.arrays import Bools, Floats, Ints

SAME_TIME = 3e-14
"""Times that differ by less than this share are one instant, as 0.1 + 0.2 and 0.3 are."""


SAME_RATIO = 1e-14
"""Ratios of periods that differ by less than this share are equal but for rounding."""


def count_reached(instants: Floats, times: Floats | float) -> Ints:
    """Return how many of the sorted instants have come by each time, allowing for rounding."""
    return np.asarray(instants.searchsorted(times * (1 + SAME_TIME), "right"))


def snapped(
    times: Floats,
    instants: Floats | Sequence[float | Fraction],
    rounding: Floats | float | None = None,
) -> Floats:
    """Return the times, with each that misses one of the sorted instants by rounding moved to it.

    Times that are differences carry the `rounding` of their terms, which must then be given.

    >>> snapped(np.array([0.1 + 0.2, 0.31]), [0.3]).tolist()
    [0.3, 0.31]
    """
    rounding = SAME_TIME * times if rounding is None else rounding
    marks = np.concatenate([[-np.inf], np.asarray(instants, float)])
    latest = marks[marks.searchsorted(times + rounding, "right") - 1]
    return np.where(latest >= times - rounding, latest, times)


def masses_at(times: Floats, instants: Floats, masses: Floats) -> Floats:
    """Return for each of the sorted times the sum of the masses whose instant it is.

    >>> masses_at(np.array([0.3, 1.0]), np.array([0.1 + 0.2, 0.5]), np.array([0.25, 0.5])).tolist()
    [0.25, 0.0]
    """
    if not times.size:
        return np.empty(0)
    places = count_reached(times, instants) - 1
    is_met = (places >= 0) & (elapsed_since(times[places], instants) == 0)
    return np.bincount(places[is_met], masses[is_met], times.size).astype(float)


def elapsed_since(starts: Floats, times: Floats) -> Floats:
    """Return the time since each start, which is exactly 0 where the two are one instant."""
    return np.where(times - starts > SAME_TIME * times, times - starts, 0)


class Schedule(NamedTuple):
    """The instants `first`, `first + every`, `first + 2 every`, and so on."""

    every: float
    first: float

    def count_until(self, times: Floats) -> Floats:
        """Return how many instants there are up to each time, that time included."""
        return np.maximum(np.floor((times * (1 + SAME_TIME) - self.first) / self.every) + 1, 0)

    def settled(self) -> "Schedule":
        """Return the same rhythm, as if it had always been running."""
        phase = math.fmod(self.first, self.every)
        is_whole = min(phase, self.every - phase) < SAME_TIME * self.first or not phase
        return Schedule(self.every, self.every if is_whole else phase)


def instants_of(schedules: Sequence[Schedule], horizon: float) -> tuple[Floats, Bools]:
    """Return the distinct instants up to a horizon, and for each a row of the schedules due."""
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
    """Return the simplest fraction, to a factor of ten, that is the ratio of two periods."""
    exact = Fraction(one) / Fraction(other)
    candidates = (exact.limit_denominator(10**digits) for digits in range(16))
    return next((ratio for ratio in candidates if abs(ratio / exact - 1) < SAME_RATIO), exact)


def common_period(periods: Iterable[float]) -> float | None:
    """Return the time after which all periods repeat, or None if it holds too many instants."""
    shortest, *longer = sorted(set(periods))
    if not longer:
        return shortest
    ratios = [Fraction(1), *(ratio_of(period, shortest) for period in longer)]
    multiple = math.lcm(*(ratio.numerator for ratio in ratios))
    instants = sum(multiple / ratio for ratio in ratios)
    return shortest * multiple if instants <= limits.PERIOD_INSTANTS else None
