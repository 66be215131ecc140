"""The long run of a net, and its mean time until the end, by simulation.

For the long run, each run is averaged over two windows after a warm-up. If they differ, all three
are made longer. That is a test and no proof: a marking that is left far more rarely than any one
law suggests can go unseen.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from itertools import count

import numpy as np

from faultflow.errors import LimitError, warn
from faultflow.simulation.batches import Seed
from faultflow.simulation.net_runs import Game
from faultflow.simulation.net_warm_up import warm_up
from faultflow.stpn.net import Net
from faultflow.stpn.results import MeanTime, SteadyRewards
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order

_RUNS = 2048
_MOST_BATCHES = 100
_MOST_LENGTHENINGS = 4
_QUANTILE = 1.96
_RHYTHM = 1e-3
"""The share of the tolerance that a cycle of fixed timers may leave in a window's mean."""


def simulated_long_run(
    net: Net, rewards: Sequence[str], stop: str | None, rtol: float, seed: int, executor: Executor
) -> SteadyRewards:
    """`error` is the half-width of a 95% confidence interval. Each transition has one server."""
    length = warm_up(net, rewards, stop, rtol, (seed,))
    for stage in range(_MOST_LENGTHENINGS + 1):
        arguments = (net, rewards, stop, length)
        windows = _samples(_windows, arguments, rtol, (seed, stage), executor)
        change, spread = _interval(windows[1] - windows[0])
        rhythm = _RHYTHM * rtol * np.abs(windows.mean(axis=(0, 2)))
        if np.all(np.abs(change) <= 1.5 * spread + rhythm + 1e-12 * np.abs(windows).max()):
            break
        length *= 4
    else:
        raise LimitError("the simulated runs do not settle into a long run")

    mean, half_width = _interval(windows.mean(axis=0))
    runs = windows.shape[-1]
    # What no run has shown can still have a probability of about 3.7 in as many as were made.
    half_width += 3.7 / runs * (half_width <= 1e-12 * np.abs(mean)) * np.maximum(np.abs(mean), 1)
    if np.any(half_width > rtol * np.abs(mean)):
        warn(f"the simulation ended before the relative half-width {rtol:g} was reached")
    values, errors = (dict(zip(rewards, row.tolist())) for row in (mean, half_width + rhythm))
    return SteadyRewards(values, errors, "simulate", {"runs": runs, "seed": str(seed)})


def simulated_mean_time(
    net: Net, stop: str | None, rtol: float, seed: int, executor: Executor
) -> MeanTime:
    lengths = _samples(_lengths, (net, stop), rtol, (seed,), executor)
    mean, half_width = (float(part[0]) for part in _interval(lengths[0]))
    if half_width > rtol * mean:
        warn(f"the simulation ended before the relative half-width {rtol:g} was reached")
    statistics = {"runs": lengths.shape[-1], "seed": str(seed)}
    return MeanTime(mean, half_width + 1e-12 * mean, "simulate", statistics)


def _samples(
    task: Callable[..., Floats],
    arguments: tuple[object, ...],
    rtol: float,
    seed: tuple[int, ...],
    executor: Executor,
) -> Floats:
    """By window, quantity and run, until the mean of each quantity is narrow enough."""
    batches = []
    results = in_order(executor, task, ((*arguments, (*seed, at)) for at in count()))
    with closing(results):  # type: ignore[type-var]
        for batch in results:
            batches.append(batch)
            mean, half_width = _interval(np.concatenate(batches, axis=-1).mean(axis=0))
            if np.all(half_width <= rtol * np.abs(mean)) or len(batches) == _MOST_BATCHES:
                break
    return np.concatenate(batches, axis=-1)


def _interval(samples: Floats) -> tuple[Floats, Floats]:
    deviation = samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])
    return samples.mean(axis=-1), _QUANTILE * deviation


def _windows(
    net: Net, rewards: Sequence[str], stop: str | None, length: float, seed: Seed
) -> Floats:
    generator = np.random.default_rng(seed)
    game = Game(net, stop, generator)
    # Windows that start and end at random cut the net's rhythm at no preferred place.
    openings = length * generator.uniform(1, 2, _RUNS)
    widths = length * generator.uniform(1, 1.5, _RUNS)
    means = np.zeros((2, len(rewards), _RUNS))
    for runs, marking, start, end in game.stays(_RUNS, openings + 2 * widths):
        values = np.array([game.value(text, marking) for text in rewards], float)
        in_widths = (np.array([start, end]) - openings[runs]) / widths[runs]
        for window, mean in enumerate(means):
            before, after = _weight_until(in_widths - window)
            mean[:, runs] += values * (after - before)
    return means


def _weight_until(position: Floats) -> Floats:
    """The integral of a Hann window on [0, 1].

    It fades in and out, so that a cycle which it cuts leaves next to no trace in the mean.
    """
    inside = np.clip(position, 0, 1)
    return inside - np.sin(2 * np.pi * inside) / (2 * np.pi)


def _lengths(net: Net, stop: str | None, seed: Seed) -> Floats:
    last = np.zeros(_RUNS)
    for runs, _, start, _ in Game(net, stop, np.random.default_rng(seed)).stays(_RUNS, np.inf):
        last[runs] = start
    return last[None, None]
