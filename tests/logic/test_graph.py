"""The logic graph of a model, and what is read off it."""

import faultflow as ff
from faultflow.logic import kinds
from faultflow.logic.building import logic_of
from faultflow.logic.graph import Role, fingerprint, nodes_under, repeated_events
from faultflow.logic.uses import Uses
from faultflow.metamodel.features import Feature


def pairs(second_law):
    system = ff.ModelBuilder("Pairs")
    left = system.gate("Left", system.fault("A", "exp(1)") & system.fault("B", "exp(2)"))
    right = system.gate("Right", system.fault("C", "exp(2)") & system.fault("D", second_law))
    return logic_of(system.build(system.gate("Top", left | right)), "Top")


def test_modules_that_differ_only_in_names_and_order_have_one_fingerprint():
    left, right = pairs("exp(1)").inputs
    assert fingerprint(left) == fingerprint(right)
    left, right = pairs("exp(1.0001)").inputs
    assert fingerprint(left) != fingerprint(right)


def test_a_shared_spare_is_linked_to_both_gates():
    system = ff.ModelBuilder("Shared")
    reserve = system.fault("S", "exp(1)", dormancy=0)
    lines = [system.gate(n, ff.spare(system.fault(f"{n}1", "exp(1)"), reserve)) for n in "AB"]
    top = logic_of(system.build(system.gate("Top", lines[0] & lines[1])), "Top")
    nodes = nodes_under(top)
    (shared,) = repeated_events(nodes)
    assert top.kind == kinds.Vote(needed=2)
    assert {gate.name for gate in shared.linked(Role.ACTIVATOR)} == {"A", "B"}
    assert Feature.SHARED_SPARE in Uses(nodes)
    assert Feature.REPAIR not in Uses(nodes)
