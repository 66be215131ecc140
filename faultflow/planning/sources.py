"""The solutions of the state-space engines as curves, which join those of the other engines."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from faultflow.errors import LimitError, UnsupportedError
from faultflow.numerics import markov
from faultflow.numerics.curves import Source
from faultflow.numerics.curves.opaque import Fixed
from faultflow.numerics.markov.decisions import RESOLUTION
from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.support.arrays import Bools, Floats, log

if TYPE_CHECKING:
    from faultflow.numerics.markov.decisions import Decisions
    from faultflow.stpn.process import DownProcess
    from faultflow.stpn.solving import Solver
    from faultflow.stpn.timeline import Timeline

_TAIL_EXPONENT = 50
"""An event has all but surely come once the logarithm of its survival is below minus this."""
_MEANS_UNTIL_TAIL = 16
"""The search for that time starts at so many mean times."""
_DOWN, _SIDES, _RATE, _LOST = 0, slice(2), 2, -1
"""The rows of rewards: being down; being down and up; the rate of failing; the mass left out."""
_FINE_RTOL = 1e-10
_ROUGH_RTOL = 2e-9
"""A decision process is solved to both tolerances, and their distance is the error."""
_TINY = RESOLUTION / _FINE_RTOL
"""Below this, its values have only their absolute tolerance."""
_RESIDUE = 1e-50
"""A density that is normalised to 60 digits leaves less than this where the survival is 0."""
_EARLIEST = 1e-100
"""The search for a late time starts from a positive one."""


def _late(curve: Source, time: float) -> float:
    """Return the first doubling of a time by which the event has all but surely come."""
    while time and curve.log_values(np.array([time]))[1, 0] > -_TAIL_EXPONENT:
        time *= 2
    return time


def _failure_rates(chain: markov.Chain, down: Bools) -> Floats:
    """Return, for each state that is up, the rate at which it goes down."""
    return (chain.rates @ down.astype(float)) * ~down


class ChainCurve(Source):
    """The probability that a Markov chain is in a down state."""

    def __init__(self, chain: markov.Chain, down: Bools) -> None:
        self._chain = chain
        self._down = down
        self.breaks = {0.0: 0.0 if chain.initial[down].any() else 1.0}
        self._transient = markov.Transient(
            chain, np.array([down, ~down, _failure_rates(chain, down)])
        )

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._transient.error

    def log_values(self, times: Floats) -> Floats:
        return log(self._transient.at(times)[_SIDES])

    def frequency(self, times: Floats) -> Floats:
        return self._transient.at(times)[_RATE]

    @cached_property
    def mean(self) -> tuple[float, float]:  # type: ignore[override]
        value, error = markov.mean_time_with_error(self._chain, self._down)
        return value, error * value if value < math.inf else 0

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self.mean[0] < math.inf

    def reach(self, inputs: list[float]) -> float:
        return _late(self, _MEANS_UNTIL_TAIL * self.mean[0])


class DecisionCurve(Source):
    """The largest (sign +1) or least (-1) probability of a down state, over all schedulers."""

    has_floor = True

    def __init__(self, decisions: "Decisions", down: Bools, sign: int) -> None:
        self._decisions = decisions
        self._down = down
        self._sign = sign
        self.breaks = {0.0: 0.0}
        self._has_tiny_values = False

    def log_values(self, times: Floats) -> Floats:
        values = self._decisions.extreme(self._down, times, self._sign, _FINE_RTOL)
        rough = self._decisions.extreme(self._down, times, self._sign, _ROUGH_RTOL)
        change = np.abs(values - rough)[_DOWN] / (values[_DOWN] + _TINY)
        self.error = max(self.error, float(change.max()), _FINE_RTOL)
        self._has_tiny_values |= bool(np.any((values[_DOWN] > 0) & (values[_DOWN] < _TINY)))
        return log(values)

    def floor(self, times: Floats) -> Floats:
        return 100 * RESOLUTION * self._has_tiny_values * (times > 0)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self._typical < math.inf

    def reach(self, inputs: list[float]) -> float:
        return _late(self, _MEANS_UNTIL_TAIL * self._typical)

    @cached_property
    def _typical(self) -> float:
        return markov.mean_time_to(
            self._decisions.extreme_chain(self._down, self._sign), self._down
        )


class SteadyCurve(Fixed):
    """A long-run value, at whatever time it is asked for. Its `error` is relative."""

    hidden_share = 0.0

    def __init__(
        self, down: float, up: float, frequency: float, error: float, floor: float = 0.0
    ) -> None:
        super().__init__(down, up)
        self._floor = floor
        self.has_floor = floor > 0
        self._frequency = frequency
        self.count_rates = np.zeros(2)
        """The repairs and the replacements in a unit of time, for a fault that is tested or replaced."""
        self.error = error

    @classmethod
    def of(cls, chain: markov.Chain, down: Bools) -> "SteadyCurve":
        shares = markov.long_run(chain)
        unavailability, availability, frequency = (
            np.array([down, ~down, _failure_rates(chain, down)]) @ shares
        )
        return cls(unavailability, availability, frequency, markov.long_run_error(chain, shares))

    @property
    def identity(self) -> Hashable:
        return super().identity, self._frequency, self.hidden_share

    def frequency(self, times: Floats) -> Floats:
        return np.full(times.size, self._frequency)

    def floor(self, times: Floats) -> Floats:
        return np.full(times.size, self._floor)


class RenewalCurve(Source):
    """The solution of the Markov renewal equations, up to the last time asked for."""

    has_floor = True

    def __init__(
        self, solver: "Solver", process: "DownProcess", times: Floats, with_means: bool
    ) -> None:
        found = solver.by_renewal(times, cumulative=False, with_means=with_means)
        assert found.curves is not None
        self._process = process
        self._curves = found.curves
        self._largest_rate = solver.largest[_RATE]
        self.error = found.curves.relative_error
        self.start = self._curves.onset
        self.breaks = {0.0: 0.0, self.start: 0.0}
        self.statistics = found.statistics

    def _rows(self, times: Floats) -> Floats:
        """Return all curves. A time that misses a jump by rounding has the value after it."""
        return self._curves(snapped(times, self._curves.cuts, SAME_TIME / 2 * times))

    def log_values(self, times: Floats) -> Floats:
        values = self._rows(times)[_SIDES]
        if not self._process.has_repair:
            # A delay above may tabulate the logarithm, which must not follow the noise below the
            # resolution.
            least = self._curves.relative_error * self._curves.floors.at(0)[_SIDES, None]
            values += least * self._curves.can_differ_from_zero(times)[_SIDES] * (times > 0)
        return log(np.minimum(values, 1))

    def floor(self, times: Floats) -> Floats:
        return 2 * self._curves.resolution(times)[_DOWN] + self._rows(times)[_LOST]

    def frequency(self, times: Floats) -> Floats:
        return (
            self._rows(times)[_RATE] if self._process.fails_by_rates else super().frequency(times)
        )

    def frequency_floor(self, times: Floats) -> Floats:
        return self._curves.resolution(times)[_RATE] + self._largest_rate * self._rows(times)[_LOST]

    def features(self, horizon: float) -> Iterable[float]:
        return self._curves.cuts.tolist()

    def comes_surely(self, inputs: list[bool]) -> bool:
        raise UnsupportedError("a renewal curve has no values up to an infinite time")

    def reach(self, inputs: list[float]) -> float:
        return math.inf


class ExactCurve(Source):
    """A distribution function in closed form."""

    def __init__(self, cdf: "Timeline", only_grows: bool = True) -> None:
        """Under a negation the probability can fall, and its slope is then no frequency."""
        self._only_grows = only_grows
        self.error = cdf.error
        self.cdf = cdf
        self._survival = cdf.subtracted_from(1)
        orders = {
            time: [*map(bool, sizes), True].index(True) for time, sizes in cdf.jumps(3).items()
        }
        self.breaks = {time: float(order) for time, order in orders.items()}
        self.start = next(
            (float(start) for start, part in zip(cdf.starts, cdf.parts) if part), math.inf
        )
        self.end = math.inf if self._survival.parts[-1] else float(self._survival.starts[-1])

    def log_values(self, times: Floats) -> Floats:
        signs, logs = np.array(
            [function.signed_logs(times) for function in (self.cdf, self._survival)]
        ).swapaxes(0, 1)
        # The residue of the survival can be negative.
        return np.where(signs > 0, np.minimum(logs, 0), -np.inf)

    def frequency(self, times: Floats) -> Floats:
        return self.cdf.derivative()(times) if self._only_grows else super().frequency(times)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return abs(self._survival.limit()) < _RESIDUE

    def reach(self, inputs: list[float]) -> float:
        return _late(self, max(float(self.cdf.starts[-1]), _EARLIEST))


class MeanOnly(Source):
    """A time to failure of which only the mean is known."""

    def __init__(self, mean: float, error: float) -> None:
        self.mean = mean, error
        self.breaks = {}

    def log_values(self, times: Floats) -> Floats:
        raise LimitError("a maintained part has a mean, but no curve up to an infinite time")

    def reach(self, inputs: list[float]) -> float:
        return math.inf

    def comes_surely(self, inputs: list[bool]) -> bool:
        raise LimitError("a maintained part has a mean, but no curve up to an infinite time")
