import math

import numpy as np
import pytest
from scipy import integrate, stats

from faultflow import InputError
from faultflow.hsmp import (
    FINAL,
    FIRST,
    LAST,
    CompositeStep,
    Region,
    SimpleStep,
    completion,
    mean_duration,
)
from tests.support.comparing import near
from tests.support.flat_chain import transient


def sequence(*laws):
    return Region([SimpleStep(f"s{at}", law) for at, law in enumerate(laws)])


def assert_holds(process, times, expected, rtol=1e-6, **options):
    """The true error is within the estimate, and the estimate within the tolerance."""
    result = completion(process, times, rtol=rtol, **options)
    expected = np.array(expected, dtype=float)
    assert np.all(np.abs(result.cdf - expected) <= result.error + 1e-14 * expected)
    assert np.all(result.error <= 1.01 * rtol * expected + 1e-240)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(
    ("laws", "times", "peer"),
    [
        (["exp(1)"] * 8, [0, 1e-8, 1, 30], stats.gamma(8)),
        (["gamma(0.3,1)", "gamma(0.4,1)", "gamma(0.1,1)"], [1e-8, 1, 30], stats.gamma(0.8)),
        (["gamma(300,1)", "gamma(4000,1)"], [3500, 4300, 5000], stats.gamma(4300)),
        (["uniform(1,2)"] * 5, [4, 5, 5.125, 6.3, 9.99, 11], stats.irwinhall(5, loc=5)),
        (
            ["dirac(2)", "gamma(0.5,1)", "dirac(1)", "exp(1)"],
            [3, 3.125, 9],
            stats.gamma(1.5, loc=3),
        ),
    ],
)
def test_sums(laws, times, peer, rtol):
    assert_holds(sequence(*laws), times, peer.cdf(times), rtol)


def test_a_delay_of_seconds_in_a_century():
    times = np.array([1, 8760, 876000])
    slow = 1e-9
    fast = 100
    expected = (slow * np.expm1(-fast * times) - fast * np.expm1(-slow * times)) / (fast - slow)
    assert_holds(sequence("exp(1e-9)", "exp(100)"), times, expected)
    assert_holds(sequence("exp(100)", "exp(1e-9)"), times, expected)


def test_a_narrow_peak_is_not_stepped_over():
    peak = stats.lognorm(1e-3, scale=math.exp(5))
    expected = [
        integrate.quad(lambda s, t=t: peak.pdf(s) * -math.expm1((s - t) / 1e4), 147, 150)[0]
        for t in (200, 1e5)
    ]
    assert_holds(sequence("exp(1e-4)", "lognormal(5,0.001)"), [200, 1e5], expected)


def test_fixed_times_add_as_decimals():
    assert completion(sequence("dirac(0.1)", "dirac(0.2)"), [0.2999999, 0.3]).cdf.tolist() == [0, 1]


def test_survival_keeps_its_digits():
    survival = completion(sequence("exp(1)", "exp(1)"), [200]).survival
    assert survival == near([201 * math.exp(-200)], rel=1e-6)


@pytest.mark.parametrize(("ends", "k"), [(FIRST, 1), (2, 2), (4, 4), (LAST, 5)])
def test_composite_steps_ignore_never_ending_regions(ends, k):
    idle = Region([SimpleStep("tick", "exp(1)", "tick")], ending=False)
    step = CompositeStep("all", [idle, *(sequence("exp(1)") for _ in range(5))], ends)
    times = np.array([1e-6, 1, 5])
    assert_holds(Region([step]), times, stats.binom.sf(k - 1, 5, -np.expm1(-times)))


def test_one_composite_step_after_another():
    def race(name):
        return CompositeStep(
            name, [sequence("exp(1)"), sequence("exp(2)"), sequence("dirac(1)")], FIRST
        )

    def expected(t):
        cdf = lambda y: 0 if y < 0 else 1 if y >= 1 else -math.expm1(-3 * y)  # noqa: E731
        smooth = integrate.quad(
            lambda s: 3 * math.exp(-3 * s) * cdf(t - s), 0, min(t, 1), points=[max(t - 1, 0)]
        )
        return smooth[0] + math.exp(-3) * cdf(t - 1)

    times = [1e-4, 0.7, 1, 1.5, 2]
    assert_holds(Region([race("a"), race("b")]), times, [expected(t) for t in times])


@pytest.mark.parametrize("again", [0.5, 0.999])
def test_a_geometric_number_of_exponential_rounds(again):
    times = np.array([1e-3, 1, 50])
    loop = Region([SimpleStep("try", "exp(1)", {"try": again, FINAL: 1 - again})])
    assert_holds(loop, times, -np.expm1(-(1 - again) * times))


def test_a_loop_of_fixed_times_is_a_staircase():
    loop = Region([SimpleStep("try", "dirac(1)", {"try": 0.5, FINAL: 0.5})])
    assert_holds(loop, [0.5, 1, 3.5, 10], [0, 0.5, 1 - 0.5**3, 1 - 0.5**10])


def test_cycles_and_branches_against_a_markov_chain():
    process = Region(
        [
            SimpleStep("a", "exp(2)", {"b": 0.5, "c": 0.5}),
            SimpleStep("b", "exp(1)", {"a": 0.3, FINAL: 0.6, "stuck": 0.1}),
            SimpleStep("c", "exp(4)", {"b": 0.75, "a": 0.25}),
            SimpleStep("stuck", "dirac(0)", "stuck"),
        ]
    )
    rates = np.array(
        [[0, 1, 1, 0, 0], [0.3, 0, 0, 0.1, 0.6], [1, 3, 0, 0, 0], [0] * 5, [0] * 5], dtype=float
    )
    expected = transient(np.eye(5)[0], rates, [0.01, 3])
    assert_holds(process, [0.01, 3], expected[:, 4], rtol=1e-4)
    assert_holds(process, [0.01, 3], expected[:, 3], rtol=1e-4, target="stuck")
    assert mean_duration(process) == math.inf


def test_mean_with_heavy_tails():
    assert mean_duration(sequence("lognormal(1,2)", "weibull(0.5,3)", "uniform(3,4)")) == near(
        math.e**3 + 9.5
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: SimpleStep("a", "exp(1)", {"b": 0.5}), "add up to 1"),
        (lambda: Region([SimpleStep("wait", "exp(1)", "wiat")]), "did you mean 'wait'"),
        (lambda: Region([SimpleStep("a", "exp(1)")], ending=False), "never-ending"),
        (lambda: CompositeStep("a", [sequence("exp(1)")], 2), "1 to 1 regions"),
    ],
)
def test_refusal(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
