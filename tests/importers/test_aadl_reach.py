"""What a rule replaces, and where an error ends that nothing declares, against closed forms."""

from itertools import permutations

import pytest

import faultflow as ff
from tests.support.aadl_text import (
    FAIL_STOP,
    annex,
    chance,
    device,
    fails_when,
    fixed,
    loaded,
    package,
    rate,
    sends,
    source,
)
from tests.support.comparing import near

SUBTYPES = "error types A1: type extends A; A2: type extends A; end types;"
TWIN = """subcomponents l: device D; r: device D;
    connections c1: feature l.o -> o; c2: feature r.o -> o;"""
CHAIN = """subcomponents d: device D; m: device M;
    connections c1: feature d.o -> m.i; c2: feature m.o -> o;"""
SIMPLE = source("D", fixed("f", 0.1), "{A}")
TWO_TYPES = source("D", fixed("f.A", 0.1) + fixed("f.B", 0.05), "{A, B}")
TWO_SUBTYPES = source("D", fixed("f.A1", 0.1) + fixed("f.A2", 0.001), "{A1, A2}")


def rule(condition):
    return f"component error behavior propagations all -[{condition}]-> o {{A}}; end component;"


def system(written, declarations, body, errors=""):
    """Return the probability that the system sends A, and the warnings."""
    model, warnings = loaded(written, package(declarations, body, sends("{A}") + errors, SUBTYPES))
    return chance(model, "o{A}"), warnings


def middle(taken, flows="", more=""):
    points = f"i: in propagation {taken};" * bool(taken) + "o: out propagation {A};"
    return device("M", f"error propagations {points} {flows} end propagations; {more}")


@pytest.mark.parametrize(
    ("unit", "condition", "expected"),
    [
        (TWO_TYPES, "l.o {B}", 1 - 0.95 * 0.9**2),
        (TWO_TYPES, "l.o {A} and r.o {NoError}", 0.1 + 0.1 * 0.9 * 0.95),
        (TWO_SUBTYPES, "l.o {A2} and r.o {A2}", 1 - 0.9**2 * (1 - 1e-6)),
    ],
)
def test_a_rule_replaces_only_the_types_that_it_names(written, unit, condition, expected):
    assert system(written, unit, TWIN, rule(condition))[0] == near(expected)


@pytest.mark.parametrize("path", ["i {A} -> o {A}", "i -> o"])
def test_a_rule_leaves_a_path_the_types_that_it_does_not_name(written, path):
    unit = middle("{A, B}", f"flows p: error path {path};", rule("i {B}"))
    assert system(written, TWO_TYPES + unit, CHAIN)[0] == near(1 - 0.9 * 0.95)


def test_a_rule_that_names_one_subtype_of_what_is_carried_is_refused(written):
    with pytest.raises(ff.UnsupportedError, match="connection for only some subtypes of 'A'"):
        system(written, SIMPLE, TWIN, rule("l.o {A2} and r.o {A2}"))
    unit = middle("{A}", "flows p: error path i -> o;", rule("i {A2}"))
    with pytest.raises(ff.UnsupportedError, match="path for only some subtypes of 'A'"):
        system(written, TWO_SUBTYPES + unit, CHAIN)


@pytest.mark.parametrize(
    ("errors", "expected", "is_named"),
    [
        ("", 1 - 0.99 * 0.9, False),
        (sends("{A}"), 1 - 0.99 * 0.9, False),
        (sends("{A}") + rule("l.o"), 0.19, True),
    ],
)
def test_a_rule_reaches_a_port_within_a_part(written, errors, expected, is_named):
    box = f"""system W features o: out feature; end W;
        system implementation W.i {TWIN} {annex(errors)} end W.i;"""
    body = TWIN.replace("l: device D", "l: system W.i")
    found, warnings = system(written, SIMPLE + box, body, rule("l.l.o and r.o"))
    assert found == near(expected)
    assert ("can undo a redundancy" in warnings) == is_named


def test_a_source_in_a_composite_state_keeps_its_redundancy(written):
    flows = "error propagations o: out propagation {A}; flows s: error source o when FailStop;"
    unit = device("D", f"{FAIL_STOP} {flows} end propagations; properties {fixed('Failure', 0.1)}")
    errors = f"{fails_when('l.FailStop and r.FailStop')} {flows} end propagations;"
    model, warnings = loaded(written, package(unit, TWIN, errors))
    assert chance(model, "o{A}") == near(0.01)
    assert "stands in for these connections" in warnings


