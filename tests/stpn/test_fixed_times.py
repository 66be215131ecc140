"""Fixed times that are equal on paper tie in every method."""

import math
from fractions import Fraction

import pytest

import faultflow as ff
from faultflow.distributions.fixed_times import intended
from faultflow.stpn import Net, Transition
from tests.support.comparing import near

METHODS = ["auto", "forward", "regenerative", "collocation", "simulate"]
TIES = [
    ("1/3", 3, "1"),
    ("1/7", 7, "1"),
    ("2/3", 3, "2"),
    ("0.1", 3, "0.1+0.2"),
    ("0.1", 3, repr(0.1 + 0.2)),
    ("third", 3, "1"),
    ("third", 3, "100*third-97/3"),
    ("8760/7", 7, "8760"),
]


def race(step, count, deadline, deadline_wins, start="dirac(0)"):
    """So many steps against a deadline, both from one start. The priority decides a tie."""
    running = f"begun > 0 && done < {count}"
    transitions = [
        Transition("begin", start, "idle", "begun"),
        Transition("step", f"dirac({step})", (), "done", guard=running),
        Transition(
            "deadline",
            f"dirac({deadline})",
            "waiting",
            "late",
            guard=running,
            priority=1 if deadline_wins else -1,
        ),
    ]
    places = {"idle": 1, "begun": 0, "done": 0, "waiting": 1, "late": 0}
    return Net(places, transitions, parameters={"third": 1 / 3})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("step", "count", "deadline"), TIES)
def test_the_priority_decides_a_tie(step, count, deadline, method):
    for deadline_wins in (True, False):
        net = race(step, count, deadline, deadline_wins)
        watched = "late" if deadline_wins else "waiting"
        found = ff.analyze_net(net, [2 * net.number(deadline)], [watched], method=method, seed=1)
        assert found[watched] == near([1])


@pytest.mark.parametrize("method", ["forward", "regenerative", "simulate"])
@pytest.mark.parametrize(
    ("step", "count", "deadline"), [("sqrt(2)", 3, "3*sqrt(2)"), ("pi/7", 7, "pi")]
)
def test_irrational_times_tie_after_a_random_start(step, count, deadline, method):
    for deadline_wins in (True, False):
        net = race(step, count, deadline, deadline_wins, start="uniform(0,1)")
        watched = "late" if deadline_wins else "waiting"
        assert ff.analyze_net(net, [9], [watched], method=method, seed=1)[watched] == near([1])


@pytest.mark.parametrize("method", ["forward", "regenerative", "simulate"])
def test_times_that_differ_do_not_tie(method):
    net = race("0.333333333333", 3, "1", deadline_wins=True)
    assert ff.analyze_net(net, [2], ["waiting"], method=method, seed=1)["waiting"] == near([1])


@pytest.mark.parametrize("suffix", [".json", ".pnml", ".xpn"])
@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_a_tie_survives_a_file(suffix, tmp_path):
    ff.save(race("third", 3, "1", deadline_wins=True), tmp_path / f"net{suffix}")
    assert ff.analyze_net(ff.load_net(tmp_path / f"net{suffix}"), [2], ["late"])["late"] == near(
        [1]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step", ["1/3", "1/7", "0.1", "sqrt(2)"])
def test_a_time_that_falls_on_a_firing_sees_the_marking_after_it(step, method):
    net = Net({"count": 0}, [Transition("tick", f"dirac({step})", update="count=(count+1)%5")])
    numbers = [number for number in range(1, 45) if number % 5]
    times = [number * net.number(step) for number in numbers]
    times += [math.nextafter(time, 0) for time in times]
    found = ff.analyze_net(net, times, ["count"], method=method, seed=1)
    assert found["count"] == near([number % 5 for number in numbers] * 2)


def test_a_simulated_clock_does_not_drift():
    net = race("1/300", 300, "1", deadline_wins=True)
    assert ff.analyze_net(net, [2], ["late"], method="simulate", seed=1)["late"] == near([1])


def test_a_fraction_is_found_again_from_its_float():
    for denominator in (3, 7, 11, 365, 8760):
        for numerator in (1, 2, 10, 8761):
            assert intended(numerator / denominator) == Fraction(numerator, denominator)
    assert intended(1.23456789e-11) == Fraction("1.23456789e-11")
