"""The place X_Occurred is marked exactly while the event X holds, whenever a stop can see it."""

import math

import numpy as np
import pytest

import faultflow as ff
from faultflow.expressions import written_name
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")

METHODS = ["auto", "forward", "regenerative", "collocation", "simulate"]


@pytest.fixture
def loaded(tmp_path):
    def load(text):
        (tmp_path / "model.yaml").write_text(text)
        return ff.load(tmp_path / "model.yaml")

    return load


def marked(net, event, time=1, **options):
    place = written_name(f"{event}_Occurred")
    return ff.analyze_net(net, [time], [place], **options)[place][0]


def by_rate(rate):
    return -math.expm1(-rate)


def down_at_1(rate, repair):
    return rate / (rate + repair) * by_rate(rate + repair)


DEPENDENT = """
faults:
  power: {rate: 0.3}
  pump: {rate: 0.2%s}
dependencies:
  supply: {trigger: power, dependents: [pump], probability: %s}
top: pump
"""


@pytest.mark.parametrize(
    ("own", "chance", "works"),
    [
        ("", 1, math.exp(-0.2)),
        ("", 0.4, math.exp(-0.2)),
        (", repair: 'exp(2)'", 1, 1 - down_at_1(0.2, 2)),
    ],
)
def test_a_fault_holds_while_a_dependency_forces_it(loaded, own, chance, works):
    net = ff.to_net(loaded(DEPENDENT % (own, chance)))
    assert marked(net, "pump") == near(1 - works * (1 - chance * by_rate(0.3)))


def test_a_class_holds_while_any_member_does(loaded):
    net = ff.to_net(loaded("faults:\n  pump: {rate: 0.2, count: 3}\nfailures:\n  lost: pump\n"))
    assert marked(net, "pump") == near(by_rate(0.6))


def test_an_outcome_holds_through_its_own_draw_alone():
    model = ff.Model(
        name="Outcomes",
        faults=[{"name": "power", "law": "exp(0.3)"}, {"name": "valve", "law": "exp(0.2)"}],
        outcomes=[
            {"name": "open", "fault": "valve", "probability": 0.25},
            {"name": "shut", "fault": "valve", "probability": 0.75},
        ],
        dependencies=[{"name": "supply", "trigger": "power", "dependents": ["valve"]}],
    )
    net = ff.to_net(model)
    assert marked(net, "valve") == near(by_rate(0.5))
    assert marked(net, "open") == near(0.25 * by_rate(0.2))


def test_a_fault_holds_through_its_common_cause(loaded):
    model = loaded("""
faults:
  a: {rate: 0.5}
  b: {rate: 0.5}
common_causes:
  both: {members: [a, b], beta: 0.2}
failures:
  lost: a and b
""")
    assert marked(ff.to_net(model), "a") == near(by_rate(0.5))


def test_a_fault_holds_through_its_diagnosed_share(loaded):
    model = loaded("""
faults:
  valve: {rate: 0.5, diagnosed: 0.6, repair: "exp(2)", test: {every: 10}}
top: valve
""")
    expected = 1 - math.exp(-0.2) * (1 - down_at_1(0.3, 2))
    assert marked(ff.to_net(model), "valve") == near(expected)


@pytest.mark.parametrize("repair", [None, "exp(1e-12)"])
def test_events_named_like_places_or_constants_keep_their_own(repair):
    rates = {"a_Occurred": 0.1, "a": 0.2, "a_Occurred_2": 0.3, "true": 0.4, "false": 0.5}
    faults = [{"name": n, "law": f"exp({rate})", "repair": repair} for n, rate in rates.items()]
    gates = [
        {"name": "inner", "kind": "and", "inputs": ["a", "true"]},
        {"name": "top", "kind": "or", "inputs": ["inner", *rates]},
    ]
    net = ff.to_net(ff.Model(name="Names", faults=faults, gates=gates))
    for name, rate in rates.items():
        assert marked(net, name) == near(by_rate(rate))
    assert marked(net, "inner") == near(by_rate(0.2) * by_rate(0.4))


def test_an_inhibited_gate_holds_only_if_it_came_first():
    model = ff.Model(
        name="Inhibited",
        faults=[{"name": "a", "law": "exp(1)"}, {"name": "guard", "law": "exp(2)"}],
        gates=[{"name": "top", "kind": "or", "inputs": ["a"]}],
        restrictions=[{"name": "r", "kind": "inhibition", "inputs": ["guard", "top"]}],
    )
    assert marked(ff.to_net(model), "top") == near(by_rate(3) / 3)


UNNOTICED = """
faults:
  leak: {probability: 0.3, law: "dirac(%s)"}
  alarm: {probability: 0.6, law: "dirac(%s)"}
failures:
  unnoticed: leak and not alarm
"""


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time", [0, 0.5])
def test_a_stop_waits_for_all_that_happens_at_one_instant(loaded, time, method):
    net = ff.to_net(loaded(UNNOTICED % (time, time)))
    found = marked(net, "unnoticed", stop="unnoticed_Occurred > 0", method=method, seed=1)
    assert found == near(0.3 * 0.4, rel=0.03 if method == "simulate" else 1e-6)


