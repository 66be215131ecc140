"""Rules and piecewise polynomials, against integrals in closed form."""

import numpy as np
import pytest

from faultflow.numerics.polynomials import clenshaw_curtis, fitted, gauss, tail
from tests.support.comparing import near


@pytest.mark.parametrize(
    ("rule", "degree"),
    [(gauss(2), 3), (gauss(16), 31), (gauss(64), 127), (clenshaw_curtis(17), 16)],
)
def test_a_rule_is_exact_up_to_its_degree(rule, degree):
    powers = np.arange(degree + 1)
    assert rule.shares ** powers[:, None] @ rule.weights == near(1 / (powers + 1), rel=1e-12)


def test_the_last_terms_fall_with_the_power_of_the_width_and_cover_the_error():
    rule = gauss(6)
    low, high = np.zeros(2), np.array([0.02, 0.01])
    series = np.exp(rule.nodes(low, high)) @ rule.to_series
    wide, narrow = tail(series)
    assert wide / narrow == near(2**4, rel=0.01)
    assert abs(series[0].sum() - np.exp(0.02)) < wide


@pytest.mark.parametrize("count", [5, 2000], ids=["few times", "many times"])
def test_a_fit_finds_a_narrow_peak_and_keeps_the_value_after_a_jump(count):
    def functions(times):
        return np.array([1 / (1 + 1e4 * (times - 0.3) ** 2), times >= 0.5])

    def is_good(low, high, values, series):
        return (tail(series) < 1e-13).all(axis=0)

    found = fitted(functions, [0, 0.5, 1], gauss(16), is_good)
    times = np.linspace(1, 0, count)
    assert found(times) == near(functions(times), rel=1e-9, floor=1e-13)
    integrals = [(np.arctan(100 * (times - 0.3)) + np.arctan(30)) / 100, np.maximum(times - 0.5, 0)]
    assert found.integral(times) == near(integrals, rel=1e-11, floor=1e-15)
    assert found.integral(times, 1) == near(integrals[1], rel=1e-11, floor=1e-15)
