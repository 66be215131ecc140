"""The paths of event trees look at the model's own logic, and are united where they overlap."""

import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore:the paths of")


def with_tree(text, functions, sequences):
    tree = {"functional_events": functions, "sequences": sequences}
    return model_from(f"{text}\ninitiating_events: {{I: {{tree: T}}}}\nevent_trees: {{T: {tree}}}")


ONE = {"ok": {"path": {"f": "success"}}, "bad": {"path": {"f": "failure"}}}
TWO = {
    "normal": {"path": {"f": "success"}},
    "standby": {"path": {"f": "failure", "g": "success"}},
    "dark": {"path": {"f": "failure", "g": "failure"}},
}
VALVE = """
faults: {valve: {rate: 0.01}}
outcomes:
  open: {fault: valve, probability: 0.25, mttr: 4}
  shut: {fault: valve, probability: 0.75, mttr: 20}
"""
SUPPLY = """
faults: {grid: {rate: 0.5}, diesel: {rate: 0.5, dormancy: 0}, switch: {probability: 0.1}}
gates: {supply: "spare(grid, diesel)"}
"""


@pytest.mark.parametrize(("event", "mean_down"), [("valve", 16), ("shut", 15)])
def test_a_fault_is_repaired_by_its_outcomes(event, mean_down):
    model = with_tree(VALVE, {"f": event}, ONE)
    assert ff.sequences(model, 5000).sequences["I"]["bad"] == near(mean_down / 116)


def test_the_drawing_shows_a_fault_that_is_repaired_by_its_outcomes():
    model = model_from(VALVE + "top: valve")
    assert f"P = {16 / 116:.3g}" in ff.draw(model, time=5000).to_svg()


@pytest.mark.parametrize("head", ["", "top: supply", "dialect: coral"])
@pytest.mark.parametrize(("second", "works"), [("diesel", 1), ("diesel or switch", 0.9)])
def test_a_path_leaves_a_cold_spare_cold(head, second, works):
    model = with_tree(SUPPLY + head, {"f": "grid", "g": second}, TWO)
    found = ff.sequences(model, 2, verify=True)
    standby = works / math.e
    expected = {"normal": 1 / math.e, "standby": standby, "dark": 1 - 1 / math.e - standby}
    assert found.sequences["I"] == near(expected)
    assert found.verified.agrees
    assert ff.analyze(model, [2], failure="supply").unreliability == near([1 - 2 / math.e])


def test_cut_sets_and_importance_reach_common_causes_and_networks():
    text = """
faults: {a: {probability: 0.1}, b: {probability: 0.1}}
common_causes: {both: {members: [a, b], beta: 0.2}}
gates: {cut: {paths: [in -> a -> out, in -> b -> out]}}
"""
    found = ff.sequences(with_tree(text, {"f": "cut"}, ONE), of="bad", cut_sets=5, importance=True)
    assert found.chosen_value == near(0.02 + 0.98 * 0.08**2)
    assert {one.faults: one.value for one in found.cut_sets} == near(
        {("both",): 0.02, ("a", "b"): 0.0064}
    )
    assert found.importance["birnbaum"]["both"] == near(1 - 0.0064)


CHANCES = {"a": 0.1, "b": 0.3, "c": 0.5, "p": 0.2, "q": 0.6}
FUNCTIONS = {
    "f": "a or c",
    "g": "b or c",
    "h": "a",
    "p": {"probability": 0.2},
    "q": {"probability": 0.6},
}


@pytest.mark.filterwarnings(
    "ignore:the relative tolerance"
)  # A difference that is 0 has no digits.
@given(st.integers(0, 10**9), st.booleans())
def test_overlapping_paths_and_sequences_equal_an_enumeration(seed, is_dynamic):
    chance = random.Random(seed)

    def path():
        asked = chance.sample(list(FUNCTIONS), chance.randint(1, 3))
        return {function: chance.choice(["failure", "failure", "success"]) for function in asked}

    paths = {name: [path() for _ in range(chance.randint(1, 3))] for name in ("one", "two")}
    expected = dict.fromkeys(["one", "two", "end"], 0.0)
    for states in itertools.product([False, True], repeat=5):
        a, b, c, p, q = states
        weight = math.prod(x if down else 1 - x for x, down in zip(CHANCES.values(), states))
        fails = {"f": a or c, "g": b or c, "h": a, "p": p, "q": q}
        taken = [
            name
            for name, listed in paths.items()
            if any(all(fails[f] == (s == "failure") for f, s in one.items()) for one in listed)
        ]
        for name in [*taken, *["end"] * bool(taken)]:
            expected[name] += weight

    text = "faults: {a: {probability: 0.1}, b: {probability: 0.3}, c: {probability: 0.5}}"
    text += "\nfailures: {late: {when: c, delay: dirac(1)}}"
    functions = FUNCTIONS | ({"g": "b or late"} if is_dynamic else {})
    sequences = {name: {"path": listed, "end_state": "end"} for name, listed in paths.items()}
    found = ff.sequences(with_tree(text, functions, sequences), 2, of="end")
    assert {**found.sequences["I"], **found.end_states} == near(expected, rel=1e-8, floor=1e-14)
    assert found.chosen_value == found.end_states["end"]


