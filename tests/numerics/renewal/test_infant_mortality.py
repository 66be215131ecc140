"""Lives of a shape below 1, whose rate of failure has no bound after each renewal."""

import math

import numpy as np
import pytest
from scipy import integrate, special

import faultflow as ff
from tests.support.comparing import near


def unit(law, **fields):
    return ff.Model(name="Unit", faults=[{"name": "A", "law": law, **fields}])


def both(law, other_law, **fields):
    builder = ff.ComponentType("Pair").fault("a", law=law, **fields)
    return builder.fault("b", law=other_law, **fields).failure("down", "a and b").build()


def renewals(shape, time):
    """The renewal function of gamma lives of rate 1: the n-th ends at a gamma time."""
    return special.gammainc(shape * np.arange(1, 200), time).sum()


@pytest.mark.parametrize("shape", [0.3, 0.6])
def test_a_fixed_repair_against_the_series_of_gamma_lives(shape):
    times = np.array([0.7, 2, 3.3])
    n = np.arange(1, 8)[:, None]
    failures, repairs = (
        special.gammainc(n * shape, (times - 0.8 * done).clip(0)).sum(axis=0) for done in (n - 1, n)
    )
    found = ff.availability(unit(f"gamma({shape}, 1)", repair="dirac(0.8)", cost=3), times)
    assert found.unavailability == near(failures - repairs)
    assert found.cost == near(3 * failures)
    assert np.all(np.abs(found.failures - failures) <= found.failures_error)
    assert np.all(found.failures_error <= 1e-6 * failures)


def test_replacement_by_the_calendar_repeats_the_renewal_function():
    model = unit("gamma(0.3, 1)", repair="instant", replace={"every": 2})
    in_a_period = renewals(0.3, 2)
    assert ff.availability(model, [4.5]).failures == near([2 * in_a_period + renewals(0.3, 0.5)])
    assert ff.steady_availability(model).frequency == near(in_a_period / 2)


def test_replacement_by_age_of_a_unit_that_rarely_fails():
    """Three lives begin by then, and a second failure is too rare to count."""
    model = unit("weibull(0.5, 1e20)", repair="exp(0.125)", replace={"age": 5000})
    failures = 2 * (5000 / 1e20) ** 0.5 + (1000 / 1e20) ** 0.5
    assert ff.availability(model, [11000]).failures == near([failures])


@pytest.mark.parametrize("repair", [0, 8, 1000])
def test_a_tested_unit_in_the_long_run(repair):
    """A cycle is the repair and the life, rounded up to whole intervals."""
    ages = (730 * np.arange(200_000) - repair).clip(0)
    cycle = 730 * np.exp(-((ages / 1000) ** 0.4)).sum()
    model = unit("weibull(0.4, 1000)", test={"every": 730}, repair=f"dirac({repair})")
    found = ff.steady_availability(model)
    assert found.unavailability == near(1 - 1000 * math.gamma(3.5) / cycle)
    assert (found.frequency, found.hidden_frequency) == near((1 / cycle, 1 / cycle))


def test_two_units_that_are_renewed_together():
    """Both start each period as new, so the top fails in it if both have by its end."""
    model = both("weibull(0.3, 9)", "weibull(0.5, 4)", test={"every": 2}, replace={"every": 2})

    def down(time):
        return math.expm1(-((time / 9) ** 0.3)) * math.expm1(-((time / 4) ** 0.5))

    mean = integrate.quad(down, 0, 2, epsrel=1e-10)[0] / 2
    found = ff.availability(model, [6])
    assert (found.failures[0], found.downtime[0]) == near((3 * down(2), 6 * mean))
    steady = ff.steady_availability(model)
    assert (steady.frequency, steady.unavailability) == near((down(2) / 2, mean))


def test_the_frequency_at_a_renewal_is_infinite():
    found = ff.availability(unit("weibull(0.5, 10)", test={"every": 3}), [0, 3])
    assert found.frequency.tolist() == [math.inf, math.inf]
    assert found.failures[1] == near(-math.expm1(-(0.3**0.5)))


@pytest.mark.parametrize(("shape", "limit"), [(0.3, math.inf), (0.5, 0.1), (0.8, 0)])
def test_the_frequency_of_two_new_units_is_its_limit(shape, limit):
    """They are down together with about (t / 10)^(2 shape)."""
    law = f"weibull({shape}, 10)"
    found = ff.availability(both(law, law, test={"every": 3}), [0, 1], rtol=1e-3)
    assert found.frequency[0] == near(limit, rel=1e-3)
