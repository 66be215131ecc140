"""The simulated long run does not remember that all runs start in phase."""

import math

import pytest

import faultflow as ff
from faultflow.stpn import Net, Transition
from tests.support.comparing import near


def assert_covered(net, reward, expected, rtol=None):
    """Two half-widths are four standard deviations."""
    found = ff.analyze_net(net, None, [reward], method="simulate", seed=1, rtol=rtol)
    assert found[reward] == near(expected, rel=0, floor=2 * found.error[reward])
    assert found.error[reward] < 0.05 * expected


@pytest.mark.parametrize(
    ("law", "mean", "repair", "rtol"),
    [
        ("weibull(12,8760)", 8760 * math.gamma(13 / 12), 200, 0.002),
        ("dirac(100)", 100, 3, None),
        ("lognormal(0,1.7)", math.exp(1.7**2 / 2), 5, None),
    ],
)
def test_a_narrow_law_or_a_long_tail_with_a_fixed_repair(law, mean, repair, rtol):
    fail = Transition("fail", law, "up", "down")
    mend = Transition("mend", f"dirac({repair})", "down", "up")
    assert_covered(Net({"up": 1, "down": 0}, [fail, mend]), "down", repair / (repair + mean), rtol)


def test_a_cycle_of_many_firings():
    weeks = Net({"week": 0}, [Transition("next", "dirac(1)", update="week=(week+1)%39")])
    assert_covered(weeks, "week == 38", 1 / 39)
