"""A repair that ends at the instant of a failure ends first, in every engine."""

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")

ENGINES = ["auto", "stpn", "simulate"]


def relay(top, unit):
    """`a` is down from 1 to 3, and `b` from 3 to 3.5. With a unit of 0.1, rounding parts those."""
    return model_from(f"""
    faults:
      a: {{law: dirac({unit}), repair: dirac({2 * unit})}}
      b: {{law: dirac({round(3 * unit, 9)}), repair: dirac({unit / 2})}}
    gates: {{top: {top}}}
    """)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("top", ["a and b", "b and a"])
def test_outages_that_only_touch_do_not_overlap(top, unit, engine):
    found = ff.analyze(relay(top, unit), [3.8 * unit], engine=engine, rtol=0.1, seed=1)
    assert found.unreliability[0] == 0


@pytest.mark.parametrize("engine", ["auto", "simulate"])
def test_an_outage_that_follows_another_at_once_is_a_new_one(engine):
    model = model_from("""
    faults:
      a: {law: "uniform(9, 10)", replace: {age: 1, takes: dirac(0.5)}}
      b: {law: dirac(1.5)}
    gates: {top: a or b}
    """)
    assert ff.availability(model, [2], engine=engine, seed=1).failures == near([2])
