"""Simulate a net, with any laws."""

from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from faultflow.errors import warn
from faultflow.numerics.schedules import SAME_TIME
from faultflow.simulation.batches import Seed, Tally
from faultflow.simulation.estimation import (
    DEFAULT_RTOL,
    chosen_seed,
    gathered,
    is_narrow,
    student_interval,
)
from faultflow.simulation.net_runs import Game
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order, provided
from faultflow.support.times import checked_rtol, checked_times

if TYPE_CHECKING:
    from faultflow.stpn import Net
    from faultflow.stpn.results import TransientRewards

_BATCH = 8192
_MOST_RUNS = 4_000_000


def net_rewards(
    net: "Net",
    times: ArrayLike,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> "TransientRewards":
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
    from faultflow.stpn.analysis import reward_names
    from faultflow.stpn.results import TransientRewards
    from faultflow.stpn.servers import single_served

    net = single_served(net)
    points = checked_times(times)
    names = reward_names(rewards)
    tolerance = checked_rtol(rtol, DEFAULT_RTOL)
    seed = chosen_seed(seed)
    for text in (*names, stop or "true"):
        net.function(text, f"'{text}'")
    distinct, back = np.unique(points, return_inverse=True)

    def interval(tally: Tally) -> Floats:
        # What no run has shown can still have a probability of about 3.7 in as many as were made.
        found = student_interval(tally)
        sizes = np.abs(tally.total / np.maximum(tally.hits, 1)).max(axis=1, keepdims=True)
        return found + np.array([0, -1, 1])[:, None, None] * 3.7 / tally.samples * np.where(
            sizes > 0, sizes, 1
        )

    def is_enough(tally: Tally) -> bool:
        return tally.samples >= _MOST_RUNS or bool(
            (is_narrow(interval(tally), tolerance) | (tally.hits == 0)).all()
            and (tally.hits.any(axis=1).all() or tally.samples > 30 * _BATCH)
        )

    with provided(executor) as workers:
        tasks = ((net, distinct, names, stop, cumulative, (seed, at)) for at in count())
        tally = gathered(in_order(workers, _batch, tasks), is_enough)
    mean, _, upper = interval(tally)[:, :, back]
    if tally.samples >= _MOST_RUNS:
        warn(f"the simulation ended before the relative half-width {tolerance:g} was reached")
    statistics = {"runs": tally.samples, "seed": str(seed)}
    return TransientRewards(
        points,
        dict(zip(names, mean)),
        dict(zip(names, upper - mean)),
        "simulate",
        statistics,
        cumulative,
    )


def _batch(
    net: "Net", times: Floats, rewards: list[str], stop: str | None, cumulative: bool, seed: Seed
) -> Tally:
    size = int(np.clip(4_000_000 // (times.size * len(rewards)), 16, _BATCH))
    game = Game(net, stop, np.random.default_rng(seed))
    slopes, offsets = np.zeros((2, len(rewards), times.size + 1, size))
    for runs, marking, start, end in game.stays(size, times[-1]):
        values = np.array([game.value(text, marking) for text in rewards], float)
        for sign, instants in ((1, start), (-1, np.minimum(end, 2 * times[-1] + 1))):
            # A time that misses a firing by rounding alone sees the marking after it.
            first_seen = np.searchsorted(times * (1 + SAME_TIME), instants)
            slopes[:, first_seen, runs] += sign * values
            offsets[:, first_seen, runs] += sign * values * instants
    found = slopes.cumsum(axis=1)[:, :-1]
    found = times[:, None] * found - offsets.cumsum(axis=1)[:, :-1] if cumulative else found
    return Tally(
        size,
        found.sum(axis=2),
        (found**2).sum(axis=2),
        (np.abs(found) > 1e-12 * np.abs(found).max()).sum(axis=2),
    )
