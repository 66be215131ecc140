"""Errors on their way through rules, flows, connections and feature groups, against closed forms."""

import pytest

import faultflow as ff
from tests.support.aadl_text import (
    FAIL_STOP,
    OMISSION,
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

TWIN = """subcomponents l: device D; r: device D;
    connections c1: feature l.o -> o; c2: feature r.o -> o;"""
CHAIN = """subcomponents d: device D; m: device M;
    connections c1: feature d.o -> m.i; c2: feature m.o -> o;"""
POINTS = f"i: in propagation {OMISSION}; o: out propagation {OMISSION};"
STOPS = device(
    "D",
    f"""{FAIL_STOP} {sends()}
    component error behavior propagations FailStop -[]-> o; end component;
    properties {fixed("Failure", 0.1)}""",
)


def behavior(text):
    return f"component error behavior {text} end component;"


@pytest.mark.parametrize(
    "rule",
    [
        behavior(f"propagations all -[l.o and r.o]-> o {OMISSION};"),
        behavior("propagations all -[2 ormore (l.o, r.o)]-> all;"),
        FAIL_STOP
        + behavior(
            "transitions Operational -[l.o and r.o]-> FailStop; propagations FailStop -[]-> o;"
        ),
        "use behavior ErrorLibrary::DegradedFailStop;"
        + behavior(
            """transitions FirstFailure: Operational -[l.o]-> Degraded;
            SecondFailure: Degraded -[r.o]-> FailStop; propagations FailStop -[]-> o;"""
        ),
    ],
)
def test_a_rule_over_parts_keeps_their_redundancy(written, rule):
    text = package(source("D", fixed("f", 1.75e-7)), TWIN, sends() + rule)
    assert chance(loaded(written, text)[0], f"o{OMISSION}") == near(1.75e-7**2)


@pytest.mark.parametrize(
    ("operator", "expected", "warning"),
    [("and", 0.01, "stands in for these connections"), ("or", 0.19, "are added to a rule")],
)
def test_a_rule_over_the_states_of_parts(written, operator, expected, warning):
    rule = fails_when(f"l.FailStop {operator} r.FailStop") + behavior(
        "propagations FailStop -[]-> o;"
    )
    model, warnings = loaded(written, package(STOPS, TWIN, sends() + rule))
    assert chance(model, f"o{OMISSION}") == near(expected)
    assert warning in warnings


def test_a_rule_leaves_the_connections_of_other_types_and_parts(written):
    parts = """subcomponents l: device D; r: device D; x: device D;
        connections c1: feature l.o -> o; c2: feature r.o -> o; c3: feature x.o -> o;"""
    rule = behavior("propagations all -[l.o {A} and r.o {A}]-> o {A};")
    text = package(source("D", fixed("f", 0.1), "{A, B}"), parts, sends("{A, B}") + rule)
    model, _ = loaded(written, text)
    assert chance(model, "o{A}") == near(1 - 0.99 * 0.9)
    assert chance(model, "o{B}") == near(1 - 0.9**3)


def test_a_rule_for_one_subtype_of_a_connection_is_refused(written):
    rule = behavior(f"propagations all -[l.o and r.o]-> o {OMISSION};")
    wide = "{ServiceError}"
    with pytest.raises(ff.UnsupportedError, match="only some subtypes of 'ServiceError'"):
        loaded(written, package(source("D", fixed("f", 0.1), wide), TWIN, sends(wide) + rule))


def test_a_transition_that_a_composite_state_replaces_leaves_the_path_of_its_input(written):
    errors = f"""{FAIL_STOP} error propagations {POINTS} flows p: error path i -> o;
        end propagations; {behavior("transitions Operational -[i]-> FailStop; propagations FailStop -[]-> o;")}
        composite error behavior states [x.FailStop]-> FailStop; end composite;"""
    box = f"""system M features i: in feature; o: out feature; end M;
        system implementation M.i subcomponents x: device D; {annex(errors)} end M.i;"""
    text = package(STOPS + box, CHAIN.replace("device M", "system M.i"), sends())
    assert chance(loaded(written, text)[0]) == near(0.19)


def test_a_rule_for_one_type_leaves_the_path_of_another(written):
    middle = device(
        "M",
        """error propagations i: in propagation {A, B}; o: out propagation {A, B};
        flows p: error path i {B} -> o {B}; end propagations;"""
        + behavior("propagations all -[i {A}]-> o {A};"),
    )
    first = source("D", fixed("f.A", 0.1) + fixed("f.B", 0.2), "{A, B}")
    top = FAIL_STOP + behavior("transitions Operational -[m.o]-> FailStop;")
    assert chance(loaded(written, package(first + middle, CHAIN, top))[0]) == near(0.28)


@pytest.mark.parametrize(
    ("errors", "dialect", "expected", "warning"),
    [
        (f"error propagations {POINTS} end propagations;", None, 0.1, "without flows"),
        (f"error propagations {POINTS} end propagations;", "osate", 0.1, "without flows"),
        (
            f"error propagations {POINTS} end propagations; properties {fixed('o', 0.2)}",
            None,
            0.28,
            "every incoming",
        ),
        (
            f"error propagations {POINTS} end propagations; properties {fixed('o', 0.2)}",
            "osate",
            0.2,
            "as in OSATE",
        ),
        ("", None, 0.1, "pass on what reaches it: 'm'"),
        (
            f"error propagations {POINTS} flows s: error sink i; end propagations;",
            None,
            0,
            "never occur: 'o'",
        ),
        (
            f"error propagations i: in propagation {OMISSION}; end propagations;",
            None,
            0,
            "send no error: 'm.o'",
        ),
        (
            f"error propagations {POINTS} flows p: error path in1 -> o; end propagations;",
            None,
            0,
            "not declared: 'in1'",
        ),
    ],
)
def test_no_component_cuts_a_chain_in_silence(written, errors, dialect, expected, warning):
    text = package(source("D", fixed("f", 0.1)) + device("M", errors), CHAIN, sends())
    model, warnings = loaded(written, text, dialect=dialect)
    assert chance(model) == near(expected)
    assert warning in warnings


def grouped(connection, sent="g.x", taken="g.x", inverse="inverse of G"):
    groups = f"""feature group G features x: out feature; y: out feature; end G;
        feature group H {inverse} end H;"""
    first = device(
        "D",
        f"""error propagations {sent}: out propagation {OMISSION}; h.x: out propagation {OMISSION};
        flows f: error source {sent}; e: error source h.x; end propagations;
        properties {fixed("f", 0.03)} {fixed("h.x", 0.5)}""",
        "g: feature group G; h: feature group G;",
    )
    middle = device(
        "M",
        f"""error propagations {taken}: in propagation {OMISSION}; o: out propagation {OMISSION};
        flows p: error path {taken} -> o; end propagations;""",
        "g: feature group H; o: out feature;",
    )
    return package(groups + first + middle, CHAIN.replace("d.o -> m.i", connection), sends())


@pytest.mark.parametrize(
    ("connection", "sent", "taken", "expected"),
    [
        ("group d.g -> m.g", "g.x", "g.x", 0.03),
        ("group m.g <-> d.g", "g.x", "g.x", 0.03),
        ("group d.h -> m.g", "g.x", "g.x", 0.5),
        ("group d.g -> m.g", "g", "g.x", 0.03),
        ("group d.g -> m.g", "g.x", "g", 0.03),
        ("group d.g -> m.g", "g.y", "g.x", 0),
        ("d.g.y -> m.g.x", "g.y", "g.x", 0.03),
    ],
)
def test_feature_groups_connect_their_members(written, connection, sent, taken, expected):
    assert chance(loaded(written, grouped(connection, sent, taken))[0]) == near(expected)


def test_groups_that_match_by_order_are_refused(written):
    swapped = "features y: in feature; x: in feature; inverse of G"
    with pytest.raises(ff.UnsupportedError, match="members have different names"):
        loaded(written, grouped("group d.g -> m.g", inverse=swapped))


def test_a_propagation_path_reaches_into_a_part(written):
    middle = device(
        "M", f"error propagations {POINTS} flows p: error path i -> o; end propagations;"
    )
    box = "system B end B; system implementation B.i subcomponents m: device M; end B.i;"
    paths = "propagation paths d.o -> b.m.i; b.m.o -> o; end paths;"
    parts = "subcomponents d: device D; b: system B.i;"
    text = package(source("D", fixed("f", 0.1)) + middle + box, parts, sends() + paths)
    assert chance(loaded(written, text)[0]) == near(0.1)


@pytest.mark.parametrize(("arrow", "expected"), [("=>", 0.1), ("+=>", 0.19)])
def test_a_binding_replaces_or_appends(written, arrow, expected):
    cpu = device(
        "C",
        f"""error propagations bindings: out propagation {OMISSION};
        flows f: error source bindings; end propagations; properties {fixed("f", 0.1)}""",
    )
    task = device(
        "T",
        f"""error propagations processor: in propagation {OMISSION}; o: out propagation {OMISSION};
        flows p: error path processor -> o; end propagations;""",
    )
    body = f"""subcomponents a: device C; b: device C; t: device T; connections c: feature t.o -> o;
        properties Actual_Processor_Binding => (reference (a)) applies to t;
        Actual_Processor_Binding {arrow} (reference (b)) applies to t, gone;"""
    model, warnings = loaded(written, package(cpu + task, body, sends()))
    assert chance(model) == near(expected)
    assert "are not used: 'gone'" in warnings


def test_the_failure_of_a_part_can_be_the_top(written):
    for errors in ("", fails_when("l.FailStop")):
        model, _ = loaded(written, package(STOPS, TWIN, errors))
        assert chance(model, "r.FailStop") == near(0.1)
        assert chance(model, f"r.o{OMISSION}") == near(0.1)
    assert model.tops == ("FailStop",)


def test_a_part_that_no_top_needs_bars_no_analysis(written):
    timed = device("T", f"{FAIL_STOP} properties {rate('Failure', 0.5)}")
    odd = device("N", f"{FAIL_STOP} properties {rate('Failure', 1).replace('Poisson', 'Normal')}")
    parts = "subcomponents d: device D; t: device T; n: device N;"
    text = package(STOPS + timed + odd, parts, fails_when("d.FailStop"))
    model, warnings = loaded(written, text)
    assert ff.analyze(model).unreliability[0] == near(0.1)
    assert "--root S.i/t" in warnings
    assert "'n.FailStop', which cannot be analysed" in warnings
    assert chance(loaded(written, text, "S.i/t")[0]) == near(0.3934693402873666)


def test_each_part_of_a_cycle_has_all_its_causes(written):
    flows = "flows f: error source o; p: error path i -> o;"
    unit = device(
        "D", f"error propagations {POINTS} {flows} end propagations; properties {fixed('f', 0.1)}"
    )
    ring = f"{TWIN} c3: feature l.o -> r.i; c4: feature r.o -> l.i;"
    model, _ = loaded(written, package(unit, ring, sends()))
    assert [chance(model, f"{part}.o{OMISSION}") for part in "lr"] == near([0.19, 0.19])


def test_a_long_chain_passes_its_error_on(written):
    middle = device(
        "M", f"error propagations {POINTS} flows p: error path i -> o; end propagations;"
    )
    last = 23
    parts = " ".join(f"m{at}: device M;" for at in range(1, last + 1))
    links = " ".join(f"c{at}: feature m{at}.o -> m{at + 1}.i;" for at in range(last))
    body = f"subcomponents m0: device D; {parts} connections {links} c: feature m{last}.o -> o;"
    text = package(source("D", fixed("f", 0.1)) + middle, body, sends())
    assert chance(loaded(written, text)[0]) == near(0.1)
