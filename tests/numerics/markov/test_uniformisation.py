"""Each user of uniformisation keeps the digits of a far state, and states a true error."""

import math

import numpy as np
import pytest
from scipy import stats

import faultflow as ff
from faultflow.numerics.markov import Chain, stiff
from faultflow.numerics.markov.uniformisation import likely_jumps
from tests.support.texts import model_from


@pytest.mark.parametrize("mean", [0.25, 30, 1e6])
@pytest.mark.parametrize("left_out", [1e-13, 1e-30, 1e-200])
def test_the_likely_jumps_leave_out_no_more_than_they_may(mean, left_out):
    counts = likely_jumps(mean, left_out)
    assert stats.poisson.cdf(counts.start - 1, mean) <= left_out
    assert stats.poisson.sf(counts.stop - 1, mean) <= left_out


@pytest.mark.parametrize(
    ("phases", "times"), [(14, [20, 50]), (20, [20, 50, 99]), (60, [30, 99]), (160, [150, 350])]
)
def test_a_tested_life_of_many_phases_fails_early_with_its_tiny_probability(phases, times):
    """Nothing is repaired, so the tests only divide the time."""
    fault = f"{{law: 'erlang({phases}, 0.01)', test: {{every: 100}}, mttr: 1e30}}"
    found = ff.availability(model_from(f"faults: {{a: {fault}}}"), times, engine="direct")
    exact = stats.gamma.cdf(0.01 * np.array(times), phases)
    is_resolved = exact > 1e-240
    assert is_resolved.any()
    assert np.all(np.abs(found.unavailability - exact) <= found.error)
    assert np.all((found.error < 1e-9 * exact)[is_resolved])


def test_the_error_of_squaring_holds_over_a_trillion_repairs():
    fail, repair = 1e-9, 1e3
    chain = Chain.of([0, 1], [1, 0], [fail, repair], [1, 0])
    times = np.array([1e-3, 1.0, 1e9])
    (down,), error = stiff.by_squaring(chain, np.array([[0.0, 1.0]]), times, cumulative=False)
    exact = fail / (fail + repair) * -np.expm1(-(fail + repair) * times)
    assert np.all(np.abs(down / exact - 1) <= error)


@pytest.mark.parametrize(
    ("repair", "log_transform"),
    [
        ("dirac(30)", lambda rate: -30 * rate),
        ("gamma(0.5, 0.1)", lambda rate: -0.5 * math.log1p(rate / 0.1)),
        ("gamma(7.5, 0.1)", lambda rate: -7.5 * math.log1p(rate / 0.1)),
    ],
)
@pytest.mark.parametrize("rate", [1e-7, 0.05])
def test_the_error_of_the_embedded_chain_holds(repair, log_transform, rate):
    """Two units and one crew, by the Laplace transform of the repair (Gaver, 1963)."""
    builder = ff.ComponentType("Plant")
    for name in "ab":
        builder.fault(name, rate=rate, repair=repair)
    builder.repair_unit("crew", ["a", "b"], policy="fcfs")
    found = ff.mttf(builder.failure("down", "a and b").build())
    assert found.engine == "embedded"
    other_fails = -math.expm1(log_transform(rate))
    exact = 1 / rate + 1 / (2 * rate * other_fails)
    assert abs(found.mttf - exact) <= found.error < 1e-8 * exact