VALVES = """
parameters: {nominal: 0.1}
types:
  Valve:
    parameters: {q: {value: nominal, uncertainty: "uniform(0.5 * nominal, 1.5 * nominal)"}}
    faults: {stuck: {probability: q}}
parts:
  one: Valve
  two: {type: Valve, parameters: {nominal: 0.2}}
failures: {both: one.stuck and two.stuck}
"""


def test_parts_share_the_draw_of_their_type_even_if_their_laws_differ(tmp_path):
    model = with_tree(VALVES, {"f": "both"}, ONE)
    ff.save(model, tmp_path / "flat.yaml")
    mean = 0.1 * 0.2 * 13 / 12
    with pytest.warns(ff.FaultflowWarning):
        ff.save(model, tmp_path / "flat.xml")
    for version in (model, ff.load(tmp_path / "flat.yaml"), ff.load(tmp_path / "flat.xml")):
        assert ff.uncertainty(version, samples=100, seed=1).mean == near([mean], rel=0.005)
    assert ff.sequences(model, of="bad", samples=100, seed=1).uncertainty["mean"] == near(
        mean, rel=0.005
    )


def test_a_parameter_that_is_set_is_not_drawn():
    model = model_from(VALVES).with_parameters({"one.q": 0.5})
    assert ff.uncertainty(model, samples=100, seed=1).mean == near([0.5 * 0.2], rel=0.005)
    with pytest.raises(ff.InputError, match="are set"):
        ff.uncertainty(model.with_parameters({"two.q": 0.1}))


def test_a_law_around_its_own_value_moves_with_it():
    model = model_from("""
        parameters: {q: {value: 0.1, uncertainty: "uniform(0.5 * q, 1.5 * q)"}}
        faults: {a: {probability: q}}
    """)
    found = ff.uncertainty(model.with_parameters({"q": 0.4}), samples=100, seed=1)
    assert found[95] == near([0.58], rel=0.02)


@pytest.mark.filterwarnings("ignore:the dialects differ", "ignore:the format 'galileo'")
def test_a_tree_that_asks_about_the_top_leaves_it_as_it_is(tmp_path):
    text = """
faults: {p: {rate: 1}, s: {rate: 1, dormancy: 0}, c: {rate: 1}}
gates: {pair: "spare(p, s)", system: pair or (s and c)}
"""
    model = with_tree(text, {"f": "system"}, ONE)
    ff.save(model, tmp_path / "system.dft")
    # The spare also feeds an ordinary gate under the top, so it is active from the start.
    down = -math.expm1(-0.3)
    for version in (model, ff.load(tmp_path / "system.dft")):
        assert ff.analyze(version, [0.3]).unreliability == near([down * (1 - (1 - down) ** 2)])
    assert ff.analyze(model.under({"s": None, "c": None}), [0.3]).unreliability == near([down**2])


def test_a_path_with_a_bare_factor_is_united_with_one_without():
    model = model_from("""
        faults: {a: {probability: 0.4}}
        initiating_events: {I: {tree: T}}
        event_trees:
          T:
            paths:
              - {sequence: s, branches: [{event: a, factor: 0.5}]}
              - {sequence: s, branches: [{event: a}]}
    """)
    assert ff.sequences(model).total == near(0.4)


def test_the_parameter_of_a_type_can_be_set_though_its_law_names_another():
    assert ff.analyze(model_from(VALVES).with_parameters({"Valve.q": 0.5})).unreliability == near(
        [0.25]
    )


def test_overlapping_forks_of_chance_are_not_written_as_a_sum(tmp_path):
    functions = {"f": "a", "p": {"probability": 0.4}}
    either = {"s": {"path": [{"f": "failure"}, {"p": "failure"}]}}
    model = with_tree("faults: {a: {probability: 0.2}}", functions, either)
    assert ff.sequences(model).total == near(1 - 0.8 * 0.6)
    with pytest.raises(ff.UnsupportedError, match="overlap"):
        ff.save(model, tmp_path / "tree.xml")
