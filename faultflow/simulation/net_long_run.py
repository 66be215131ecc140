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

from faultflow.distributions import Law
from faultflow.errors import InputError, LimitError, warn
from faultflow.simulation.batches import Seed
from faultflow.simulation.net_runs import Game
from faultflow.stpn.net import Net
from faultflow.stpn.results import MeanTime, SteadyRewards
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order

_RUNS = 2048
_MOST_BATCHES = 100
_CYCLES = 10
_MOST_LENGTHENINGS = 4
_QUANTILE = 1.96


def simulated_long_run(
    net: Net, rewards: Sequence[str], stop: str | None, rtol: float, seed: int, executor: Executor
) -> SteadyRewards:
    """`error` is the half-width of a 95% confidence interval. Each transition has one server."""
    length = _CYCLES * _slowest_time(net)
    for stage in range(_MOST_LENGTHENINGS + 1):
        arguments = (net, rewards, stop, length)
        windows = _samples(_windows, arguments, rtol, (seed, stage), executor)
        change, spread = _interval(windows[1] - windows[0])
        if np.all(np.abs(change) <= 1.5 * spread + 1e-12 * np.abs(windows).max()):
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
    values, errors = (dict(zip(rewards, row.tolist())) for row in (mean, half_width))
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


def _slowest_time(net: Net) -> float:
    """How long the slowest transition may take. A rate is judged with few tokens and with many."""
    most = max(sum(net.places.values()), 1)
    markings = [tuple(net.places.values()), (1,) * len(net.places), (most,) * len(net.places)]
    times = []
    for transition in net.transitions:
        timing = net.timing(transition)
        if isinstance(timing, Law):
            times.append(float(timing.outlasted(np.array([0.1]))[0]))
            continue
        for marking in markings:
            try:
                rate = float(net.function(timing, "rate")(marking))
            except InputError:
                continue
            times += [2 / rate] if rate > 0 else []
    return max(times, default=0) or 1.0


def _windows(
    net: Net, rewards: Sequence[str], stop: str | None, length: float, seed: Seed
) -> Floats:
    generator = np.random.default_rng(seed)
    game = Game(net, stop, generator)
    # Windows of random length cut the rhythm of fixed timers at no preferred place.
    lengths = length * generator.uniform(1, 1.5, _RUNS)
    totals = np.zeros((2, len(rewards), _RUNS))
    for runs, marking, start, end in game.stays(_RUNS, 3 * lengths):
        values = np.array([game.value(text, marking) for text in rewards], float)
        for window, total in enumerate(totals, 1):
            bounds = window * lengths[runs], (window + 1) * lengths[runs]
            total[:, runs] += values * (np.clip(end, *bounds) - np.clip(start, *bounds))
    return totals / lengths


def _lengths(net: Net, stop: str | None, seed: Seed) -> Floats:
    last = np.zeros(_RUNS)
    for runs, _, start, _ in Game(net, stop, np.random.default_rng(seed)).stays(_RUNS, np.inf):
        last[runs] = start
    return last[None, None]
