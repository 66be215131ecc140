"""Which failures of the top the simulator counts as hidden."""

import math

import pytest

import faultflow as ff
from faultflow.metamodel import HouseEvent
from tests.support.comparing import near
from tests.support.texts import model_from

SWITCHED = """
    faults:
      shown: {{rate: 1, mttr: 0.5}}
      remote: {{rate: 1e-12, mttr: 0.5}}
      relay: {{rate: 1}}
      given: {{probability: 1}}
      absent: {{probability: 0}}
      high: {{law: null}}
      low: {{law: null}}
    gates: {{cause: {cause}}}
    failures: {{late: {{when: cause, delay: dirac(0.25)}}, top: late or remote}}
    top: top
"""
"""With `remote` a repair can end the top, so that its failures must be told apart."""
RELAY = -math.expm1(-0.75)


def with_house_events(model):
    houses = [HouseEvent(name="high", value=True), HouseEvent(name="low", value=False)]
    faults = [fault for fault in model.faults if fault.law]
    return model.changed(faults=faults, house_events=houses)


@pytest.mark.parametrize("engine", ["auto", "simulate"])
@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ("high or shown", 1),
        ("given or shown", 1),
        ("relay or (low and shown)", RELAY),
        ("relay or (absent and shown)", RELAY),
        ("relay and (high or shown)", RELAY),
        ("{paths: [in -> high -> shown -> out]}", 1),
    ],
)
def test_a_repair_that_is_switched_off_does_not_show_a_delayed_failure(cause, expected, engine):
    model = with_house_events(model_from(SWITCHED.format(cause=cause)))
    found = ff.availability(model, [1], engine=engine, seed=1, rtol=0.05)
    error = 2 * found.hidden_failures_error[0]
    assert error < 0.02
    assert found.hidden_failures == near([expected], floor=error)


def test_the_end_of_a_repair_is_no_hidden_failure():
    model = model_from("""
        faults: {a: {rate: 2, mttr: 0.5, test: {every: 0.5}}}
        failures: {top: not a}
    """)
    found = ff.availability(model, [2], engine="simulate", seed=1, rtol=0.05)
    assert found.failures[0] > 1.5
    assert found.hidden_failures[0] == 0
