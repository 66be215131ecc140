"""The course of something that is maintained: it fails, is found, is repaired and is replaced."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from faultflow.errors import LimitError
from faultflow.numerics.curves.curve import Source
from faultflow.support.arrays import Bools, Floats, log

SPIKE_WIDTH = 2.0**-30
"""The window of a spike, as a share of its time. Floats still resolve the rate beyond it."""


class Values(NamedTuple):
    """A course at some times. At the instant of a test or a jump, it has the value after it."""

    down: Floats
    up: Floats
    rate: Floats
    """How often it goes down, for each unit of time."""
    hidden_rate: Floats
    """The part of that rate which hidden faults cause."""
    down_error: Floats
    rate_error: Floats
    """The absolute errors of `down` and of `rate`."""

    def logs(self) -> Floats:
        """Return two rows: the logarithms of the probabilities of being down and up."""
        logs = log(np.minimum([self.down, self.up], 1))
        # Up has an error of its own, which would enter a gate's probability unseen by its floor.
        is_mostly_up = self.down <= 0.5
        logs[1, is_mostly_up] = np.log1p(-self.down[is_mostly_up])
        return logs


class Onsets(NamedTuple):
    """The steps at fixed instants by which a course goes down with some probability.

    An instant has two such steps, so a time can be listed twice; the times are in no order.
    """

    times: Floats
    before: Floats
    after: Floats
    """The probabilities that it is down just before and just after; it may be back at once."""
    is_after_tests: Bools
    """False where lives end. True where replacements begin, or a test brings a negation down."""
    is_hidden: Bools
    """True where the life that ends calls for no repair."""

    @classmethod
    def after_tests(cls, rows: Sequence[tuple[float, float, float]]) -> "Onsets":
        """Return onsets of the later step, from their times and the probabilities around them."""
        times, before, after = np.reshape(rows, (-1, 3)).T
        return cls(times, before, after, np.ones(times.size, bool), np.zeros(times.size, bool))


class Spikes(NamedTuple):
    """Short windows, in order, at whose start the rate may be unbounded."""

    starts: Floats
    ends: Floats
    masses: Floats
    """The integral of the rate over each window."""
    hidden_masses: Floats
    roundings: Floats
    """For so long before each start, the course may take a time for that start."""


class Course(ABC):
    """How likely something is to be down over time, and how often it goes down."""

    @abstractmethod
    def at(self, times: Floats) -> Values: ...

    @abstractmethod
    def counts(self, times: Floats) -> Floats:
        """Return two rows: the expected repairs called for so far, and the replacements."""

    @abstractmethod
    def features(self, horizon: float) -> Iterable[float]:
        """Return the jumps and kinks up to a horizon, and times near which it changes fast."""

    def onsets(self, horizon: float) -> Onsets:
        """Return the jumps up to a horizon by which it goes down."""
        return Onsets.after_tests([])

    @abstractmethod
    def down_before_tests(self, times: Floats) -> Floats:
        """Return the probability of being down at some sorted instants, once lives have ended.

        Tests, instant repairs and new replacements are then yet to come.
        """

    def spikes(self, horizon: float) -> Spikes:
        """Return the spikes of the rate that start by the horizon."""
        return Spikes(*np.empty((5, 0)))

    def is_unbounded(self, times: Floats) -> Bools:
        """Return where the rate is infinite, though `at` gives a number."""
        return np.zeros(times.size, bool)


class CourseCurve(Source):
    """A course as an input of gates."""

    has_floor = True

    def __init__(self, course: Course) -> None:
        self.course = course
        self.breaks = {0.0: 0.0}
        self._latest: tuple[Floats, Values] | None = None

    def values(self, times: Floats) -> Values:
        """Return the course at some times.

        The latest answer is kept, as each field is asked for.
        """
        if self._latest is None or not np.array_equal(self._latest[0], times):
            self._latest = times.copy(), self.course.at(times)
        return self._latest[1]

    def log_values(self, times: Floats) -> Floats:
        return self.values(times).logs()

    def floor(self, times: Floats) -> Floats:
        values = self.values(times)
        imbalance = np.abs(values.down + values.up - 1)
        return values.down_error + np.where(values.down <= 0.5, 0, imbalance)

    def frequency(self, times: Floats) -> Floats:
        return self.values(times).rate

    def is_unbounded(self, times: Floats) -> Bools:
        return self.course.is_unbounded(times)

    def hidden_frequency(self, times: Floats) -> Floats:
        is_unknown = np.isnan(self.hidden_share)
        return np.full(times.size, np.nan) if is_unknown else self.values(times).hidden_rate

    def frequency_floor(self, times: Floats) -> Floats:
        return self.values(times).rate_error

    def features(self, horizon: float) -> Iterable[float]:
        return self.course.features(horizon)

    def comes_surely(self, inputs: list[bool]) -> bool:
        raise LimitError("a maintained part has no curve up to an infinite time")
