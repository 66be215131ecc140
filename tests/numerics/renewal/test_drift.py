"""The long run of tested units that are replaced by age, and so drift against their tests."""

import math

import numpy as np
import pytest
from scipy import integrate

import faultflow as ff
from faultflow.errors import FaultflowWarning, LimitError
from tests.support.comparing import near


def unit(law, **fields):
    return ff.Model(name="Unit", faults=[{"name": "seal", "law": law, **fields}])


def by_cycles(shape, scale, age, every, repair):
    """The unavailability and the length of a cycle, from one test that finds a fault to the next."""
    fails = -math.expm1(-((age / scale) ** shape))

    def failed(time):
        return -math.expm1(-((min(max(time, 0), age) / scale) ** shape))

    # The ages of these tests repeat their phase after 12 replacements.
    shares = (1 - fails) ** np.arange(12)
    mean_age = age - integrate.quad(failed, 0, age, epsabs=0, epsrel=1e-12)[0] / fails
    wait = -mean_age
    for turn, share in enumerate(shares / shares.sum()):
        tests = every * np.arange(40) - (repair + turn * age) % every
        wait += share * np.diff([failed(time) for time in tests]) @ tests[1:] / fails
    cycle = repair + mean_age + age * (1 - fails) / fails + wait
    return (repair + wait) / cycle, cycle


@pytest.mark.parametrize(
    ("shape", "scale", "age", "repair"),
    [(3, 1e4, 12, 0), (3, 1e4, 12, 5), (2, 400, 28, 1), (0.4, 1e9, 9, 2), (20, 70, 60, 0)],
)
def test_the_long_run_comes_after_the_first_failure(shape, scale, age, repair):
    model = unit(
        f"weibull({shape}, {scale})",
        repair=f"dirac({repair})",
        test={"every": 12, "first": 7},
        replace={"age": age, "cost": 1},
    )
    down, cycle = by_cycles(shape, scale, age, 12, repair)
    replacements = 1 / math.expm1((age / scale) ** shape)
    found = ff.steady_availability(model)
    assert found.engine == "renewal"
    assert (found.unavailability, found.frequency) == near((down, 1 / cycle))
    assert found.cost_rate == near(replacements / cycle)


def test_a_drift_too_slow_to_follow_is_refused():
    """Each replacement takes a moment, so the unit slips against its tests for 1e9 periods."""
    planned = {"age": 1, "takes": "dirac(1e-9)"}
    model = unit("weibull(3, 1000)", test={"every": 1, "first": 0.5}, replace=planned)
    is_unsettled = pytest.warns(FaultflowWarning, match="has not settled")
    with is_unsettled, pytest.raises(LimitError, match="'seal' keeps in step"):
        ff.steady_availability(model, rtol=1e-3)
