"""A second, independent method confirms an answer, or objects loudly."""

import math

import numpy as np
import pytest

import faultflow as ff
from faultflow import limits
from faultflow.errors import held_warnings
from faultflow.planning.engines import direct
from faultflow.results.verification import Comparison, Range, Verification
from tests.support.comparing import near


@pytest.mark.parametrize(
    "arguments",
    [
        "analyze example:cardiac-assist --time 1 --mttf",
        "analyze example:pressure-tank --time 100",
        "analyze example:cardiac-assist --time 1 --engine simulate --seed 1",
        "availability example:distributed-database --steady",
        "importance example:pressure-tank --time 1",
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


def verdict(first, second, **options):
    """Each side is some values and their errors."""
    comparison = Comparison("figure", Range.around(*first), Range.around(*second))
    with held_warnings() as notes:
        found = Verification.of("peer", [comparison], **options)
    assert bool(notes) == (found.agrees is not True)
    return found


@pytest.mark.parametrize(
    ("first", "second", "agrees", "sharpness"),
    [
        ((1e-20, 0), (1e-20, 5e-22), True, 0.05),
        ((1e-20, 0), (1.04e-20, 5e-22), True, 0.09),
        ((1e-20, 0), (1.06e-20, 6e-22), None, 0.12),
        ((1e-20, 0), (0.94e-20, 6e-22), None, 0.12),
        ((-2, 0), (-2, 0.1), True, 0.05),
        ((1, 0.5), (1, 0), None, 1),
        ((1e-9, 0), (0, 1e-4), None, 1e5 + 1),
        ((0, 0), (0, 1e-4), None, math.inf),
        ((0, 0), (0, 0), True, 1e-12),
        (([0, 1], 0), ([0, 1], 0.01), True, 0.01),
        (([1e-6, 1], 0), ([0, 1], 0.01), None, 1e4 + 1),
        (([1, 1], 0), ([np.nan, 1], 0), None, math.inf),
        ((math.inf, 0), (math.inf, 0), True, 1e-12),
        ((1, 0), (1.2, 0.1), False, None),
        ((1, 0), (np.nan, 0), None, None),
    ],
)
def test_a_check_verifies_only_what_it_would_have_caught(first, second, agrees, sharpness):
    found = verdict(first, second)
    assert found.agrees is agrees
    assert found.sharpness == (sharpness and near(sharpness))
    assert found.statement.startswith("NOT VERIFIED") == (agrees is None)


def test_several_checks_are_as_good_as_the_worst():
    sharp, blunt, wrong = (verdict((1, 0), second) for second in [(1, 0.01), (1, 0.5), (2, 0)])
    assert Verification.of_all([sharp, sharp]).agrees is True
    both = Verification.of_all([blunt, sharp])
    assert (both.agrees, both.sharpness, both.statement) == (None, near(0.5), blunt.statement)
    assert Verification.of_all([sharp, wrong, blunt]).agrees is False


def test_a_simulation_that_sees_no_failure_verifies_nothing(monkeypatch, written, command):
    monkeypatch.setattr(limits, "SIMULATION_WORK", 20_000_000)
    path = written("faults: {a: {law: 'weibull(2, 1e6)', repair: dirac(1)}}", "rare.yaml")
    run = command("availability", path, "--time", 10, "--verify", "--seed", 1, "--format", "json")
    verified = run.json()["verified"]
    assert (verified["engine"], verified["agrees"]) == ("simulate", None)
    assert verified["sharpness"] > 1000
    assert "NOT VERIFIED" in run.err


def test_the_check_of_a_sweep_is_about_its_measure():
    pump = ff.ComponentType("Pump", parameters={"rate": 1}).fault("a", rate="rate", mttr=1).build()
    found = ff.sweep(pump, {"rate": [1]}, measure="steady_frequency", verify=True)
    assert "in the frequency would have shown" in found.verified.statement


def test_an_infinite_frequency_after_a_renewal_is_no_disagreement():
    card = ff.ComponentType("Card").fault("early", "weibull(0.4, 100)", repair="dirac(20)").build()
    found = ff.availability(card, [0, 20, 50], verify=True, seed=1)
    assert (*found.frequency[:2], found.verified.agrees) == (math.inf, math.inf, True)
