import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from faultflow.errors import UnsupportedError
from faultflow.numerics.markov import Chain, Transient, long_run, mean_time_to, steady, stiff
from tests.support.comparing import near


def line(births, deaths):
    size = len(births) + 1
    ends = [*range(size - 1), *range(1, size)], [*range(1, size), *range(size - 1)]
    return Chain.of(*ends, [*births, *deaths], np.eye(size)[0])


def independent_units(count, fail, repair):
    states = np.arange(2**count)
    source = np.repeat(states, count)
    bit = np.tile(1 << np.arange(count), states.size)
    return Chain.of(source, source ^ bit, np.where(source & bit, repair, fail), states == 0)


@given(st.lists(st.sampled_from([0, 0, 1e-9, 1e-3, 1, 1e4]), min_size=16, max_size=16))
def test_stiff_transients_keep_their_relative_accuracy(entries):
    rates = np.reshape(entries, (4, 4)) * (1 - np.eye(4))
    times = np.array([1e-3, 7.0, 3e7])
    solver = Transient(
        Chain.of(*np.indices((4, 4)).reshape(2, -1), rates.ravel(), [1, 0, 0, 0]), np.eye(4)
    )
    with mpmath.workdps(300):
        generator = mpmath.matrix(rates.tolist())
        generator -= mpmath.diag(generator * mpmath.ones(4, 1))
        exact = [[float(p) for p in mpmath.expm(generator * t)[0, :]] for t in times]
    assert near(exact, rel=1e-8, floor=1e-200) == solver.at(times).T


@pytest.mark.parametrize("method", [stiff.by_squaring, stiff.by_extrapolation])
def test_stiff_methods_on_a_tiny_value_and_its_integral(method):
    chain = line([1e-6] * 6, [0] * 6)
    times = np.array([10.0, 1e6])
    assert method(chain, np.eye(7)[-1:], times, False)[0][0] == near(
        stats.gamma.cdf(times / 1e6, 6), rel=1e-8
    )
    integral = times * stats.gamma.cdf(times / 1e6, 6) - 6e6 * stats.gamma.cdf(times / 1e6, 7)
    assert method(chain, np.eye(7)[-1:], times, True)[0][0] == near(integral, rel=1e-8)


@pytest.mark.parametrize("count", [3, 11])
def test_steady_state_of_a_stiff_chain_to_twelve_digits(count):
    failed = np.bitwise_count(np.arange(2**count)).astype(int)
    assert long_run(independent_units(count, 1e-7, 2)) == near(
        (5e-8) ** failed / (1 + 5e-8) ** count, rel=1e-12
    )


def test_sweeps_for_chains_too_large_to_eliminate():
    failed = np.bitwise_count(np.arange(256)).astype(int)
    found = steady._by_sweeps(independent_units(8, 1e-7, 2).rates)
    assert found == near((5e-8) ** failed / (1 + 5e-8) ** 8, rel=1e-12)


def test_long_run_of_a_reducible_chain():
    chain = Chain.of([0, 0, 2, 3], [1, 2, 3, 2], [1, 3, 1, 4], [1, 0, 0, 0])
    assert long_run(chain) == near([0, 0.25, 0.6, 0.15], rel=1e-14)


def test_mean_times():
    goal = np.array([False, False, True])
    assert mean_time_to(line([2e-9, 1e-9], [1, 0]), goal) == near((3e-9 + 1) / 2e-18, rel=1e-12)
    assert mean_time_to(line([2, 1], [0, 0]), goal) == near(1.5, rel=1e-14)
    assert mean_time_to(line([2, 0], [1, 0]), goal) == math.inf


@pytest.mark.parametrize("count", [9, 0])
def test_iteration_does_not_take_a_chain_that_nearly_falls_apart_for_settled(count):
    """Fast moves within two halves, and a switch between them that is a factor 1e16 slower."""
    from scipy import sparse

    from faultflow.numerics.markov.iteration import iterated_stationary

    fast = (independent_units(count, 1, 2) if count else line([1.0] * 99, [1.0] * 99)).rates
    switch = sparse.csr_array([[0, 1e-16], [9e-16, 0]])
    rates = sparse.csr_array(sparse.kronsum(switch, fast))
    shares = iterated_stationary(rates, 1e-6)
    assert shares is None or shares[::2].sum() == near(0.9)
    mixing = sparse.csr_array(sparse.kronsum(1e15 * switch, fast))
    assert iterated_stationary(mixing, 1e-6)[::2].sum() == near(0.9)


@pytest.mark.parametrize("rate", [-1e-10, np.nan])
def test_a_negative_or_undefined_rate_is_refused_and_not_dropped(rate):
    with pytest.raises(UnsupportedError, match="negative or undefined"):
        Chain.of([0, 1], [1, 0], [1, rate], [1, 0])
