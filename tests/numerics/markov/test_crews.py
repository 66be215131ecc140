"""Units that share one crew, with repairs of any law, against the theory of queues."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import faultflow as ff
from tests.support.comparing import near

REPAIRS = {
    "dirac(30)": None,
    "uniform(10, 50)": stats.uniform(10, 40),
    "lognormal(2.5, 0.6)": stats.lognorm(0.6, scale=math.exp(2.5)),
    "weibull(0.5, 12)": stats.weibull_min(0.5, scale=12),
    "exp(0.05)": stats.expon(scale=20),
}


def expected(repair, function):
    """The mean of a function of the repair time."""
    law = REPAIRS[repair]
    if law is None:
        return function(30.0)
    low, high = law.support()[0], law.isf(1e-18)
    weighted = lambda root: 2 * root * law.pdf(root**2) * function(root**2)  # noqa: E731
    return integrate.quad_vec(weighted, low**0.5, high**0.5, epsabs=0, epsrel=1e-11)[0]


def crew(rates, repairs, needed):
    builder = ff.ComponentType("Plant")
    names = [f"u{at}" for at in range(len(rates))]
    for name, rate, repair in zip(names, rates, repairs):
        builder.fault(name, rate=rate, repair=repair)
    builder.repair_unit("crew", names, policy="fcfs")
    return builder.failure("down", f"at_least({needed}, {', '.join(names)})").build()


def by_queues(rates, repairs, needed):
    """The unavailability, frequency and MTTF from the order of the queue, with no state merged."""
    units = range(len(rates))

    queues = [q for size in range(len(rates) + 1) for q in itertools.permutations(units, size)]
    size = len(queues)
    generator = np.zeros((size, size))
    for at, queue in enumerate(queues):
        for unit in set(units) - set(queue):
            generator[at, queues.index((*queue, unit))] = rates[unit]
            generator[at, at] -= rates[unit]
    down = np.array([len(queue) >= needed for queue in queues])

    def between_starts(generator):
        """Where the next repair starts, and the mean time in each state until then."""
        onward, times = np.zeros((2, size, size))
        onward[0, 1:] = generator[0, 1:] / sum(rates)
        times[0, 0] = 1 / sum(rates)
        for unit in units:
            own = [at for at, queue in enumerate(queues) if queue[:1] == (unit,)]
            block = np.zeros((2 * len(own),) * 2)
            block[: len(own)] = np.hstack([generator[np.ix_(own, own)], np.eye(len(own))])
            means = expected(repairs[unit], lambda time, block=block: linalg.expm(block * time))
            ends, times[np.ix_(own, own)] = np.hsplit(means[: len(own)], 2)
            onward[np.ix_(own, [queues.index(queues[at][1:]) for at in own])] = ends
        return onward, times

    onward, times = between_starts(generator)
    balance = (onward - np.eye(size)).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(size)[0]) @ times
    shares /= shares.sum()
    frequency = shares[~down] @ generator[np.ix_(~down, down)].sum(axis=1)
    onward, times = between_starts(generator * ~down)
    mttf = np.linalg.solve(np.eye(size) - onward, times.sum(axis=1))[0]
    return shares @ down, frequency, mttf


LOGNORMAL = "lognormal(2.5, 0.6)"
CREWS = {
    "three alike": ([0.002] * 3, [LOGNORMAL] * 3, 3),
    "two of three alike": ([0.002, 0.005, 0.002], ["uniform(10, 50)"] * 3, 3),
    "a vote of five": ([0.004] * 5, ["dirac(30)"] * 5, 3),
    "mixed laws": ([0.003] * 4, ["dirac(30)", "dirac(30)", "exp(0.05)", "weibull(0.5, 12)"], 3),
}


@pytest.mark.parametrize("case", CREWS.values(), ids=CREWS)
def test_a_repair_goes_on_while_other_units_fail(case):
    down, frequency, mttf = by_queues(*case)
    model = crew(*case)
    found = ff.steady_availability(model)
    assert found.engine == "embedded"
    assert (found.unavailability, found.frequency) == near((down, frequency), rel=1e-8)
    assert 0 < found.error < 1e-8 * down
    assert ff.mttf(model).mttf == near(mttf, rel=1e-8)


def test_the_error_holds_the_longest_repairs_that_are_left_out():
    """With rare failures, n units are down for the share rate^n E[R^n] of the time."""
    found = ff.steady_availability(crew([1e-18] * 5, ["lognormal(0, 1.2)"] * 5, 5), rtol=1e-2)
    down = 1e-90 * math.exp(25 * 1.2**2 / 2)
    assert abs(found.unavailability - down) <= found.error < 1e-2 * down
