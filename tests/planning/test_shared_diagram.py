"""Cut sets and importance of sequences, against a sum over all states of the faults and draws."""

import itertools
import math
import random
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow.planning.shared_diagram import Influence
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore:the paths of")

TIME = 2
SHARES = {"open": 0.2, "shut": 0.5, "leaks": 0.3}
PASSES = 0.3
OF_B = -math.expm1(-0.2 * TIME)
OF_VALVE = -math.expm1(-0.4 * TIME)
EVENTS = ["a", "b", "valve", "panel.fed", *SHARES]


def plant(first, second, repairs=("", "", "")):
    outcomes = (
        f"{n}: {{fault: valve, probability: {p}{r}}}" for (n, p), r in zip(SHARES.items(), repairs)
    )
    return model_from(f"""
    types: {{Panel: {{inputs: [fed]}}}}
    parts: {{panel: Panel}}
    faults: {{a: {{probability: 0.1}}, b: {{rate: 0.2}}, valve: {{rate: 0.4}}}}
    outcomes: {{{", ".join(outcomes)}}}
    connections: [{{from: a, to: panel.fed, probability: {PASSES}}}]
    initiating_events: {{start: {{tree: T, frequency: 3}}}}
    event_trees:
      T:
        functional_events: {{f: {first}, g: {second}}}
        sequences:
          both: {{path: {{f: failure, g: failure}}, end_state: bad}}
          late: {{path: {{f: success, g: failure}}, end_state: bad}}
    """)


def value_by_states(holds, a=0.1, b=OF_B, valve=OF_VALVE):
    """The frequency of a condition on the events."""
    ways = {None: 1 - valve, **{name: share * valve for name, share in SHARES.items()}}
    total = 0
    for is_a, is_b, passes, way in itertools.product([0, 1], [0, 1], [0, 1], ways):
        state = {"a": is_a, "b": is_b, "valve": bool(way), "panel.fed": is_a and passes}
        state |= {name: name == way for name in SHARES}
        odds = [(a, is_a), (b, is_b), (PASSES, passes)]
        total += holds(state) * ways[way] * math.prod(p if on else 1 - p for p, on in odds)
    return 3 * total


@given(st.integers(0, 10**9))
def test_importance_over_outcomes_and_connections_equals_its_definition(seed):
    chance = random.Random(seed)
    f, g = ([chance.sample(EVENTS, chance.randint(1, 2)) for _ in range(2)] for _ in range(2))
    model = plant(*(" or ".join(f"({' and '.join(term)})" for term in one) for one in (f, g)))

    def is_late(state):
        has_f, has_g = (any(all(map(state.get, term)) for term in one) for one in (f, g))
        return has_g and not has_f

    found = ff.sequences(model, TIME, of="late", importance=True)
    value = value_by_states(is_late)
    assert found.chosen_value == near(value, rel=1e-10)
    for fault in ("a", "b", "valve"):
        sure, absent = (value_by_states(is_late, **{fault: chance}) for chance in (1, 0))
        slope, gain, loss, *extremes = found.influences.get(fault, Influence.none_on(value))
        expected = sure - absent, sure - value, value - absent
        assert (slope, gain, loss) == near(expected, rel=1e-10, floor=1e-14)
        assert extremes == near([sure, absent], rel=1e-9)
    assert set(found.influences) <= {"a", "b", "valve"}


def test_cut_sets_name_outcomes_and_the_draws_of_connections():
    found = ff.sequences(
        plant("shut or leaks", "panel.fed or open"),
        TIME,
        of="both",
        cut_sets=9,
        approximations=True,
    )
    valve = -math.expm1(-0.4 * TIME)
    expected = {
        ("a", "a_sent_to_panel.fed", name): 3 * 0.1 * PASSES * SHARES[name] * valve
        for name in ("shut", "leaks")
    }
    assert {one.faults: one.value for one in found.cut_sets} == near(expected)
    assert found.rows[0].rare_event == near(sum(expected.values()))


def test_outcomes_with_repairs_of_their_own_hold_for_different_times():
    model = plant("open", "valve", [", mttr: 1", ", mttr: 10", ", mttr: 2"])
    found = ff.sequences(model, 1000, of="late", cut_sets=5, importance=True, verify=True)
    cycle = 1 / 0.4 + 0.2 * 1 + 0.5 * 10 + 0.3 * 2
    listed = {one.faults: one.value for one in found.cut_sets}
    assert listed == near({("shut",): 3 * 5 / cycle, ("leaks",): 3 * 0.6 / cycle})
    assert found.influences["valve"].slope == near(3 * 0.8)
    assert found.verified.agrees


def test_an_outcome_without_repair_holds_in_the_end():
    found = ff.sequences(
        plant("open", "valve", ["", ", mttr: 1", ", mttr: 2"]), 1e6, importance=True, of="both"
    )
    assert found.chosen_value == near(3)
    assert found.influences["valve"].slope == near(3 * 0.2)


@given(st.integers(0, 10**9), st.integers(1, 6))
def test_the_leading_cut_sets_are_the_first_of_all(seed, count):
    chance = random.Random(seed)
    model = plant(*(" or ".join(chance.sample(EVENTS, 3)) for _ in range(2)))
    every, leading = (ff.sequences(model, TIME, cut_sets=most).cut_sets for most in (1000, count))
    assert [one.value for one in leading] == near([one.value for one in every[:count]], rel=1e-12)


@given(st.integers(0, 10**9))
def test_the_upper_bound_is_one_where_outcomes_exclude_each_other(seed):
    chance = random.Random(seed)
    model = plant(*(" or ".join(chance.sample(EVENTS, 3)) for _ in range(2)))
    for row in ff.sequences(model, TIME, approximations=True).rows:
        assert row.upper_bound >= row.value * (1 - 1e-12)


def one_question(faults, condition, start="start"):
    return f"""
    faults: {faults}
    initiating_events: {{{start}: {{tree: T, frequency: 1}}}}
    event_trees:
      T:
        functional_events: {{f: {condition}}}
        sequences: {{ok: {{path: {{f: success}}}}, bad: {{path: {{f: failure}}}}}}
    """


NEARLY_ALL = "{a: {probability: 0.2}, b: {probability: 1e-13}, c: {probability: 0.1}}"


def test_what_is_left_without_a_fault_keeps_its_digits():
    model = model_from(one_question(NEARLY_ALL, "(a and c) or b"))
    found = ff.sequences(model, of="bad", importance=True).importance
    assert found["rrw"]["a"] == near(0.02 / 1e-13, rel=1e-9)


def test_a_file_that_does_not_name_a_fault_is_left_whole_without_it(tmp_path):
    texts = [
        one_question(NEARLY_ALL, "a and c", "first"),
        one_question(NEARLY_ALL, "b", "second"),
    ]
    for at, text in enumerate(texts):
        (tmp_path / f"{at}.yaml").write_text(textwrap.dedent(text))
    found = ff.sequences(tmp_path, of="bad", importance=True).importance
    assert found["rrw"]["a"] == near(0.02 / 1e-13, rel=1e-9)
    assert found["raw"]["b"] == near(1.02 / 0.02, rel=1e-9)


def test_a_sure_fault_leaves_nothing_of_a_path_on_which_it_has_no_outcome():
    model = plant("open or shut or leaks", "b")
    assert ff.sequences(model, 100, of="late", importance=True).importance["raw"]["valve"] == 0
