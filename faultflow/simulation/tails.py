"""How much of a law's mean lies in its longest times, which a short warm-up has not yet seen."""

from typing import NamedTuple

import numpy as np

from faultflow.distributions import Law
from faultflow.support.arrays import Floats

_PROBABILITIES = np.geomspace(0.5, 1e-60, 1200)
_LONG = 0.1


def long_time(law: Law, share: float = _LONG) -> float:
    """Return the time that only this share of a law's durations outlast."""
    return float(law.outlasted(np.array([share]))[0])


class Tail(NamedTuple):
    """Some late times of a law, and the share of its mean that lies beyond each."""

    times: Floats
    shares: Floats

    @classmethod
    def of(cls, law: Law) -> "Tail":
        times = law.outlasted(_PROBABILITIES)
        parts = np.diff(times) * _PROBABILITIES[:-1]
        return cls(times, np.append(np.cumsum(parts[::-1])[::-1], 0) / law.mean)

    def time_for(self, share: float) -> float:
        """Return the time beyond which at most this share of the mean lies."""
        return float(self.times[np.argmax(self.shares <= share)])

    def share_beyond(self, time: float) -> float:
        return float(np.interp(time, self.times, self.shares))
