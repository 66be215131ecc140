"""A model and its net have the same answer."""

import math

import faultflow as ff
from faultflow import stpn
from tests.support.comparing import near


def test_the_net_of_a_delayed_and_routed_failure():
    plant = ff.ModelBuilder("Plant")
    leak = plant.component("Pump").failure("Leak", plant.fault("Seal", "exp(1)"), "dirac(2)")
    plant.failure("Spill", leak.propagated(0.25))
    found = stpn.transient(ff.to_net(plant.build()), [1, 3], ["Spill_Occurred"])["Spill_Occurred"]
    assert found == near([0, 0.25 * (1 - math.exp(-1))])
