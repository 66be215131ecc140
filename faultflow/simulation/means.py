"""The long run and the mean time by simulation, for models and nets alike.

For the long run, each run is averaged over two windows after a warm-up. If the two differ, all
three are made longer. That is a test and no proof: a state that is left far more rarely than any
one law suggests can go unseen. Source: Law, Simulation Modeling and Analysis, chapter 9.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.simulation.draws import Seed
from faultflow.simulation.intervals import (
    Interval,
    Tally,
    gathered,
    is_narrow,
    student_interval,
    warn_of_width,
)
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order

ROUNDING = 1e-12
"""The relative error that rounding may leave in the mean of a long run."""
_MOST_LENGTHENINGS = 4
_LENGTHENING = 4
_DRIFT_MARGIN = 1.5
"""In half-widths. Windows that are alike differ by more only three times in a thousand."""
_FEWEST_HITS = 200
"""With fewer runs in which a quantity shows, their spread says too little."""
_PATIENCE = 8
"""While no run has shown anything, the fewest batches are multiplied by this."""
_SHARE_OF_WORK = 1 / 4
"""The share of the limit on work that one length of the windows may take."""


class WindowSampler(Protocol):
    """Makes the runs of a model or a net for its long run. `length` is that of a window."""

    warm_up: float
    """The first length to try."""
    steering: slice
    """The quantities that must reach the tolerance."""
    fewest_batches: int
    most_batches: float

    def windows(self, length: float, seed: Seed) -> tuple[Floats, int]:
        """Return one batch of means by window, quantity and run; and the work."""

    def rhythm(self, length: float) -> float:
        """Return the share by which a fixed cycle alone can make the two windows differ."""

    def bias(self, length: float) -> float:
        """Return the relative bias that may be left although the windows agree."""

    def unseen(self, length: float, means: Floats) -> Floats:
        """Return how far off a rare run could be, for each quantity that all runs had alike."""


class LongRunMeans(NamedTuple):
    interval: Interval
    """For each quantity. It includes the bias that may be left."""
    runs: int
    length: float


def long_run_means(
    sampler: WindowSampler, rtol: float, seed: int, executor: Executor
) -> LongRunMeans:
    """Return the mean of each quantity in the long run, or refuse if the runs do not settle."""
    for stage in range(_MOST_LENGTHENINGS + 1):
        length = sampler.warm_up * _LENGTHENING**stage
        # The bias takes its part of the tolerance, but no number of runs makes up for a large one.
        aim = max(rtol - sampler.bias(length), rtol / 2)
        tasks = ((sampler, length, (seed, stage, at)) for at in count())
        tally = gathered(in_order(executor, _batch, tasks), partial(_is_enough, sampler, aim))
        size = np.abs(tally.mean)
        drift = student_interval(tally.others["drift"])
        allowed = _DRIFT_MARGIN * drift.half_width + (sampler.rhythm(length) + ROUNDING) * size
        if np.all(np.abs(drift.mean) <= allowed):
            break
    else:
        raise LimitError("the simulated runs do not settle into a long run")

    are_alike = student_interval(tally).half_width <= ROUNDING * size
    mean, lower, upper = student_interval(tally, are_alike * sampler.unseen(length, tally.mean))
    bias = (sampler.bias(length) + ROUNDING) * size
    return LongRunMeans(Interval(mean, lower - bias, upper + bias), tally.samples, length)


def _batch(sampler: WindowSampler, length: float, seed: Seed) -> Tally:
    (early, late), work = sampler.windows(length, seed)
    return replace(Tally.of((early + late) / 2, work), others={"drift": Tally.of(late - early)})


def _is_enough(sampler: WindowSampler, rtol: float, tally: Tally) -> bool:
    if tally.batches < sampler.fewest_batches:
        return False
    if (
        tally.batches >= sampler.most_batches
        or tally.work > _SHARE_OF_WORK * limits.SIMULATION_WORK
    ):
        return True
    hits = tally.hits[sampler.steering]
    if not hits.any():
        return tally.batches >= _PATIENCE * sampler.fewest_batches
    is_settled = is_narrow(student_interval(tally), rtol)[sampler.steering] & (hits >= _FEWEST_HITS)
    return bool(np.all(is_settled | (hits == 0)))


class MeanLife(NamedTuple):
    interval: Interval
    """Its arrays have one entry. If a run never ended, the mean is infinite and the ends NaN."""
    runs: int


def mean_life(
    lifetimes: Callable[[Seed], Tally],
    rtol: float,
    seed: int,
    executor: Executor,
    most_batches: float = math.inf,
) -> MeanLife:
    """Return the mean time until a run ends, given a task that makes one batch of such times."""

    def is_enough(tally: Tally) -> bool:
        is_spent = tally.batches >= most_batches or tally.work > limits.SIMULATION_WORK
        is_endless = np.isinf(tally.total).any()
        return bool(is_spent or is_endless or is_narrow(student_interval(tally), rtol).all())

    tally = gathered(in_order(executor, lifetimes, (((seed, at),) for at in count())), is_enough)
    interval = student_interval(tally)
    if np.isfinite(interval.mean).all() and not is_narrow(interval, rtol).all():
        warn_of_width(rtol)
    return MeanLife(interval, tally.samples)
