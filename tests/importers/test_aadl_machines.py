"""Typed states and events, returns on NoError, and the cut sets of branches, against closed forms."""

import math

import pytest

import faultflow as ff
from tests.support.aadl_text import (
    FAIL_STOP,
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

BY_TYPE = rate("act.A", 0.1) + rate("act.B", 0.3)
APART = rate("e", 0.1) + rate("f", 0.3)
EITHER = 1 - math.exp(-0.4)
"""That one of two events with the rates 0.1 and 0.3 has come by the time 1."""


def machine(transitions, values, condition, more=""):
    library = f"""error behavior M use types P;
        events e: error event; f: error event; g: error event; act: error event {{A, B}};
        states ok: initial state; stuck: state {{A, B}}; weak: state; dead: state;
        transitions {transitions} end behavior;"""
    unit = device("D", f"use behavior P::M; {more} properties {values}")
    return package(unit, "subcomponents d: device D;", fails_when(condition), library)


@pytest.mark.parametrize(
    ("transitions", "values", "condition", "expected"),
    [
        ("ok -[e]-> stuck {A}; ok -[f]-> stuck {B};", APART, "d.stuck {A}", EITHER / 4),
        ("ok -[e]-> stuck {A}; ok -[f]-> stuck {B};", APART, "d.stuck {A, B}", EITHER),
        ("ok -[e]-> stuck {A}; ok -[f]-> stuck {B};", APART, "d.stuck", EITHER),
        ("ok -[act]-> stuck;", BY_TYPE, "d.stuck {B}", EITHER * 3 / 4),
        ("ok -[act]-> dead;", BY_TYPE, "d.dead", EITHER),
        ("ok -[act {A}]-> dead; ok -[act {B}]-> weak;", BY_TYPE, "d.dead", EITHER / 4),
        ("ok -[act {A, B}]-> dead;", rate("act", 0.4), "d.dead", EITHER),
        ("ok -[act {A} and e]-> dead;", fixed("act.A", 0.1) + fixed("e", 0.2), "d.dead", 0.02),
        (
            "ok -[e]-> (stuck {A} with 0.25, stuck {B} with others);",
            rate("e", 0.4),
            "d.stuck {A}",
            EITHER / 4,
        ),
        # The way through A has the rate 0.1, leaves `ok` at 0.4, and then takes the rate 2.
        (
            "ok -[act]-> stuck; stuck {A} -[g]-> dead;",
            BY_TYPE + rate("g", 2),
            "d.dead",
            (1 - (2 * math.exp(-0.4) - 0.4 * math.exp(-2)) / 1.6) / 4,
        ),
        (
            "ok -[e]-> stuck {A}; stuck {A} -[f]-> stuck {B};",
            APART,
            "d.stuck {A}",
            (math.exp(-0.1) - math.exp(-0.3)) / 2,
        ),
    ],
)
def test_types_of_states_and_events(written, transitions, values, condition, expected):
    assert chance(loaded(written, machine(transitions, values, condition))[0]) == near(expected)


@pytest.mark.parametrize(
    ("transitions", "values", "condition", "message"),
    [
        ("ok -[act {A}]-> dead;", rate("act", 1), "d.dead", "applies to act.A"),
        ("ok -[e]-> stuck;", APART, "d.stuck {A}", "not known when 'stuck' has the type 'A'"),
        ("ok -[e {A}]-> dead;", APART, "d.dead", "which it does not declare"),
        ("all -[e]-> weak; all -[f]-> dead;", APART, "d.dead", "can be left again"),
    ],
)
def test_a_machine_in_doubt_is_refused(written, transitions, values, condition, message):
    with pytest.raises(ff.UnsupportedError, match=message):
        loaded(written, machine(transitions, values, condition))


@pytest.mark.parametrize(
    ("values", "expected"), [(BY_TYPE, EITHER / 4), (rate("act", 0.4), EITHER)]
)
def test_a_rule_without_a_type_sends_that_of_its_state(written, values, expected):
    rule = sends("{A, B}") + "component error behavior propagations stuck -[]-> o; end component;"
    model, warnings = loaded(written, machine("ok -[act]-> stuck;", values, "d.o {A}", rule))
    assert chance(model) == near(expected)
    assert ("taken to send all of them" in warnings) == (expected == EITHER)


def follower(supply, transitions, values=""):
    unit = device(
        "F",
        f"""{FAIL_STOP} error propagations i: in propagation {{A, B}}; j: in propagation {{A, B}};
        end propagations; component error behavior transitions {transitions} end component;
        properties {values}""",
        "i: in feature; j: in feature;",
    )
    body = """subcomponents l: device D; r: device D; x: device F;
        connections c1: feature l.o -> x.i; c2: feature r.o -> x.j;"""
    return package(supply + unit, body, fails_when("x.FailStop"))


LASTS = source("D", rate("f", 0.2), "{A}")
RECOVERS = device(
    "D",
    f"""use behavior ErrorLibrary::FailAndRecover; {sends("{A}")}
    component error behavior propagations Failed -[]-> o {{A}}; end component;
    properties {rate("Failure", 1)} {rate("Recovery", 3)}""",
)
GONE = 1 - math.exp(-0.2)
DOWN = (1 - math.exp(-4)) / 4


def there_and_back(entry, back):
    return f"Operational -[{entry}]-> FailStop; FailStop -[{back}]-> Operational;"


@pytest.mark.parametrize(
    ("supply", "entry", "back", "expected"),
    [
        (LASTS, "i {A}", "i {NoError}", GONE),
        (LASTS, "i and j", "i {NoError} or j {NoError}", GONE**2),
        (LASTS, "i or j", "i {NoError} and j {NoError}", 1 - math.exp(-0.4)),
        (RECOVERS, "i", "i {NoError}", DOWN),
        (RECOVERS, "i and j", "1 ormore (i {NoError}, j {NoError})", DOWN**2),
    ],
)
def test_a_return_on_no_error(written, supply, entry, back, expected):
    model, _ = loaded(written, follower(supply, there_and_back(entry, back)))
    assert chance(model) == near(expected)


@pytest.mark.parametrize(
    ("supply", "entry", "back", "values", "message"),
    [
        (LASTS, "i", "i {NoError}", rate("Failure", 1), "has another cause"),
        (LASTS, "i", "j {NoError}", "", "has another cause"),
        (RECOVERS, "i and j", "i {NoError} and j {NoError}", "", "opposite condition"),
        (RECOVERS, "i {A}", "i {NoError}", "", "opposite condition"),
    ],
)
def test_a_return_in_doubt_is_refused(written, supply, entry, back, values, message):
    with pytest.raises(ff.UnsupportedError, match=message):
        loaded(written, follower(supply, there_and_back(entry, back), values))


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("d.dead", [0.003]),
        ("1 ormore (d.dead, d.weak)", [0.003, 0.005]),
        ("1 ormore (d.dead and d.weak, d.stuck)", [0.002]),
    ],
)
def test_cut_sets_name_branches_and_never_two_of_one_draw(written, condition, expected):
    split = "ok -[e]-> (weak with 0.5, dead with 0.3, stuck with others);"
    model, _ = loaded(written, machine(split, fixed("e", 0.01), condition))
    assert sorted(ff.cut_sets(model).probabilities) == near(expected)


def test_two_branching_transitions_on_one_line_draw_apart(written):
    splits = (
        """ok -[e]-> (weak with 0.5, ok with others); ok -[f]-> (dead with 0.1, ok with others);"""
    )
    text = machine(splits, fixed("e", 0.2) + fixed("f", 0.3), "1 ormore (d.weak, d.dead)")
    assert chance(loaded(written, text, dialect="osate")[0]) == near(1 - 0.9 * 0.97)


def test_a_return_may_be_several_transitions(written):
    transitions = (
        there_and_back("i and j", "i {NoError}") + "FailStop -[j {NoError}]-> Operational;"
    )
    assert chance(loaded(written, follower(RECOVERS, transitions))[0]) == near(DOWN**2)