@pytest.mark.parametrize(
    ("taken", "flows", "expected", "warning"),
    [
        ("", "", 1 - 0.9 * 0.999, "every incoming error"),
        ("", "flows s: error source o;", 0.001, "end there: 'm.i'"),
        ("{B}", "", 0.001, "ends there: 'i{A}'"),
    ],
)
def test_an_error_at_an_input_that_does_not_declare_it(written, taken, flows, expected, warning):
    unit = middle(taken, flows, f"properties {fixed('o', 0.001)}")
    found, warnings = system(written, SIMPLE + unit, CHAIN)
    assert found == near(expected)
    assert warning in warnings


def test_an_input_that_feeds_no_part_is_named(written):
    box = f"""device E features o: out feature; end E; {middle("{A}")}
        device implementation M.i subcomponents e: device E; connections c: feature e.o -> o;
        end M.i;"""
    _, warnings = system(written, SIMPLE + box, CHAIN.replace("device M", "device M.i"))
    assert "so their errors end there: 'i'" in warnings


def test_a_binding_that_is_not_declared_is_named(written):
    cpu = device(
        "C",
        f"""error propagations bindings: out propagation {{A}}; flows f: error source bindings;
        end propagations; properties {fixed("f", 0.3)}""",
    )
    body = """subcomponents c: device C; t: device T; connections k: feature t.o -> o;
        properties Actual_Processor_Binding => (reference (c)) applies to t;"""
    assert "end there: 't.processor'" in system(written, cpu + device("T", ""), body)[1]


@pytest.mark.parametrize("fed", ["k0.i", "o"])
def test_a_mesh_of_parts_without_error_models(written, fed):
    names = [f"k{at}" for at in range(14)]
    parts = " ".join(f"{name}: device K;" for name in names)
    links = " ".join(f"{a}{b}: feature {a}.o -> {b}.i;" for a, b in permutations(names, 2))
    body = f"""subcomponents d: device D; {parts}
        connections {links} c1: feature d.o -> {fed}; c2: feature k13.o -> o;"""
    assert system(written, SIMPLE + device("K", ""), body)[0] == near(0.1)


def test_the_warning_gives_the_root_for_each_part_that_it_names(written):
    timed = device("T", f"{FAIL_STOP} properties {rate('Failure', 0.5)}")
    body = "subcomponents d: device D; s: device T; t: device T; connections c: feature d.o -> o;"
    assert "--root S.i/s or --root S.i/t" in system(written, SIMPLE + timed, body)[1]


def grouped(taken_group, member, sender="device D"):
    """The members x and y of a group of the type G fail with 0.1 and 0.2."""
    groups = """feature group G features x: out feature; y: out feature; end G;
        feature group Renamed features p: in feature; q: in feature; inverse of G end Renamed;
        feature group Other features p: in feature; q: in feature; end Other;
        feature group Few features y: in feature; end Few;"""
    first = device(
        "D",
        f"""error propagations g.x: out propagation {{A}}; g.y: out propagation {{A}};
        end propagations; properties {fixed("g.x", 0.1)} {fixed("g.y", 0.2)}""",
        "g: feature group G;",
    )
    box = f"""system W features g: feature group G;
        {annex("error propagations g: out propagation {A}; end propagations;")} end W;
        system implementation W.i subcomponents d: device D; connections c: feature group d.g -> g;
        end W.i;"""
    last = device(
        "M",
        f"""error propagations g.{member}: in propagation {{A}}; o: out propagation {{A}};
        flows f: error path g.{member} -> o; end propagations;""",
        f"g: feature group {taken_group}; o: out feature;",
    )
    body = CHAIN.replace("d.o -> m.i", "group d.g -> m.g").replace("device D", sender)
    return groups + first + box + last, body


@pytest.mark.parametrize(
    ("group", "member", "sender", "expected"),
    [
        ("inverse of G", "x", "device D", 0.1),
        ("Few", "y", "device D", 0.2),
        ("inverse of G", "x", "system W.i", 0.1),
    ],
)
def test_each_member_of_a_group_keeps_its_own_errors(written, group, member, sender, expected):
    assert system(written, *grouped(group, member, sender))[0] == near(expected)


@pytest.mark.parametrize("group", ["Renamed", "Other"])
def test_groups_with_other_names_are_refused(written, group):
    with pytest.raises(ff.UnsupportedError, match="members have different names"):
        system(written, *grouped(group, "p"))
