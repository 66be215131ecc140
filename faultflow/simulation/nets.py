"""Simulate a net, with any laws."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import count
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from faultflow.numerics.schedules import SAME_TIME
from faultflow.questions import SIMULATE, AtTimes, LongRun, Options
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.simulation.draws import Seed
from faultflow.simulation.estimation import DEFAULT_RTOL
from faultflow.simulation.intervals import (
    Interval,
    Tally,
    gathered,
    is_narrow,
    student_interval,
    warn_of_width,
)
from faultflow.simulation.net_long_run import simulated_long_run, simulated_mean_time
from faultflow.simulation.net_runs import Game
from faultflow.stpn.analysis import over_time, reward_names
from faultflow.stpn.net import Net
from faultflow.stpn.question import Accumulated, NetQuestion
from faultflow.stpn.results import NetResult, TransientRewards, net_result
from faultflow.stpn.servers import single_served
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order, provided
from faultflow.support.seeds import chosen_seed
from faultflow.support.times import checked_rtol

_BATCH = 8192
_SMALLEST_BATCH = 16
_LIVE_VALUES = 4_000_000
"""A batch keeps about this many numbers at once."""
_MOST_RUNS = 4_000_000
_FRUITLESS_RUNS = 30 * _BATCH
"""A reward that so many runs have not shown is given up."""
_ROUNDING = 1e-12
"""Below this share of the largest value, a reward is what is left of a sum that cancels."""


def net_rewards(
    net: Net,
    times: ArrayLike,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> TransientRewards:
    """The expected rewards of a net with any laws, by simulation.

    Parameters
    ----------
    net
        The net.
    times
        When to report.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    cumulative
        Whether to integrate the rewards over time.
    rtol
        The relative half-width to reach, by default 0.01.
    seed, executor
        The seed, and where the runs are made.

    Returns
    -------
    The values of each reward. `error` is the half-width of a 95% confidence interval.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> found = net_rewards(stpn.Net({"up": 1, "down": 0}, [fail]), [1], ["down"], seed=1)
    >>> round(float(found["down"][0]), 1)
    0.6
    """
    question = over_time(times, cumulative)
    options = Options(SIMULATE, rtol, seed, executor)
    return cast(TransientRewards, simulated(net, reward_names(rewards), stop, question, options))


def simulated(
    net: Net, rewards: Sequence[str], stop: str | None, question: NetQuestion, options: Options
) -> NetResult:
    """Answer any question about a net by simulation."""
    net = single_served(net)
    rtol = checked_rtol(options.rtol, DEFAULT_RTOL)
    seed = chosen_seed(options.seed)
    for text in (*rewards, stop or "true"):
        net.function(text, f"'{text}'")
    with provided(options.executor) as workers:
        if isinstance(question, AtTimes):
            interval, runs = _over_time(net, rewards, stop, question, rtol, seed, workers)
        elif isinstance(question, LongRun):
            interval, runs = simulated_long_run(net, rewards, stop, rtol, seed, workers)
        else:
            interval, runs = simulated_mean_time(net, stop, rtol, seed, workers)
    found = Estimate(interval.mean, interval.half_width, ErrorKind.CONFIDENCE_INTERVAL)
    return net_result(question, rewards, found, SIMULATE, {"runs": runs, "seed": str(seed)})


def _over_time(
    net: Net,
    rewards: Sequence[str],
    stop: str | None,
    question: AtTimes,
    rtol: float,
    seed: int,
    executor: Executor,
) -> tuple[Interval, int]:
    """Return the intervals by reward and time, and the number of runs."""
    distinct, back = np.unique(question.times, return_inverse=True)
    cumulative = isinstance(question, Accumulated)

    def is_enough(tally: Tally) -> bool:
        is_settled = is_narrow(_interval(tally), rtol) | (tally.hits == 0)
        has_looked = tally.hits.any(axis=1).all() or tally.samples > _FRUITLESS_RUNS
        return tally.samples >= _MOST_RUNS or bool(is_settled.all() and has_looked)

    tasks = ((net, distinct, rewards, stop, cumulative, (seed, at)) for at in count())
    tally = gathered(in_order(executor, _batch, tasks), is_enough)
    if tally.samples >= _MOST_RUNS:
        warn_of_width(rtol)
    return Interval(*(ends[:, back] for ends in _interval(tally))), tally.samples


def _interval(tally: Tally) -> Interval:
    """Return the intervals by reward and time. A rare run may be as large as those that count."""
    sizes = np.abs(tally.total / np.maximum(tally.hits, 1)).max(axis=1, keepdims=True)
    return student_interval(tally, unseen=np.where(sizes > 0, sizes, 1))


def _batch(
    net: Net, times: Floats, rewards: Sequence[str], stop: str | None, cumulative: bool, seed: Seed
) -> Tally:
    size = int(np.clip(_LIVE_VALUES // (times.size * len(rewards)), _SMALLEST_BATCH, _BATCH))
    game = Game(net, stop, np.random.default_rng(seed))
    slopes, offsets = np.zeros((2, len(rewards), times.size + 1, size))
    beyond = 2 * times[-1] + 1  # The last stay has no end, and any finite time after all will do.
    for runs, marking, start, end in game.stays(size, times[-1]):
        values = np.array([game.value(text, marking) for text in rewards], float)
        for sign, instants in ((1, start), (-1, np.minimum(end, beyond))):
            # A time that misses a firing by rounding alone sees the marking after it.
            first_seen = np.searchsorted(times * (1 + SAME_TIME), instants)
            slopes[:, first_seen, runs] += sign * values
            offsets[:, first_seen, runs] += sign * values * instants
    found = slopes.cumsum(axis=1)[:, :-1]
    found = times[:, None] * found - offsets.cumsum(axis=1)[:, :-1] if cumulative else found
    hits = (np.abs(found) > _ROUNDING * np.abs(found).max()).sum(axis=2)
    return replace(Tally.of(found), hits=hits)
