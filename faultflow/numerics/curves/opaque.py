"""Sources that hide how their values come about."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.numerics.curves.curve import Curve, Source
from faultflow.numerics.curves.solver import Solver, accuracy_for
from faultflow.support.arrays import Floats, floats, log


class Function(Source):
    """A probability that is given for each time, and need not grow."""

    def __init__(
        self,
        function: Callable[[Floats], Sequence[float] | Floats],
        break_times: Callable[[float], Iterable[float]],
        label: Hashable = None,
        rate: float | None = None,
        is_hidden: bool = False,
    ) -> None:
        """Take the function, and one that gives its jumps, kinks and peaks up to a horizon.

        `rate` is that at which it fails while it is up, if that is known.
        """
        self._function = function
        self._rate = rate
        self.hidden_share = float(is_hidden)
        self._break_times = break_times
        self.label = label
        self.breaks = {0.0: 0.0}

    def features(self, horizon: float) -> Iterable[float]:
        return self._break_times(horizon)

    def log_values(self, times: Floats) -> Floats:
        values = floats(self._function(times))
        return log([values, 1 - values])

    def frequency(self, times: Floats) -> Floats:
        if self._rate is None:
            return super().frequency(times)
        return self._rate * (1 - floats(self._function(times)))

    def comes_surely(self, inputs: list[bool]) -> bool:
        raise UnsupportedError("a probability that is a function of time gives no time to failure")


class Fixed(Source):
    """An event that comes at once or never."""

    def __init__(self, down: float, up: float, label: Hashable = None) -> None:
        self._values = (down, up)
        self.label = label
        self.breaks = {0.0: 0.0} if down else {}
        self.start = 0.0 if down else np.inf
        self.end = np.inf if up else 0.0

    @property
    def identity(self) -> Hashable:
        return self._values

    def log_values(self, times: Floats) -> Floats:
        return np.repeat(log(self._values)[:, None], times.size, axis=1)

    def frequency(self, times: Floats) -> Floats:
        return np.zeros(times.size)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self.end == 0


class Sealed(Source):
    """A curve solved apart, so that importance measures take it as one event."""

    def __init__(self, curve: Curve, times: Floats, rtol: float) -> None:
        self._solver = Solver(curve, accuracy_for(curve, times, rtol))
        self.start = curve.start
        self.end = curve.end
        self.has_floor = any(
            isinstance(part, Source) and part.has_floor for part in self._solver.curves
        )

    @cached_property
    def breaks(self) -> dict[float, float]:  # type: ignore[override]
        return self._solver.breaks(self._solver.root)

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._solver.error(self._solver.root)

    def log_values(self, times: Floats) -> Floats:
        return self._solver.log_values(self._solver.root, times)

    def log_values_in(self, times: Floats, batch: slice) -> Floats:
        return self._solver.log_values(self._solver.root, times, batch)

    def floor(self, times: Floats) -> Floats:
        return self._solver.floor(times)


class Complement(Source):
    """A source with 1 - F in the place of F, for differences of curves that are both near 1."""

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def breaks(self) -> dict[float, float]:  # type: ignore[override]
        return {**self._source.breaks, 0.0: 0.0}

    @property
    def error(self) -> float:  # type: ignore[override]
        return self._source.error

    def log_values(self, times: Floats) -> Floats:
        return self._source.log_values(times)[::-1]

    def log_values_in(self, times: Floats, batch: slice) -> Floats:
        return self._source.log_values_in(times, batch)[::-1]
