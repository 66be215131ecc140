"""A tested unit that is replaced at an age, in no time: its long run from one cycle.

After a repair the unit passes n replacements with the probability S(age)^n F(age), and then fails
within one age. The tests see only the phase of that failure in their period. So it is a unit whose
life is cut at the age, and turned by n ages: a geometric sum, however rare the failures are.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultflow.distributions import Law
from faultflow.numerics.renewal.cycles import DENSITY, Folded
from faultflow.numerics.renewal.kernels import Kernel
from faultflow.numerics.renewal.unit import INSTANT, Unit
from faultflow.numerics.schedules import SAME_TIME, ratio_of, snapped
from faultflow.support.arrays import Floats, log

_MOST_TURNS = 200
"""The work grows with the square of the number of phases at which a life can start."""
_LOG_NEGLIGIBLE = math.log(1e-18)
"""Lives that pass so many replacements as to be less likely than this are lost in rounding."""
_LOG_SMALLEST = math.log(1e-250)
"""A probability of failure below this has no mean life in floats."""


@dataclass(frozen=True)
class EndedBy(Law):
    """A life, given that it ends before an age."""

    life: Law
    age: float

    @cached_property
    def _at_age(self) -> tuple[float, float]:
        return self.life.log_chances(self.age)

    def log_values(self, times: Floats) -> Floats:
        log_fails, log_lasts = self._at_age
        down, up = self.life.log_values(np.minimum(times, self.age))
        down = np.minimum(down - log_fails, 0)
        if log_fails < log_lasts:
            return np.array([down, log(-np.expm1(down))])
        return np.array([down, log(np.maximum(np.exp(up) - math.exp(log_lasts), 0)) - log_fails])

    def log_pdf(self, times: Floats) -> Floats:
        return self.life.log_pdf(times) - self._at_age[0]

    @cached_property
    def mean(self) -> float:
        times, (masses, _) = Kernel(self.life, self.age, self.age).rule()
        return float(times @ masses / masses.sum())

    @property
    def breaks(self) -> dict[float, float]:
        earlier = {time: order for time, order in self.life.breaks.items() if time < self.age}
        return {**earlier, self.support[1]: 1}

    @property
    def support(self) -> tuple[float, float]:
        start, end = self.life.support
        return start, min(end, self.age)


def turns_of(unit: Unit, period: float) -> Floats | None:
    """Return two rows: the phases by which replacements turn a life, and the share of each.

    None if a replacement takes time, if the unit never fails, or if the phases are too many.
    """
    age, block, takes = unit.replacement
    if takes != INSTANT or block < math.inf:
        return None
    log_fails, log_lasts = unit.life.log_chances(age)
    if log_fails < _LOG_SMALLEST:
        return None
    ratio = ratio_of(age, period)
    count = min(ratio.denominator, math.floor(_LOG_NEGLIGIBLE / log_lasts) + 1)
    if count > _MOST_TURNS:
        return None
    phases = [period * float(turn * ratio % 1) for turn in range(count)]
    shares = math.exp(log_lasts) ** np.arange(count)
    return np.array([phases, shares / shares.sum()])


class Turned:
    """A folded cycle whose failure comes later by one of some phases, each with its share."""

    def __init__(self, cycle: Folded, turns: Floats, period: float) -> None:
        self._cycle = cycle
        self._phases, self._shares = turns
        self._period = period
        self._marks = np.sort([0, period, *cycle.poles()])

    def _exact(self, lags: Floats) -> Floats:
        """Return the lags without the rounding by which they miss a pole or an end."""
        return snapped(lags, self._marks, SAME_TIME * self._period)

    def _turned_back(self, times: Floats) -> Floats:
        """Return the lags in the plain cycle, by time and turn."""
        lags = times[:, None] - self._phases
        has_wrapped = lags < -SAME_TIME * self._period
        return self._exact(lags + self._period * has_wrapped)

    def at(self, times: Floats) -> Floats:
        rows = self._cycle.at(times)
        lags = self._turned_back(times)
        densities = self._cycle.at(lags.ravel())[DENSITY]
        rows[DENSITY] = densities.reshape(2, *lags.shape) @ self._shares
        return rows

    def between(self, starts: Floats, ends: Floats) -> Floats:
        first = self._turned_back(starts)
        last = self._exact(first + (ends - starts)[:, None]).ravel()
        masses = self._cycle.between(first.ravel(), np.minimum(last, self._period))
        wraps = np.flatnonzero(last > self._period)
        if wraps.size:
            rest = self._exact(last[wraps] - self._period)
            masses[:, wraps] += self._cycle.between(0 * rest, rest)
        return masses.reshape(2, *first.shape) @ self._shares

    def _with_turns(self, times: list[float]) -> list[float]:
        return sorted((np.add.outer(self._phases, times).ravel() % self._period).tolist())

    def features(self, horizon: float) -> list[float]:
        return self._with_turns([0, *self._cycle.features(horizon)])

    def poles(self) -> list[float]:
        return self._with_turns(self._cycle.poles())
