"""The outcomes of a fault that is sure from the start, in cut sets."""

from math import exp

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

DRAW = """
top: top
faults: {d: {law: dirac(0)}, a: {rate: 1}}
outcomes:
  x: {fault: d, probability: 0.3}
  y: {fault: d, probability: 0.7}
"""


def test_an_outcome_counts_with_its_share_and_never_with_another():
    found = ff.cut_sets(model_from(DRAW + "failures: {top: x and (a or y)}"), time=1)
    assert found.count == 1
    assert found.to_pandas()["probability"].tolist() == near([0.3 * (1 - exp(-1))])


@pytest.mark.parametrize(
    "more",
    [
        "failures: {top: a and not x and not y}",
        "failures: {top: x and a}\nmodes: {fast: {faults: [a], when: y, speed: 10}}",
    ],
)
def test_outcomes_that_are_no_independent_faults_have_no_cut_sets(more):
    with pytest.raises(ff.UnsupportedError):
        ff.cut_sets(model_from(DRAW + more), time=1)
