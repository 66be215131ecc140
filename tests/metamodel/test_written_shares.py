"""A model that holds its shares written out, as earlier releases stored them."""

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
