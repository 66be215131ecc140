"""The one procedure for the long run, on samplers whose answer is known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from faultflow.errors import FaultflowWarning, LimitError
from faultflow.simulation.intervals import UNSEEN, Tally
from faultflow.simulation.means import long_run_means, mean_life
from faultflow.support.parallel import LocalWorkers
from tests.support.comparing import near

RUNS = 1000


def sampled(level, noise=0.1, bias=0.0):
    """`level` gives the mean of a window from the time at which it opens."""

    def windows(length, seed):
        means = np.array([level(length), level(2 * length)])[:, None, None]
        return means + np.random.default_rng(seed).normal(0, noise, (2, 1, RUNS)), 0

    sampler = SimpleNamespace(
        warm_up=1.0,
        steering=slice(None),
        fewest_batches=1,
        most_batches=100,
        windows=windows,
        rhythm=lambda length: 0,
        bias=lambda length: bias,
        unseen=lambda length, means: np.ones(1),
    )
    return long_run_means(sampler, 0.01, 1, LocalWorkers(1))


def test_the_windows_are_lengthened_until_the_start_is_forgotten():
    found = sampled(lambda time: 1 + math.exp(-time))
    assert found.length == 16
    assert found.interval.mean == near([1], rel=0, floor=2 * found.interval.half_width[0])


def test_runs_that_never_settle_are_refused():
    with pytest.raises(LimitError, match="do not settle"):
        sampled(math.log1p)


def test_the_bias_enters_the_interval_and_more_runs_make_room_for_it():
    found = sampled(lambda time: 1, noise=1, bias=0.004)
    assert 0.0095 < found.interval.half_width[0] < 0.0101
    assert found.runs == near((1.96 / 0.006) ** 2 / 2, rel=0.05)


def test_what_no_run_shows_is_looked_for_and_then_bounded():
    found = sampled(lambda time: 0, noise=0)
    assert found.runs > RUNS
    assert found.interval.upper == near([UNSEEN / found.runs])


def test_a_mean_life_that_misses_its_tolerance_says_so():
    def lifetimes(seed):
        return Tally.of(np.random.default_rng(seed).exponential(2, (1, RUNS)))

    with pytest.warns(FaultflowWarning, match="half-width"):
        interval, runs = mean_life(lifetimes, 1e-4, 1, LocalWorkers(1), most_batches=3)
    assert runs == 3 * RUNS
    assert interval.mean == near([2], rel=0, floor=2 * interval.half_width[0])
