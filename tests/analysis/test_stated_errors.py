"""A stated error covers the truth, is no larger than it need be, and scales with its value."""

import math

import numpy as np
import pytest

import faultflow as ff
from faultflow import stpn
from tests.support.comparing import near
from tests.support.texts import model_from


def assert_tight(value, error, truth, rtol=1e-6):
    assert abs(value - truth) <= error + 4e-16 * truth
    assert error <= rtol * truth


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_mean_time_of_a_tested_pair_in_any_unit(unit):
    def solved(scale):
        fault = f"{{rate: {0.1 / scale}, test: {{every: {scale}}}}}"
        return ff.mttf(model_from(f"faults: {{a: {fault}, b: {fault}}}\nfailures: {{f: a and b}}"))

    # Each interval starts with both up, and ends the life with the probability q squared.
    q = -math.expm1(-0.1)
    time_up = 2 * q / 0.1 + math.expm1(-0.2) / 0.2
    found = solved(unit)
    assert_tight(found.mttf, found.error, unit * time_up / q**2)
    assert found.error / unit == near(solved(1).error, rel=0.5)


def test_a_rare_hidden_frequency_has_a_relative_error():
    found = ff.steady_availability(model_from("faults: {a: {rate: 1e-14, test: {every: 100}}}"))
    assert_tight(found.hidden_frequency, found.hidden_frequency_error, -math.expm1(-1e-12) / 100)


def test_a_rare_unit_that_settles_with_tests_and_replacements():
    text = "faults: {a: {law: 'weibull(2, 1e5)', test: {every: 1}, replace: {every: 2}}}"
    found = ff.steady_availability(model_from(text))
    # To first order it fails at the rate 2t / 1e10 from each replacement, and stays until a test.
    assert found.unavailability == near((1 / 3 + 4 / 3) / 2 * 1e-10)
    assert found.error <= 1e-6 * found.unavailability


def test_a_tolerance_that_is_missed_on_a_tiny_long_run_is_warned_of():
    model = model_from("faults: {a: {rate: 1e-9, test: {every: 1}}}")
    with pytest.warns(ff.FaultflowWarning) as warned:
        ff.steady_availability(model, rtol=1e-12)
    assert any(str(one.message).endswith("not reached; see the error") for one in warned)


def test_the_product_of_independent_subnets():
    transitions = [stpn.Transition(f"f{at}", "uniform(0, 4)", f"u{at}", f"d{at}") for at in "12"]
    net = stpn.Net({"u1": 1, "u2": 1, "d1": 0, "d2": 0}, transitions)
    found = stpn.transient(net, [1], ["d1 * d2"])
    assert_tight(found["d1 * d2"][0], found.error["d1 * d2"][0], 1 / 16)


def test_a_simulated_long_run_lies_in_the_middle_of_its_interval():
    model = model_from("faults: {a: {rate: 1, mttr: 0.25}}")
    found = ff.steady_availability(model, engine="simulate", seed=1, verify=True)
    assert (found.lower, found.upper) == near(
        found.unavailability + np.array([-1, 1]) * found.error
    )
    assert found.lower < 0.2 < found.upper
    assert found.verified.agrees
    assert 2 * found.error / 0.2 <= found.verified.sharpness <= 5 * found.error / 0.2


def test_the_importance_of_a_group_has_the_errors_of_both_its_terms():
    model = model_from("""
        types: {Pair: {faults: {a: {probability: 0.1}, b: {probability: 0.1}}}}
        parts: {pair: Pair}
        faults: {c: {probability: 0.3}}
        failures: {f: c or (pair.a and pair.b)}
    """)
    found = ff.importance(model, measures=["criticality"], by="type")
    top = 0.3 + 0.7 * 0.01
    assert found["criticality"]["Pair"] == near([1 - 0.3 / top])
    # The relative error that is reported is that of a ratio, and so twice that of a term.
    assert found.absolute_error >= 0.99 * found.relative_error / 2 * (top + 0.3)
