"""The kinds of node from which the distribution of an event time is built."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Protocol

import numpy as np

from faultflow.distributions import Law
from faultflow.numerics.curves.breaks import Breaks
from faultflow.numerics.curves.measures import DurationMeasure
from faultflow.numerics.curves.table import Table
from faultflow.numerics.curves.tabulation import Accuracy
from faultflow.support.arrays import Bools, Floats

TAIL = 1e-60
"""The probability beyond a curve's `reach`: small enough for the mean of the heaviest tail."""


ALL_TIMES = slice(None)
"""The batch that holds a whole array of times."""


class Curve(ABC):
    """The distribution of the time of an event, which may never come.

    Its inputs are independent.
    """

    inputs: tuple["Curve", ...] = ()
    start: float = 0.0
    """The event cannot come before this time."""
    end: float = math.inf
    """The event has surely come by this time."""
    label: Hashable = None
    """Set on the curves whose importance is wanted."""

    def comes_surely(self, inputs: list[bool]) -> bool:
        """True if the event comes at all with probability 1, given the same for the inputs."""
        return all(inputs)

    @abstractmethod
    def reach(self, inputs: list[float]) -> float:
        """Return a time past which the tail of a sure event is negligible, given the inputs'."""


class Source(Curve):
    """A curve that computes its own values."""

    error: float = 0.0
    """The relative error of its values."""
    has_floor = False
    """Whether it has an absolute error on top of the relative one."""
    hidden_share = 1.0
    """Of its failures, the share that hidden faults cause: all, where nothing is repaired."""
    breaks: Breaks
    mean: tuple[float, float] | None = None
    """The mean time and its error, where there is a better way than to integrate the values."""

    @abstractmethod
    def log_values(self, times: Floats) -> Floats:
        """Return two rows: log F and log (1 - F)."""

    def log_values_in(self, times: Floats, batch: slice) -> Floats:
        """Return `log_values` for one batch of an array that is too long to take at once.

        A periodic curve overrides this, since the place in the array tells it the phase.
        """
        return self.log_values(times[batch])

    def reach(self, inputs: list[float]) -> float:
        return self.end

    def floor(self, times: Floats) -> Floats:
        """Return the absolute error of F on top of the relative one."""
        return np.zeros(times.size)

    def frequency(self, times: Floats) -> Floats:
        """Return how often the event begins, for each unit of time. NaN if that is not known."""
        return np.full(times.size, np.nan)

    def is_unbounded(self, times: Floats) -> Bools:
        """Return where the frequency is infinite, as at the start of a life of a shape below 1."""
        return np.isin(times, [time for time, order in self.breaks.items() if 0 < order < 1])

    def hidden_frequency(self, times: Floats) -> Floats:
        """Return the part of the frequency that the occurrence of hidden faults causes."""
        if not self.hidden_share:
            return np.zeros(times.size)
        return self.hidden_share * self.frequency(times)

    def frequency_floor(self, times: Floats) -> Floats:
        """Return the absolute error of the frequency on top of the relative one."""
        return np.zeros(times.size)

    def features(self, horizon: float) -> Iterable[float]:
        """Times, besides the breaks, near which the curve may change far faster than elsewhere."""
        return ()

    @property
    def identity(self) -> Hashable:
        """A key that is equal for sources with equal values, which are then computed once."""
        return self


class Combined(Curve):
    """A curve whose value at each time depends only on the values of its inputs at that time."""

    is_monotone = True

    @abstractmethod
    def log_values(self, inputs: Floats) -> Floats:
        """Return log F and log (1 - F) from those of the inputs, indexed by input, row and time."""

    @abstractmethod
    def slopes(self, inputs: Floats) -> Floats:
        """Return for each input F with that input true, minus F with it false."""

    @abstractmethod
    def floors(self, inputs: Floats) -> Floats:
        """Return for each input F with that input false."""

    @abstractmethod
    def log_cut_sum(self, inputs: Floats) -> Floats:
        """Return the log of the summed probabilities of the minimal cut sets, from the inputs'."""

    @abstractmethod
    def log_cut_slopes(self, inputs: Floats) -> Floats:
        """Return the log derivative of that sum with respect to each input's."""


class Tables(Protocol):
    """What a staged curve may ask of the solver."""

    accuracy: Accuracy

    def accuracy_of(self, curve: Curve) -> Accuracy: ...

    def table(self, curve: Curve) -> Table: ...

    def measure(self, curve: Curve) -> DurationMeasure: ...

    def log_values(self, curve: Curve, times: Floats) -> Floats: ...

    def breaks(self, curve: Curve) -> Breaks: ...

    def landmarks(self, curve: Curve) -> list[float]: ...

    def error(self, curve: Curve) -> float: ...


class Deferred(Curve):
    """A curve that can compute its own values once those of its inputs are at hand."""

    operations: int = 8

    @abstractmethod
    def bound(self, tables: Tables) -> Source:
        """Return the source that computes this curve from the solver's tables of its inputs."""


class Staged(Curve):
    """A curve that depends on the history of its inputs, and so is tabulated before it is used."""

    operations: int = 3
    """About how many approximations the table takes; the tolerance is shared out by this."""

    @abstractmethod
    def tabulate(self, tables: Tables) -> Table: ...


class LawCurve(Source):
    """The distribution of one duration with a given law."""

    def __init__(self, law: Law, label: Hashable = None) -> None:
        self.law = law
        self.label = label
        self.start, self.end = law.support
        self.breaks = law.breaks

    def log_values(self, times: Floats) -> Floats:
        return self.law.log_values(times)

    def frequency(self, times: Floats) -> Floats:
        rises_from_nothing = (times == 0) & (self.breaks.get(0.0, 1) > 1)
        # Like every value, that at a jump is the one after it.
        return np.where((times >= self.end) | rises_from_nothing, 0, self.law.pdf(times))

    def features(self, horizon: float) -> Iterable[float]:
        return steep_rise(self.law)

    def reach(self, inputs: list[float]) -> float:
        return self.end if self.end < math.inf else float(self.law.outlasted(np.array([TAIL]))[0])

    @property
    def identity(self) -> Hashable:
        return self.law


@lru_cache(maxsize=4096)
def steep_rise(law: Law) -> tuple[float, ...]:
    """Return three times in the rise of F, if that is short beside the time since 0."""
    early, middle, late = law.quantile(np.array([0.01, 0.5, 0.99])).tolist()
    return (early, middle, late) if late - early < middle else ()
