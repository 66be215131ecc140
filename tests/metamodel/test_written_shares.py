"""Shares that would hide a number out of range, also where a stored model has them written out."""

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

WRITTEN_OUT = """
parameters: {dc: 0.6}
faults:
  a:
    law: exp(If((1 - (dc)) > 0, 1 - (dc), 1) * (2))
    probability: If((1 - (dc)) > 0, 1.0, 0)
  b:
    law: exp(If((dc) > 0, dc, 1) * (2))
    probability: If((dc) > 0, 1.0, 0)
failures: {top: a or b}
"""


@pytest.mark.parametrize("share", [60, 1.001, -0.1])
def test_a_share_out_of_range_is_refused(share):
    with pytest.raises(ff.InputError, match="must lie between 0 and 1"):
        ff.sweep(model_from(WRITTEN_OUT), {"dc": [share]}, measure="mttf")


def test_shares_from_0_to_1_leave_the_whole_rate():
    found = ff.sweep(model_from(WRITTEN_OUT), {"dc": [0, 0.3, 1]}, measure="mttf")
    assert found.values.ravel() == near([0.5] * 3)


def test_members_of_a_common_cause_have_no_probability_above_1():
    model = model_from("""
    parameters: {q: 0.2}
    faults: {x: {probability: q}, z: {probability: q}}
    common_causes: {both: {members: [x, z], beta: 0.5}}
    failures: {top: x and z}
    """)
    with pytest.raises(ff.InputError, match="probability of 'x': it must lie between 0 and 1"):
        model.with_parameters({"q": 1.5})


def test_a_condition_in_a_law_is_not_taken_for_a_share():
    model = model_from("""
    parameters: {load: -2}
    faults: {a: {law: "exp(If(load > 0, load, 1))", probability: "If(load < 100, 0.5, 1)"}}
    failures: {top: a}
    """)
    assert ff.analyze(model, 50).unreliability == near([0.5])
