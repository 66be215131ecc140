"""The values of typed events, and transitions that compete for one, against closed forms."""

import math

import pytest

import faultflow as ff
from tests.support.aadl_text import (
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
ANY = "ok -[e]-> x;"
BY_TYPE = "ok -[e {A}]-> x; ok -[e {B}]-> y;"
BY_SUBTYPE = "ok -[e {A1}]-> x; ok -[e {A2}]-> y;"
TOTAL = rate("e", 0.4)
COME = -math.expm1(-0.4)
"""That an event with the total rate has come by the time 1."""


def machine(types, transitions, values, condition="d.x", overrides=""):
    library = f"""{SUBTYPES} error behavior M use types P;
        events e: error event {types}; f: error event; g: error event;
        states ok: initial state; x: state; y: state; w: state {{A, B}}; z: state {{A, B}};
        transitions {transitions} end behavior;"""
    unit = device("D", f"use behavior P::M; properties {values}")
    errors = f"{fails_when(condition)} properties {overrides}"
    return package(unit, "subcomponents d: device D;", errors, library)


@pytest.mark.parametrize(
    ("types", "transitions", "values", "condition", "expected"),
    [
        ("{A, B}", ANY, TOTAL + rate("e.A", 0.1), "d.x", COME),
        ("{A, B}", ANY, TOTAL + rate("e.A1", 0.1), "d.x", COME),
        ("{A, B}", ANY, TOTAL + rate("e.A", 0.001) + rate("e.B", 0.001), "d.x", COME),
        ("{A, B}", ANY, fixed("e", 0.4) + fixed("e.A", 0.1), "d.x", 0.4),
        ("", ANY, TOTAL + rate("e.A", 0.1), "d.x", COME),
        ("{A1, A2}", ANY, rate("e.A", 0.4), "d.x", COME),
        ("{A, B}", BY_TYPE, TOTAL + rate("e.A", 0.1), "d.y", COME * 3 / 4),
        ("{A}", BY_SUBTYPE, rate("e.A", 0.4) + rate("e.A1", 0.1), "d.y", COME * 3 / 4),
        ("{A}", BY_SUBTYPE, rate("e.A", 0.4) + rate("e.A1", 0.1), "d.x and d.y", 0),
        # The way through A has the rate 0.1, leaves `ok` at 0.4, and then takes the rate 2.
        (
            "",
            "ok -[e]-> w {A}; ok -[f]-> w {B}; w -[g]-> z;",
            rate("e", 0.1) + rate("f", 0.3) + rate("g", 2),
            "d.z {A}",
            (1 - (2 * math.exp(-0.4) - 0.4 * math.exp(-2)) / 1.6) / 4,
        ),
    ],
)
def test_types_share_the_value_of_their_event(
    written, types, transitions, values, condition, expected
):
    model, _ = loaded(written, machine(types, transitions, values, condition))
    assert chance(model) == near(expected)


def test_overrides_of_all_types_replace_the_total(written):
    text = machine("{A, B}", ANY, TOTAL, overrides=rate("^d@e.A", 0.01) + rate("^d@e.B", 0.02))
    assert chance(loaded(written, text)[0]) == near(-math.expm1(-0.03))


@pytest.mark.parametrize(
    ("types", "transitions", "values", "message"),
    [
        ("{A}", BY_SUBTYPE, TOTAL, "give each type its own value"),
        ("{A}", BY_SUBTYPE, rate("e.A", 0.4), "give each type its own value"),
        ("", "ok -[e]-> x; ok -[e]-> y;", TOTAL, "one transition with branches"),
        ("", "ok -[e or f]-> x; all -[e]-> y;", TOTAL, "one transition with branches"),
        ("{A, B}", ANY, TOTAL + rate("e.A", 0.5), "cannot include those for its types"),
        ("{A, B}", ANY, TOTAL + fixed("e.A", 0.1), "not all rates or all probabilities"),
        ("{A, B}", BY_TYPE, TOTAL + rate("e.A", 0.1) + rate("e.B", 0.1), "the rest of its value"),
    ],
)
def test_an_event_in_doubt_is_refused(written, types, transitions, values, message):
    with pytest.raises(ff.UnsupportedError, match=message):
        loaded(written, machine(types, transitions, values))


def test_an_open_subtype_of_a_state_is_refused(written):
    text = machine("", "ok -[e]-> w {A};", TOTAL, "d.w {A1} and d.w {A2}")
    with pytest.raises(ff.UnsupportedError, match="not known when 'w' has the type 'A1'"):
        loaded(written, text)


def test_transitions_that_share_a_cause_are_named(written):
    text = machine("", "ok -[e and f]-> x; ok -[e]-> y;", TOTAL + rate("f", 1))
    assert "shares a cause" in loaded(written, text)[1]


@pytest.mark.parametrize(
    ("listed", "asked", "expected"), [("{A}", "{A1}", 1 - 0.7 / 0.9), ("{A1, A2}", "{A}", 0.3)]
)
def test_a_subtype_without_a_value_has_the_rest_of_its_type(written, listed, asked, expected):
    unit = source("D", fixed("f.A", 0.3) + fixed("f.A2", 0.1), listed)
    body = "subcomponents d: device D; connections c: feature d.o -> o;"
    model, warnings = loaded(written, package(unit, body, sends(asked), SUBTYPES))
    assert chance(model) == near(expected)
    assert "accounts for: 'f.A1'" in warnings
