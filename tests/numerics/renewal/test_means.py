"""What follows from one cycle of a replaced unit lies within its stated error of the closed form."""

import mpmath
import numpy as np
import pytest

import faultflow as ff
from faultflow.numerics.renewal.means import ReplacedLife, long_run_of
from faultflow.numerics.renewal.unit import Replacement, Unit
from tests.support.comparing import near
from tests.support.texts import model_from


def weibull(shape, age):
    """F at an age, and the mean life up to it, for a scale of 1."""
    hazard = mpmath.mpf(age) ** shape
    return -mpmath.expm1(-hazard), mpmath.gammainc(1 / mpmath.mpf(shape), 0, hazard) / shape


def gamma(shape, age):
    fails, longer = (mpmath.gammainc(shape + n, 0, age, regularized=True) for n in (0, 1))
    return fails, age * (1 - fails) + shape * longer


def lognormal(sigma, age):
    score = mpmath.log(age) / sigma
    fails = mpmath.ncdf(score)
    return fails, age * mpmath.ncdf(-score) + mpmath.exp(sigma**2 / 2) * mpmath.ncdf(score - sigma)


LIVES = {
    weibull: "weibull({}, 1)",
    gamma: "gamma({}, 1)",
    lognormal: "lognormal(0, {})",
}
CASES = [
    (weibull, 0.25, 3.0),
    (weibull, 2.5, 1e-5),
    (weibull, 40, 1.02),
    (gamma, 0.5, 2.0),
    (gamma, 3.5, 1e-5),
    (gamma, 300.5, 280.0),
    (lognormal, 0.125, 0.5),
    (lognormal, 12, 1e70),
]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(50):
        yield


@pytest.mark.parametrize(("family", "shape", "age"), CASES)
def test_the_long_run_with_replacement_by_age(family, shape, age):
    life = ff.parse_law(LIVES[family].format(shape))
    found = long_run_of(Unit(life, ff.parse_law("dirac(0.5)"), (), Replacement(age=age)))
    fails, up = family(shape, age)
    cycle = up + fails / 2
    exact = [fails / 2 / cycle, up / cycle, fails / cycle]
    assert [found.down, found.up, found.failing] == near([*map(float, exact)], rel=found.error)
    assert found.error < 1e-9 or family is lognormal


@pytest.mark.parametrize(("family", "shape", "age"), CASES)
def test_the_first_failure_with_replacement(family, shape, age):
    curve = ReplacedLife(ff.parse_law(LIVES[family].format(shape)), Replacement(age=age))
    fails, up = family(shape, age)
    mean, error = curve.mean
    assert abs(mean - up / fails) <= error
    survives = (1 - fails) ** 100 * (1 - family(shape, age / 2)[0])
    down, _ = np.exp(curve.log_values(np.array([100.5 * age])))
    assert down == near([float(1 - survives)], rel=curve.error)
    assert curve.error < 1e-11


def test_a_life_that_hardly_ever_ends_before_its_replacement():
    """One cycle fails with a probability that 1 - F cannot show."""
    fails = float(gamma(3.5, 1e-6)[0])
    fault = "law: 'gamma(3.5, 1e-7)', replace: {age: 10}"
    found = ff.analyze(model_from(f"faults: {{a: {{{fault}}}}}"), [1000])
    assert found.unreliability == near([100 * fails], rel=1e-10)
    tested = ff.steady_availability(model_from(f"faults: {{a: {{{fault}, test: {{every: 5}}}}}}"))
    assert tested.frequency == near(fails / 10)
