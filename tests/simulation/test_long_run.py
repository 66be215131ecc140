"""The simulated long run of units that all start in step."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import faultflow as ff
from faultflow.errors import FaultflowWarning, LimitError


def all_of(*faults):
    builder = ff.ComponentType("Plant")
    names = [f"u{at}" for at in range(len(faults))]
    for name, fields in zip(names, faults):
        builder.fault(name, **fields)
    return builder.failure("down", " and ".join(names)).build()


def simulated(model, rtol):
    with ThreadPoolExecutor(1) as executor:
        return ff.steady_availability(
            model, engine="simulate", rtol=rtol, seed=1, executor=executor
        )


@pytest.mark.parametrize(("count", "rtol"), [(1, 0.01), (2, 0.03)])
def test_narrow_lives_fall_out_of_step_before_they_are_counted(count, rtol):
    down = (200 / (200 + 1000 * math.gamma(1 + 1 / 12))) ** count
    found = simulated(all_of(*[{"law": "weibull(12, 1000)", "repair": "dirac(200)"}] * count), rtol)
    assert abs(found.unavailability - down) <= 1.5 * found.error < 2 * rtol * down


def test_units_that_stay_in_step_too_long_are_refused():
    with pytest.raises(LimitError, match="'u0' keeps in step"):
        simulated(all_of(*[{"law": "lognormal(5, 0.001)", "repair": "dirac(20)"}] * 2), 0.01)


def test_tests_that_slip_past_each_other_slowly_widen_the_interval():
    tested = [{"rate": 1e-3, "test": {"every": every}} for every in (100, 100.001)]
    with pytest.warns(FaultflowWarning, match="half-width"):
        found = simulated(all_of(*tested), 0.1)
    assert abs(found.unavailability - (1 + math.expm1(-0.1) / 0.1) ** 2) <= found.error
