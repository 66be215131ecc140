"""The long run of a net and its mean time until the end, by the procedures of `means.py`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from faultflow.simulation.draws import Seed
from faultflow.simulation.intervals import Interval, Tally, is_narrow, warn_of_width
from faultflow.simulation.means import ROUNDING, long_run_means, mean_life
from faultflow.simulation.net_runs import Game
from faultflow.simulation.net_warm_up import warm_up
from faultflow.stpn.net import Net
from faultflow.support.arrays import Floats

_RUNS = 2048
_MOST_BATCHES = 100
"""This bounds the runs of a net, which count no work."""
_RHYTHM = 1e-3
"""The share of the tolerance that a cycle of fixed timers may leave in a window's mean."""
_OPENINGS = (1, 2)
_WIDTHS = (1, 1.5)
"""The ranges of a run's warm-up and of its windows, in lengths."""


def simulated_long_run(
    net: Net, rewards: Sequence[str], stop: str | None, rtol: float, seed: int, executor: Executor
) -> tuple[Interval, int]:
    """Return the rewards in the long run, and the number of runs. Each transition has one server."""
    sampler = _NetWindows(net, rewards, stop, rtol, seed)
    interval, runs, _ = long_run_means(sampler, rtol, seed, executor)
    if not is_narrow(interval, rtol).all():
        warn_of_width(rtol)
    return interval, runs


def simulated_mean_time(
    net: Net, stop: str | None, rtol: float, seed: int, executor: Executor
) -> tuple[Interval, int]:
    """Return the mean time until nothing fires any more, and the number of runs."""
    found, runs = mean_life(partial(_lifetimes, net, stop), rtol, seed, executor, _MOST_BATCHES)
    slack = ROUNDING * found.mean
    return Interval(found.mean, found.lower - slack, found.upper + slack), runs


class _NetWindows:
    """The `WindowSampler` of a net.

    Its windows start and end at random, so that they cut the net's rhythm at no preferred place.
    """

    steering = slice(None)
    fewest_batches = 1
    most_batches: float = _MOST_BATCHES

    def __init__(
        self, net: Net, rewards: Sequence[str], stop: str | None, rtol: float, seed: int
    ) -> None:
        self._net = net
        self._rewards = rewards
        self._stop = stop
        self._rtol = rtol
        self.warm_up = warm_up(net, rewards, stop, rtol, (seed,))

    def windows(self, length: float, seed: Seed) -> tuple[Floats, int]:
        generator = np.random.default_rng(seed)
        game = Game(self._net, self._stop, generator)
        openings = length * generator.uniform(*_OPENINGS, _RUNS)
        widths = length * generator.uniform(*_WIDTHS, _RUNS)
        means = np.zeros((2, len(self._rewards), _RUNS))
        for runs, marking, start, end in game.stays(_RUNS, openings + 2 * widths):
            values = np.array([game.value(text, marking) for text in self._rewards], float)
            in_widths = (np.array([start, end]) - openings[runs]) / widths[runs]
            for window, mean in enumerate(means):
                before, after = _weight_until(in_widths - window)
                mean[:, runs] += values * (after - before)
        return means, 0

    def rhythm(self, length: float) -> float:
        return _RHYTHM * self._rtol

    bias = rhythm

    def unseen(self, length: float, means: Floats) -> Floats:
        return np.maximum(np.abs(means), 1)


def _weight_until(position: Floats) -> Floats:
    """Return the integral of a Hann window on [0, 1].

    It fades in and out, so that a cycle which it cuts leaves next to no trace in the mean.
    """
    inside = np.clip(position, 0, 1)
    return inside - np.sin(2 * np.pi * inside) / (2 * np.pi)


def _lifetimes(net: Net, stop: str | None, seed: Seed) -> Tally:
    last = np.zeros((1, _RUNS))
    for stays in Game(net, stop, np.random.default_rng(seed)).stays(_RUNS, np.inf):
        last[:, stays.runs] = stays.start
    return Tally.of(last)
