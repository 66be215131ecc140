"""Times and options reach every question in the same way."""

import math

from tests.support.comparing import near

VALVE = """
time_unit: h
parameters: {rate: 1e-6}
faults: {stuck: {rate: rate, test: {every: 1 y}}}
"""


def mean_pfd(rate):
    return 1 + math.expm1(-8760 * rate) / (8760 * rate)


def test_until_is_the_end_of_the_mission_in_a_sweep_of_pfd(written, command):
    asked = ["sweep", written(VALVE, "valve.yaml"), "--vary", "rate=1e-6,1e-5", "--format", "json"]
    found = command(*asked, "--measure", "pfd_avg", "--until", "3y").json()
    assert found["times"] == [3 * 8760]
    assert found["pfd_avg"] == near([[mean_pfd(1e-6)], [mean_pfd(1e-5)]])
    stepped = command(*asked, "--measure", "pfh", "--until", "2y", "--step", "1y").json()
    assert stepped["pfh"][1] == near([1e-5 * (1 - mean_pfd(1e-5))] * 2)


def test_the_net_of_a_model_takes_times_with_units(written, command):
    path = written("time_unit: h\nparameters: {r: 1e-4}\nfaults: {bulb: {rate: r}}", "lamp.yaml")
    asked = ["--reward", "bulb_Occurred", "--time", "1y", "--format", "json"]
    found = command("net", path, *asked).json()
    assert found["rewards"]["bulb_Occurred"] == near([-math.expm1(-0.876)])
