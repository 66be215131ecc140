"""Curves against closed forms, with an error that holds and shrinks with the tolerance."""

import numpy as np
import pytest
from scipy import stats

import faultflow as ff
from faultflow import hsmp
from faultflow.numerics import curves
from tests.support.comparing import near

TIMES = np.array([1e-6, 0.3, 4, 90])


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_a_sum_of_gamma_times_in_both_tails(rtol):
    steps = [hsmp.SimpleStep(f"s{shape}", f"gamma({shape}, 1)") for shape in (0.5, 1.7, 3.1)]
    down, up, error = curves.solve(hsmp.duration_curve(hsmp.Region(steps)), TIMES, rtol)
    assert np.all(np.abs(down - stats.gamma.cdf(TIMES, 5.3)) <= error + 1e-15 * down)
    assert np.all(error <= rtol * down)
    assert up == near(stats.gamma.sf(TIMES, 5.3), rel=rtol)


def test_a_vote_is_binomial():
    units = [curves.LawCurve(ff.parse_law("exp(1)")) for _ in range(9)]
    down, up, _ = curves.solve(curves.at_least(4, units), TIMES, 1e-9)
    assert down == near(stats.binom.sf(3, 9, -np.expm1(-TIMES)), rel=1e-9)
    assert up == near(stats.binom.sf(5, 9, np.exp(-TIMES)), rel=1e-9)
