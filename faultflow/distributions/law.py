"""What every time distribution offers."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from faultflow.support.arrays import Floats, floats, log

_ANCHORS = np.append(np.geomspace(1e-40, 0.01, 60), np.linspace(0.0125, 0.5, 120))


def mass_between(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Return the probability between two times, from the rows F and 1 - F at each.

    It is a difference in the smaller tail. The size of that, which sets its rounding, comes second.
    """
    (down_before, up_before), (down_after, up_after) = before, after
    mass = np.where(down_after < 0.5, down_after - down_before, up_before - up_after)
    return mass, np.minimum(down_after, up_before)


class Law(ABC):
    """The distribution of a non-negative duration. `str(law)` is its pdf string."""

    notes: tuple[str, ...] = ()
    """What the user should be told about how the law was read."""
    evaluation_error = 1e-13
    """The relative error of F and 1 - F at a given time: that of scipy's incomplete gamma function,
    which is the least accurate that a named law uses.
    """
    phase_rates: Floats | None = None
    """Set on a law that was given as a matrix of phases; see `phases_of`."""

    @abstractmethod
    def log_values(self, times: Floats) -> Floats:
        """Return two rows, log F and log (1 - F), computed apart so that each keeps its digits."""

    @abstractmethod
    def log_pdf(self, times: Floats) -> Floats:
        """Return the log density inside the support."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def breaks(self) -> dict[float, float]:
        """The times at which F is not smooth, with their orders: 0 for a jump, 1 for a kink, ..."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def modes(self) -> list[float]:
        """Where the density may peak; quadrature must not step over these."""
        return [self.mean]

    def outlasted(self, probability: Floats) -> Floats:
        """Return the times that the duration exceeds with the given probabilities."""
        return self._invert(1, probability)

    def quantile(self, probability: Floats) -> Floats:
        return self._invert(0, probability)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self.quantile(generator.random(count))

    def cdf(self, times: ArrayLike) -> Floats:
        return self._row(0, times)

    def sf(self, times: ArrayLike) -> Floats:
        return self._row(1, times)

    def log_chances(self, time: float) -> tuple[float, float]:
        """Return log F and log (1 - F) at one time, each with all its own digits.

        `log_values` may round the logarithm of a probability near 1 to 0. That will not do where
        it is multiplied by a number of cycles.
        """
        down, up = self.log_values(np.array([time]))[:, 0].tolist()
        return down, math.log1p(-math.exp(down)) if down < up else up

    def pdf(self, times: ArrayLike) -> Floats:
        points = floats(times)
        start, end = self.support
        inside = (points >= start) & (points <= end)
        density = np.zeros(points.shape)
        density[inside] = np.exp(self.log_pdf(np.maximum(points[inside], 1e-300)))
        return density

    def density_and_survival(self, times: Floats) -> Floats:
        """Both in one array, for positive times of any shape within the support."""
        flat = times.ravel()
        return np.exp([self.log_pdf(flat), self.log_values(flat)[1]]).reshape(2, *times.shape)

    def _row(self, row: int, times: ArrayLike) -> Floats:
        """Return F (row 0) or 1 - F (row 1) at times of any shape and sign."""
        points = floats(times)
        values = np.exp(self.log_values(np.maximum(points, 0).ravel())[row]).reshape(points.shape)
        return np.where(points < 0, float(row), values)

    def _invert(self, row: int, probability: Floats) -> Floats:
        """Return the times at which F (row 0) or 1 - F (row 1) has these values.

        Many are found by Newton's method, inside brackets from a table of a few.
        """
        if probability.size <= len(_ANCHORS):
            return self._bisected(row, probability)
        times, levels = self._anchors
        wanted = log(probability) if row == 0 else -log(probability)
        place = np.clip(np.searchsorted(levels[row], wanted), 1, times.size - 1)
        low = times[place - 1]
        high = times[place]
        found = (low + high) / 2
        pending = np.arange(probability.size)
        for _ in range(8):
            at = found[pending]
            logs = self.log_values(found[pending])[row]
            miss = (logs if row == 0 else -logs) - wanted[pending]
            low[pending] = np.where(miss < 0, at, low[pending])
            high[pending] = np.where(miss < 0, high[pending], at)
            with np.errstate(all="ignore"):
                step = at - miss * np.exp(logs - self.log_pdf(at))
            is_inside = (step >= low[pending]) & (step <= high[pending])
            found[pending] = np.where(is_inside, step, (low[pending] + high[pending]) / 2)
            pending = pending[~(is_inside & (np.abs(step - at) <= 1e-7 * at))]
            if not pending.size:
                return found
        found[pending] = self._bisected(row, probability[pending])
        return found

    @cached_property
    def _anchors(self) -> tuple[Floats, Floats]:
        times = np.unique(
            [self.support[0], *self._bisected(0, _ANCHORS), *self._bisected(1, _ANCHORS)]
        )
        return times, self.log_values(times) * [[1], [-1]]

    def _bisected(self, row: int, probability: Floats) -> Floats:
        """Bisect on the bit patterns of the times, which ends after 63 steps at any scale."""
        start, end = self.support
        low = np.full(probability.shape, start).view(np.int64)
        high = np.full(probability.shape, min(end, self.mean * 1e60)).view(np.int64)
        while (high - low > 1).any():
            middle = low + (high - low) // 2
            value = np.exp(self.log_values(middle.view(np.float64))[row])
            early = value > probability if row else value < probability
            low = np.where(early, middle, low)
            high = np.where(early, high, middle)
        return high.view(np.float64)
