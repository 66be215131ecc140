"""The probability of a cut set is that all its faults hold, whatever they depend on."""

import math

import pytest

import faultflow as ff
from faultflow import limits
from faultflow.planning.holding import Holding
from tests.support.comparing import near
from tests.support.texts import model_from

STANDBY = """
    faults:
      duty: {rate: 1e-3, mttr: 10}
      reserve: {rate: 1e-3, mttr: 10, dormancy: 0}
    failures: {no_flow: "spare(duty, reserve)"}
"""


def test_a_cold_spare_with_repair_follows_its_birth_and_death_chain():
    found = ff.cut_sets(model_from(STANDBY), time=5000, verify=True)
    assert found.probabilities == near([0.00005 / (1 + 0.01 + 0.00005)])
    assert found.verified.agrees
    assert "probability of {duty, reserve}" in found.verified.statement


def test_a_cold_spare_without_repair_has_the_erlang_law():
    found = ff.cut_sets(model_from(STANDBY), time=1000, repair=False)
    assert found.probabilities == near([1 - 2 / math.e])


def test_a_cold_spare_with_uniform_lives():
    model = model_from("""
        faults: {a: {law: "uniform(0, 1)"}, b: {law: "weibull(1, 1)", dormancy: 0}}
        failures: {top: "spare(a, b)"}
    """)
    assert ff.cut_sets(model, time=1).probabilities == near([1 / math.e])


def test_faults_under_one_condition_are_not_multiplied_and_rank_by_their_joint_probability():
    model = model_from("""
        faults:
          a: {rate: 0.01}
          b: {rate: 0.01}
          c: {probability: 0.04}
          d: {probability: 0.2}
          storm: {probability: 0.1}
        modes: {gale: {faults: [a, b], when: storm, speed: 100}}
        failures: {top: (a and b) or (c and d)}
    """)
    both = 0.1 * math.expm1(-1) ** 2 + 0.9 * math.expm1(-0.01) ** 2
    found = ff.cut_sets(model, time=1)
    assert (found.cut_sets, found.probabilities) == ([("a", "b"), ("c", "d")], near([both, 0.008]))
    assert ff.cut_sets(model, time=1, limit=1).cut_sets == [("a", "b")]
    assert ff.cut_sets(model, time=1, min_probability=0.01).count == 1
    assert ff.cut_sets(model, time=1, min_probability=0.1).count == 0


def test_a_restored_fault_holds_less_often():
    model = model_from("faults: {a: {rate: 1, restoration: 0.75}}")
    assert ff.cut_sets(model, time=2).probabilities == near([-math.expm1(-0.5)])


def test_past_the_limit_sets_without_repair_get_a_bound_and_say_so(monkeypatch):
    monkeypatch.setattr(limits, "SOLVED_CUT_SETS", 0)
    with pytest.warns(ff.FaultflowWarning, match="upper bounds"):
        found = ff.cut_sets(model_from(STANDBY), time=1000, repair=False)
    assert found.probabilities == near([math.expm1(-1) ** 2])
    with pytest.raises(ff.LimitError):
        ff.cut_sets(model_from(STANDBY), time=1000)


def test_a_wrong_probability_is_caught(monkeypatch):
    monkeypatch.setattr(
        Holding, "_independent_groups", lambda _, names: [frozenset([n]) for n in names]
    )
    with pytest.warns(ff.FaultflowWarning, match="DISAGREE"):
        assert ff.cut_sets(model_from(STANDBY), time=5000, verify=True).verified.agrees is False
