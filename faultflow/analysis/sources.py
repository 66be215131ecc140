"""The answers of the state-space engines as curves, so that they join those of the other engines."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from faultflow import markov
from faultflow.arrays import Bools, Floats, log
from faultflow.curves import Source

if TYPE_CHECKING:
    from faultflow.stpn.timeline import Timeline

_TAIL_EXPONENT = 50


class ChainCurve(Source):
    """The probability that a Markov chain is in a down state."""

    def __init__(self, chain: markov.Chain, down: Bools) -> None:
        self.chain, self.down, self.breaks = chain, down, {0.0: 0.0 if chain.initial[down].any() else 1.0}
        self._transient = markov.Transient(chain, np.array([down, ~down]))
        self.error = self._transient.error

    def log_values(self, times: Floats) -> Floats:
        values = self._transient.at(times)
        self.error = self._transient.error
        return log(values)

    @cached_property
    def mean(self) -> float:
        return markov.mean_time_to(self.chain, self.down)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self.mean < math.inf

    def reach(self, inputs: list[float]) -> float:
        time = 16 * self.mean
        while time and self.log_values(np.array([time]))[1, 0] > -_TAIL_EXPONENT:
            time *= 2
        return time


class ExactCurve(Source):
    """A distribution function in closed form."""

    error = 1e-11

    def __init__(self, cdf: "Timeline") -> None:
        self.cdf, self._survival = cdf, cdf.subtracted_from(1)
        orders = {time: [*map(bool, sizes), True].index(True) for time, sizes in cdf.jumps(3).items()}
        self.breaks = {time: float(order) for time, order in orders.items()}
        self.start = next((float(start) for start, part in zip(cdf.starts, cdf.parts) if part), math.inf)
        self.end = math.inf if self._survival.parts[-1] else float(self._survival.starts[-1])

    def log_values(self, times: Floats) -> Floats:
        signs, logs = np.array([function.signed_logs(times) for function in (self.cdf, self._survival)]).swapaxes(0, 1)
        # A density that is normalised to 60 digits leaves a residue where the survival should be 0.
        return np.where(signs > 0, np.minimum(logs, 0), -np.inf)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return abs(self._survival.limit()) < 1e-50

    def reach(self, inputs: list[float]) -> float:
        time = max(float(self.cdf.starts[-1]), 1e-100)
        while self.log_values(np.array([time]))[1, 0] > -_TAIL_EXPONENT:
            time *= 2
        return time
