"""The states and steps of small modules, against chains that are written out by hand."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import faultflow as ff
from faultflow.logic.building import logic_of
from faultflow.logic.graph import nodes_under
from faultflow.numerics import markov
from faultflow.statespace.exploration import explore
from faultflow.statespace.lasting import Lasting
from faultflow.statespace.layout import StateLayout, combinations_beyond
from faultflow.statespace.process import ModuleProcess, unsteady_timers
from faultflow.statespace.reductions import symmetries
from faultflow.statespace.scheduled import phased_chain
from tests.support.comparing import near
from tests.support.texts import model_from


def top_of(text):
    return logic_of(model_from(text).expanded, "top")


def lasting(text, is_final=False):
    return Lasting(explore(top_of(text), is_final))


def down_at(found, time):
    generator = found.chain.rates.toarray() - np.diag(found.chain.exits)
    return found.chain.initial @ expm(generator * time) @ found.down


def test_a_warm_spare_ages_at_its_dormancy_until_it_is_used():
    text = "faults: {a: {rate: 1}, b: {rate: 2, dormancy: 0.25}}\ngates: {top: 'spare(a, b)'}"
    found = lasting(text, is_final=True)
    assert sorted(found.chain.rates.data) == near([0.5, 1, 1, 2])
    assert markov.mean_time_to(found.chain, found.down) == near(1 / 1.5 + (0.5 + 0.5) / 1.5)


def test_a_priority_gate_that_is_out_of_order_forgets_its_inputs():
    text = (
        "faults: {a: {rate: 1}, b: {rate: 2}, c: {rate: 3}}\ngates: {top: 'priority_and(a, b, c)'}"
    )
    found = lasting(text, is_final=True)
    assert found.size == 5  # None, one, two or three in order; and one state for all other orders.
    assert down_at(found, 100) == near(1 / 6 * 2 / 5)


@pytest.mark.parametrize(("policy", "states"), [("dedicated", 4), ("fcfs", 5), ("preemptive", 4)])
def test_a_crew_remembers_its_queue(policy, states):
    found = lasting(f"""
    faults: {{a: {{rate: 1, mttr: 0.5, priority: 1}}, b: {{rate: 3, mttr: 0.25}}}}
    gates: {{top: a and b}}
    repair_units: {{crew: {{faults: [a, b], policy: {policy}}}}}
    """)
    # By the balance equations of each chain.
    expected = {"dedicated": 1 / 3 * 3 / 7, "fcfs": 33 / 129, "preemptive": 5 / 19}
    assert found.size == states
    assert markov.long_run(found.chain) @ found.down == near(expected[policy])


def test_an_instant_repair_counts_a_failure_and_no_downtime():
    found = lasting("faults: {a: {rate: 3, repair: instant}}\ngates: {top: any(a)}")
    assert (found.size, found.down.any()) == (1, False)
    assert found.onset_rates == near([3])


def test_a_draw_splits_the_rate_of_its_step():
    found = lasting("""
    faults: {a: {rate: 2}, b: {rate: 0}}
    gates: {top: a and b}
    dependencies: {d: {trigger: a, dependents: [b], probability: 0.25}}
    """)
    assert sorted(found.chain.rates.data) == near([0.5, 1.5])
    assert down_at(found, 1) == near(0.25 * -math.expm1(-2))


def test_two_gates_that_can_claim_one_spare_at_once_leave_a_choice():
    top = top_of("""
    faults: {a: {rate: 1}, b: {rate: 1}, s: {rate: 1, dormancy: 0}, t: {rate: 1}}
    gates: {left: "spare(a, s)", right: "spare(b, s)", top: left and (right or t)}
    dependencies: {d: {trigger: t, dependents: [a, b]}}
    """)
    space = explore(top, True)
    assert space.decisions.simplified().has_choices
    with pytest.raises(ff.UnsupportedError, match="several orders"):
        Lasting(space)


@pytest.mark.parametrize(("second_rate", "tables"), [(2, 1), (3, 0)])
def test_only_subtrees_that_are_equal_are_exchanged(second_rate, tables):
    top = top_of(f"""
    faults: {{a: {{rate: 1}}, b: {{rate: 2}}, c: {{rate: 1}}, d: {{rate: {second_rate}}}}}
    gates: {{left: "priority_and(a, b)", right: "priority_and(c, d)", top: left and right}}
    """)
    assert len(symmetries(StateLayout(top))) == tables


def test_a_frontier_gathers_the_states_beyond_it():
    top = top_of("faults: {a: {rate: 1}, b: {rate: 2}, c: {rate: 4}}\ngates: {top: a and b and c}")

    def after_one_failure(stepper, states):
        failed = sum(stepper.layout.down(states, fault) * 1 for fault in top.inputs)
        return np.where(failed > 1, 7, -1)

    assert explore(top, True, frontier=after_one_failure).beyond.tolist() == [-1, -1, -1, -1, 7]


def test_a_partial_test_finds_its_share_of_the_faults():
    top = top_of("faults: {a: {rate: 1, test: {every: 2, coverage: 0.75}}}\ngates: {top: any(a)}")
    phased, calendar = phased_chain(top, nodes_under(top), False, 5, None)
    assert calendar.instants.tolist() == [2, 4]
    generator = phased.chain.rates.toarray() - np.diag(phased.chain.exits)
    (test,) = calendar.actions[0]
    after_test = phased.chain.initial @ expm(2 * generator) @ test.matrix
    assert after_test @ phased.down == near(0.25 * -math.expm1(-2))


def test_a_general_law_is_a_timer_beside_the_rates():
    process = ModuleProcess(
        top_of("faults: {a: {rate: 2, repair: 'uniform(1, 3)'}}\ngates: {top: any(a)}"), False, True
    )
    (start,) = process.start()
    (failing,) = process.exponential_moves(start.target)
    assert (process.timers(start.target), failing.size) == ((), 2)
    assert process.rewards(start.target) == [0, 1, 2]
    (mended,) = process.expiry(failing.target, frozenset(process.timers(failing.target)))
    assert mended.target == start.target


def test_what_a_state_cannot_hold_is_named():
    warm = top_of("""
    faults: {a: {rate: 1}, b: {law: "uniform(1, 2)", dormancy: 0.5}}
    gates: {top: "spare(a, b)"}
    """)
    assert [node.name for node in unsteady_timers(nodes_under(warm))] == ["b"]
    drawn = top_of(
        "faults: {a: {rate: 1, probability: 0.5, transient: true}}\ngates: {top: any(a)}"
    )
    assert "both a draw and transient" in next(combinations_beyond(nodes_under(drawn)))
