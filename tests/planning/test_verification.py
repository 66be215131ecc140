"""A second, independent method confirms an answer, or objects loudly."""

import numpy as np
import pytest

import faultflow as ff
from faultflow.planning.engines import direct


@pytest.mark.parametrize(
    "arguments",
    [
        "analyze example:cardiac-assist --time 1 --mttf",
        "analyze example:pressure-tank --time 100",
        "analyze example:cardiac-assist --time 1 --engine simulate --seed 1",
        "availability example:distributed-database --steady",
        "importance example:pressure-tank --time 100",
        "cutsets example:pressure-tank",
    ],
)
def test_a_second_engine_agrees(arguments, command):
    found = command(*arguments.split(), "--verify", "--format", "json").json()
    assert found["verified"]["agrees"] is True
    second = set(found["verified"]["engine"].split("+"))
    assert second.isdisjoint(found.get("engine", "").split("+"))


def test_the_simulator_is_the_last_resort():
    plant = ff.ModelBuilder("Plant")
    order = ff.priority_and(plant.fault("A", "weibull(2, 1)"), plant.fault("B", "lognormal(0, 1)"))
    verified = ff.analyze(plant.build(plant.gate("Top", order)), [2], verify=True, seed=1).verified
    assert (verified.engine, verified.agrees) == ("simulate", True)


def test_an_engine_that_is_wrong_is_caught(monkeypatch, command):
    solution_of = direct.of_decisions

    def inverted(module, decisions, down, *others):
        return solution_of(module, decisions, np.logical_not(down), *others)

    monkeypatch.setattr(direct, "of_decisions", inverted)
    run = command("analyze", "example:cascaded-pand", "--time", 1, "--engine", "direct", "--verify")
    assert "DISAGREE" in run.err
    assert "DISAGREE" in run.out
