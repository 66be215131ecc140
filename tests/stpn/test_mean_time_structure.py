"""The mean time of a net leaves out what its stop does not depend on."""

import math

import pytest

from faultflow import stpn
from tests.support.comparing import near


def beside_units(count, *transitions):
    """Some transitions, beside units that fail and are repaired for ever."""
    places = {"up": 1, "down": 0, "idle": 0}
    others = []
    for at in range(count):
        places |= {f"on{at}": 1, f"off{at}": 0}
        others.append(stpn.Transition(f"fail{at}", "exp(1)", f"on{at}", f"off{at}"))
        others.append(stpn.Transition(f"mend{at}", "exp(9)", f"off{at}", f"on{at}"))
    return stpn.Net(places, [*transitions, *others])


@pytest.mark.parametrize("law", ["exp(0.5)", "uniform(1, 3)"])
def test_forty_units_that_cannot_matter_cost_nothing(law):
    net = beside_units(40, stpn.Transition("fail", law, "up", "down"))
    assert stpn.mean_time(net, stop="down > 0").mean_time == near(2)


def test_the_rest_goes_on_where_the_stop_can_be_missed():
    fail = stpn.Transition("fail", "exp(1)", "up", "down")
    retire = stpn.Transition("retire", "exp(3)", "up", "idle")
    assert stpn.mean_time(beside_units(1, fail, retire), stop="down > 0").mean_time == math.inf

    late = stpn.Transition("late", "dirac(5)", "wait", "done")
    ending = stpn.Net({"up": 1, "down": 0, "idle": 0, "wait": 1, "done": 0}, [fail, retire, late])
    # It ends by the stop, or else when both parts are done.
    expected = 0.25 * 0.25 + 0.75 * (5 + math.exp(-20) / 4)
    assert stpn.mean_time(ending, stop="down > 0").mean_time == near(expected)


def test_the_error_of_a_net_that_is_cut_off_is_called_heuristic():
    queue = stpn.Net({"jobs": 0}, [stpn.Transition("arrive", "exp(2)", (), "jobs")])
    found = stpn.transient(queue, [3], ["jobs"])
    assert (found["jobs"], found.to_dict()["error_kind"]) == (near([6]), "heuristic")
    assert "The error is heuristic" in found.to_text()
    assert stpn.transient(beside_units(1), [3], ["off0"]).error_kind == "computed"