def test_a_repair_elsewhere_does_not_keep_a_stop_from_waiting(loaded):
    text = (UNNOTICED % (0.5, 0.5)).replace(
        "faults:", "faults:\n  fan: {rate: 1, repair: 'exp(1)'}"
    )
    net = ff.to_net(loaded(text))
    assert marked(net, "unnoticed", stop="unnoticed_Occurred > 0") == near(0.3 * 0.4)


def test_a_test_finds_the_failure_of_its_own_instant_after_a_stop_has_seen_it(loaded):
    net = ff.to_net(loaded("faults:\n  a: {law: 'dirac(1)', test: {every: 1}}\ntop: a\n"))
    assert marked(net, "a", 1.5) == 0
    assert marked(net, "a", 1.5, stop="a_Occurred > 0") == near(1)


def test_a_stop_does_not_come_between_the_repairs_of_one_test(loaded):
    model = loaded("""
faults:
  alarm: {rate: 2, test: {every: 1}}
  leak: {rate: 1, test: {every: 1}}
failures:
  unnoticed: leak and not alarm
""")
    found = marked(ff.to_net(model), "unnoticed", 2, stop="unnoticed_Occurred > 0")
    assert found == near(1 - (1 - by_rate(3) / 3) ** 2)


CREWED = """
faults:
  alarm: {rate: 5, repair: instant, test: {every: 1}}
  leak: {rate: 1, repair: instant, test: %s}
repair_units:
  crew: {faults: [alarm, leak], policy: fcfs}
failures:
  unnoticed: leak and not alarm
"""


def test_a_stop_does_not_come_between_the_repairs_of_one_crew(loaded):
    net = ff.to_net(loaded(CREWED % "{every: 1}"))
    found = marked(net, "unnoticed", 2, stop="unnoticed_Occurred > 0")
    assert found == near(1 - (1 - by_rate(6) / 6) ** 2)


def test_a_stop_that_may_come_between_two_repairs_is_warned_of(loaded):
    with pytest.warns(ff.FaultflowWarning, match="may see a negated event between them"):
        ff.to_net(loaded(CREWED % "[]"))


@pytest.mark.parametrize("suffix", [".json", ".pnml", ".xpn"])
def test_a_stop_still_waits_in_a_net_read_back_from_a_file(loaded, suffix, tmp_path):
    ff.save(ff.to_net(loaded(UNNOTICED % (0, 0))), tmp_path / f"net{suffix}")
    net = ff.load_net(tmp_path / f"net{suffix}")
    assert marked(net, "unnoticed", stop="unnoticed_Occurred > 0") == near(0.3 * 0.4)


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_the_mean_time_does_not_end_between_a_trigger_and_its_dependent(loaded, method):
    model = loaded("""
faults:
  power: {rate: 1, repair: "exp(1)"}
  pump: {rate: 0.5}
dependencies:
  supply: {trigger: power, dependents: [pump]}
failures:
  odd: (power and not pump) or (pump and not power)
""")
    # They differ once the pump has failed by itself, and the power is there. The mean times from
    # "both work", "power off" and "power off, pump failed" solve three linear equations.
    expected = np.linalg.solve([[1.5, -1, 0], [-1, 1.5, -0.5], [0, 0, 1]], np.ones(3))[0]
    found = ff.net_mean_time(ff.to_net(model), stop="odd_Occurred > 0", method=method, seed=1)
    assert found.mean_time == near(expected, rel=0.03 if method == "simulate" else 1e-6)


def test_a_stop_on_a_fault_lets_the_gates_above_it_follow(loaded):
    net = ff.to_net(loaded("faults:\n  a: {rate: 1}\n  b: {rate: 2}\nfailures:\n  lost: a or b\n"))
    assert marked(net, "lost", stop="a_Occurred > 0") == near(by_rate(3))


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_sees_a_fault_that_is_repaired_at_once(loaded, method):
    net = ff.to_net(loaded("faults:\n  a: {rate: 1, repair: instant}\ntop: a\n"))
    found = marked(net, "a", stop="a_Occurred > 0", method=method, seed=1)
    assert found == near(by_rate(1), rel=0.03 if method == "simulate" else 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_in_a_net_written_by_hand_does_not_wait(method):
    first = ff.stpn.Transition("first", "dirac(0)", "a", "b")
    second = ff.stpn.Transition("second", "dirac(0)", "b", "c")
    net = ff.stpn.Net({"a": 1, "b": 0, "c": 0}, [first, second])
    assert ff.analyze_net(net, [1], ["b"], stop="b > 0", method=method)["b"] == near([1])
