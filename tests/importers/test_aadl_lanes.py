"""Errors on their way through lanes, buses and bare components, against closed forms."""

import pytest

import faultflow as ff
from tests.importers.test_aadl_reach import CHAIN, SIMPLE, TWIN, middle, rule, system
from tests.support.aadl_text import FAIL_STOP, annex, device, fixed
from tests.support.comparing import near

BOTH = rule("l.o {A} and r.o {A}")
TAILS = """subcomponents l: device D; r: device D; m: device M; n: device M;
    connections c1: feature l.o -> m.i; c2: feature r.o -> n.i;
    c3: feature m.o -> o; c4: feature n.o -> o;"""
BUS_ERRORS = f"""error propagations bindings: out propagation {{A}};
    flows f: error source bindings; end propagations; properties {fixed("f", 0.3)}"""


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("l.o {A} and r.o {NoError}", 1 - 0.9**2),
        ("l.o {A} and 0 orless (r.o {A})", 1 - 0.9**2),
        ("0 orless (l.o {NoError}, r.o {NoError})", 0.1**2),
    ],
)
def test_a_test_for_no_error_replaces_no_connection(written, condition, expected):
    assert system(written, SIMPLE, TWIN, rule(condition))[0] == near(expected)


@pytest.mark.parametrize(
    ("types", "expected", "is_named"), [("NoError", 1 - 0.9 * 0.95, False), ("A", 0.1 * 0.05, True)]
)
def test_a_rule_for_a_failed_state_keeps_a_path_or_warns(written, types, expected, is_named):
    errors = f"""{FAIL_STOP} error propagations i: in propagation {{A}}; o: out propagation {{A}};
        flows p: error path i -> o; end propagations;
        component error behavior propagations FailStop -[i {{{types}}}]-> o {{A}}; end component;
        properties {fixed("Failure", 0.05)}"""
    found, warnings = system(written, SIMPLE + device("M", errors), CHAIN)
    assert found == near(expected)
    assert ("only in a failed or degraded state" in warnings) == is_named


@pytest.mark.parametrize("category", ["bus", "data", "subprogram"])
def test_a_shared_component_without_an_annex_passes_errors_on(written, category):
    body = f"""subcomponents d: device D; n: {category}; m: device M;
        connections c1: {category} access d.o <-> n; c2: {category} access n <-> m.i;
        c3: feature m.o -> o;"""
    assert system(written, SIMPLE + device("M", ""), body)[0] == near(0.1)


def test_a_call_passes_errors_on(written):
    caller = """subprogram Sp features x: in parameter; y: out parameter; end Sp;
        thread M features i: in feature; o: out feature; end M;
        thread implementation M.i calls main: { s: subprogram Sp; };
        connections c1: parameter i -> s.x; c2: parameter s.y -> o; end M.i;"""
    assert system(written, SIMPLE + caller, CHAIN.replace("device M", "thread M.i"))[0] == near(0.1)


@pytest.mark.parametrize(
    ("receiver", "body", "heading"),
    [
        (device("M", ""), CHAIN.replace("m.o", "d.o"), "arrive end there: 'm.i'"),
        (middle("{A}", "flows f: error source o;"), CHAIN, "errors end there: 'm.i'"),
    ],
)
def test_the_end_of_an_error_is_named(written, receiver, body, heading):
    assert heading in system(written, SIMPLE + receiver, body)[1]


@pytest.mark.parametrize(
    ("bound", "expected"), [("c1", (1 - 0.9 * 0.7) * 0.1), ("c1, c2", 1 - 0.7 * 0.99)]
)
def test_a_bus_counts_within_its_lanes(written, bound, expected):
    body = TWIN.replace("connections", "n: bus N; connections")
    body += f" properties Actual_Connection_Binding => (reference(n)) applies to {bound};"
    bus = f"bus N {annex(BUS_ERRORS)} end N;"
    assert system(written, SIMPLE + bus, body, BOTH)[0] == near(expected)


def test_a_connection_error_counts_within_its_lane(written):
    errors = (
        f"connection error e: error source c1 {{A}}; end connection; properties {fixed('e', 0.3)}"
    )
    assert system(written, SIMPLE, TWIN, BOTH + errors)[0] == near((1 - 0.9 * 0.7) * 0.1)


def test_a_rule_replaces_lanes_through_bare_components(written):
    assert system(written, SIMPLE + device("M", ""), TAILS, BOTH)[0] == near(0.01)


def test_a_component_without_flows_in_a_lane_adds_its_own_fault(written):
    tail = middle("{A}", more=f"properties {fixed('o', 0.05)}")
    found, warnings = system(written, SIMPLE + tail, TAILS, BOTH)
    assert found == near(1 - 0.99 * 0.95**2)
    assert "single points of failure" in warnings


def test_a_rule_on_a_port_without_a_propagation_is_refused(written):
    with pytest.raises(ff.InputError, match="m declares no outgoing propagation on 'o'"):
        system(written, SIMPLE + device("M", ""), TAILS, rule("m.o {A} and n.o {A}"))
