"""What one maintained unit is."""

import math
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.numerics.schedules import SAME_TIME, Schedule
from faultflow.support.arrays import Floats

INSTANT = Dirac(0.0)


class Test(NamedTuple):
    """A periodic proof test, which finds the share `coverage` of the hidden faults."""

    schedule: Schedule
    coverage: float = 1.0


class Replacement(NamedTuple):
    """The planned replacement of a unit that is up: at an age, or at each multiple of a period."""

    age: float = math.inf
    period: float = math.inf
    takes: Law = INSTANT

    def can_be_up_beyond(self, duration: float) -> bool:
        """True if a unit can be up for longer than this between one replacement and the next."""
        if self.period == math.inf or self.takes == INSTANT:
            return duration * (1 + SAME_TIME) < min(self.age, self.period)
        # A replacement uses up the start of a period, and one that is still going on skips the next.
        shortest, longest = self.takes.support
        block_after_shortest = self.period * math.ceil(shortest / self.period * (1 - SAME_TIME))
        can_end_just_after_a_block = longest > block_after_shortest * (1 + SAME_TIME)
        time_up = self.period if can_end_just_after_a_block else block_after_shortest - shortest
        # `time_up` is a difference, so it has the rounding error of its larger term.
        rounding = SAME_TIME * (block_after_shortest + duration)
        return duration + rounding < min(self.age, time_up)


class Unit(NamedTuple):
    """One thing that fails and is made as new again. Without a `repair`, a failure is for good."""

    life: Law
    repair: Law | None
    tests: tuple[Test, ...] = ()
    """With tests, a repair starts only when one of them finds the fault."""
    replacement: Replacement = Replacement()

    @property
    def is_hidden(self) -> bool:
        """True if a failure calls for no repair when it occurs."""
        return bool(self.tests) or self.repair is None

    @property
    def schedules(self) -> list[Schedule]:
        """The schedules of the tests, and last that of any block replacement."""
        period = self.replacement.period
        block = [Schedule(period, period)] if period < math.inf else []
        return [test.schedule for test in self.tests] + block

    def settled(self) -> "Unit":
        """Return the unit with tests that have always been running."""
        tests = (test._replace(schedule=test.schedule.settled()) for test in self.tests)
        return self._replace(tests=tuple(tests))


def depths(tests: tuple[Test, ...]) -> tuple[Floats, Floats]:
    """Return the kinds of hidden fault: the least coverage that finds each, and its share.

    The last kind is found by no test.
    """
    coverages = sorted({test.coverage for test in tests} - {0.0})
    return np.array([*coverages, np.inf]), np.diff([0, *coverages, 1])
