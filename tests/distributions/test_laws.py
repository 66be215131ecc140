import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from faultflow import InputError, parse_law
from tests.support.comparing import near

LAWS = {
    "exp(1/200)": stats.expon(scale=200),
    " ERLANG( 3 , 2e-1 ) ": stats.gamma(3, scale=5),
    "gamma(0.4,2)": stats.gamma(0.4, scale=0.5),
    "uniform(1,5)": stats.uniform(1, 4),
    "weibull(2.5,4)": stats.weibull_min(2.5, scale=4),
    "lognormal(1,0.5)": stats.lognorm(0.5, scale=math.e),
    "expoly(9 * x * Exp[-3 x],0,inf)": stats.gamma(2, scale=1 / 3),
    "expoly(x*(4-x)*3/32, 0, 4)": stats.beta(2, 2, scale=4),
    "piecewise(x,0,1; 2 + -1 * x,1,2)": stats.triang(0.5, scale=2),
    "expoly(exp(-(x-2)), 2, +inf)": stats.expon(2),
}


@pytest.mark.parametrize("text", LAWS)
def test_law_agrees_with_scipy(text):
    law = parse_law(text)
    peer = LAWS[text]
    times = np.array([0, 1e-9, 0.5, 1.5, 3, 4.5, 60])
    assert law.cdf(times) == near(peer.cdf(times), rel=1e-10)
    assert law.sf(times) == near(peer.sf(times), rel=1e-10)
    assert law.pdf(times[1:]) == near(peer.pdf(times[1:]), rel=1e-10)
    assert law.quantile(np.array([0.01, 0.6])) == near(peer.ppf([0.01, 0.6]), rel=1e-9)
    assert law.outlasted(np.array([0.01, 0.6])) == near(peer.isf([0.01, 0.6]), rel=1e-9)
    assert law.mean == near(peer.mean())
    assert parse_law(str(law)).cdf(times) == near(peer.cdf(times), rel=1e-10)


def test_terms_that_cancel_keep_their_relative_accuracy():
    law = parse_law("expoly(6 * Exp[-1 x] * (1 - Exp[-1 x])^5, 0, inf)")
    times = np.array([1e-30, 1e-6, 0.05, 0.7, 9])
    assert law.cdf(times) == near((-np.expm1(-times)) ** 6, rel=1e-11)


def test_a_slow_rate_on_a_short_support():
    with mpmath.workdps(60):
        mass = lambda t: mpmath.quad(lambda x: x**4 * mpmath.exp(-x / 100000), [0, t])  # noqa: E731
        expected = float(mass(7) / mass(24))
    assert parse_law("expoly(x^4 * Exp[-0.00001 x], 0, 24)").cdf(7) == near(expected, rel=1e-11)


def test_only_a_mass_far_from_one_is_noted():
    assert not parse_law("expoly(1.0005,0,1)").notes
    assert "integrates to 2" in parse_law("expoly(2,0,1)").notes[0]
    assert parse_law("expoly(2,0,1)").cdf(0.25) == near(0.25)


def test_gaussian_is_the_uniform_law_of_the_same_variance():
    law = parse_law("gaussian(10,3)")
    assert law.support == (7, 13)
    assert "not a normal law" in law.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("exp(-0.1)", "rate must be positive"),
        ("erlang(2.5,1)", "whole number"),
        ("uniform(0,5,2)", "not a comma"),
        ("uniform(3,1)", "upper bound"),
        ("gaussian(1,3)", "negative"),
        ("weibul(1,2)", "did you mean 'weibull'"),
        ("expoly(x * Exp[0.5 x],0,inf)", "not integrable"),
        ("expoly(1 - x,0,1.5)", "negative at"),
        ("expoly((x-1)^2 - 1e-9,0,3)", "negative at"),
        ("expoly(Exp[-1 x] - 1e-40 * Exp[-0.5 x],0,inf)", "negative at"),
        ("piecewise(1,0,2;1,1,3)", "overlap"),
        ("expoly(sqrt(x),0,1)", "not an expolynomial"),
        ("expoly(0,0,1)", "positive integral"),
        ("5", "name\\(arguments\\)"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(text)
