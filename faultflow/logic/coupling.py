"""Turn dependencies, restrictions, modes, repair units and spares into links between nodes."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, permutations

from faultflow.logic.activation import activators
from faultflow.logic.graph import Link, Node, Role
from faultflow.logic.kinds import (
    Basic,
    Chance,
    Delay,
    Dependent,
    Inspector,
    PriorityOr,
    Spare,
    Vote,
)
from faultflow.metamodel import Dependency, Fault, Inspection, Model, RepairUnit
from faultflow.support.graphs import postorder

Nodes = dict[str, Node]
"""The node of each event."""
Members = dict[str, list[Node]]
"""For each fault, its own nodes, beneath any gate that a dependency puts over them."""


def couple(model: Model, nodes: Nodes, members: Members, top: str) -> None:
    """Add all links to the nodes, in place. A transient fault counts only if it fails `top`."""
    for dependency in model.dependencies:
        _add_dependency(dependency, model.number(dependency.probability), nodes)
    _restrict(model, nodes, members)
    for mode in model.modes:
        for name in mode.faults:
            for node in members[name]:
                node.link(Role.MODE, nodes[mode.when], speed=model.number(mode.speed))
    for unit in model.repair_units:
        _share_repairer(unit, model, members)
    for inspection in model.inspections:
        _add_inspector(inspection, model, nodes, members)
    _link_spares(model, nodes, members)
    for listed in members.values():
        for node in listed:
            if node.life.transient:
                node.link(Role.ABOVE, nodes[top])


def _add_dependency(dependency: Dependency, probability: float, nodes: Nodes) -> None:
    """Give the OR over each dependent event one more input, which follows the trigger."""
    if not probability:
        return
    trigger = nodes[dependency.trigger]
    if probability < 1:
        trigger = Node(dependency.name, Chance(probability), (trigger,))
    for name in dependency.dependents:
        is_inhibited = isinstance(nodes[name].kind, PriorityOr)
        wrapper = nodes[name].inputs[0] if is_inhibited else nodes[name]
        wrapper.inputs += (Node(name, Dependent(), links=(Link(Role.TRIGGER, trigger),)),)


def _restrict(model: Model, nodes: Nodes, members: Members) -> None:
    """Link each event of a sequence, an exclusion or an inhibition to those that it waits for."""
    conditions: list[tuple[str, Role, str]] = []
    for restriction in model.restrictions:
        names = restriction.inputs
        if restriction.kind == "sequence":
            conditions += [(later, Role.AFTER, earlier) for earlier, later in pairwise(names)]
        elif restriction.kind == "exclusion":
            conditions += [(one, Role.UNLESS, other) for one, other in permutations(names, 2)]
        else:
            for name in names[1:]:
                if name in members:
                    conditions.append((name, Role.UNLESS, names[0]))
                else:
                    nodes[name].inputs += (nodes[names[0]],)

    for name, role, other in conditions:
        node = nodes[name]
        if name in members:
            # A fault, and each dependency that would force it, simply waits.
            for waiting in node.inputs or [node]:
                waiting.link(role, nodes[other])
            continue
        # For a gate, the step that fails it is undone.
        node.link(role, nodes[other])
        for source in postorder([node], lambda gate: gate.inputs):
            takes_steps = isinstance(source.kind, Basic | Dependent | Delay | Chance)
            if takes_steps and node not in source.linked(Role.ABOVE):
                source.link(Role.ABOVE, node)


def _add_inspector(inspection: Inspection, model: Model, nodes: Nodes, members: Members) -> None:
    inspector = Node(inspection.name, Inspector(model.law(inspection.every)))
    for name in inspection.inputs:
        faults = members.get(name, [])
        for watched in dict.fromkeys([nodes[name], *faults]):
            inspector.link(Role.WATCHED, watched)
        for fault in faults:
            if fault.probability:
                fault.link(Role.INSPECTOR, inspector)


def _share_repairer(unit: RepairUnit, model: Model, members: Members) -> None:
    """Link the faults that can have to wait for one crew to each other."""
    served = [
        (node, model.events[name])
        for name in unit.faults
        for node in members[name]
        if node.is_repairable
    ]
    if unit.policy == "dedicated" or len(served) < 2:
        return
    for turn, (node, fault) in enumerate(served):
        assert isinstance(node.kind, Basic) and isinstance(fault, Fault)
        priority = fault.priority if unit.policy in ("priority", "preemptive") else 0
        node.kind = replace(
            node.kind,
            life=replace(
                node.life,
                policy=unit.policy,
                priority=priority,
                turn=turn if node.life.tests else 0,
            ),
        )
        node.links += tuple(Link(Role.MATE, other) for other, _ in served if other is not node)


def _link_spares(model: Model, nodes: Nodes, members: Members) -> None:
    """Link each shared spare to its gates, and each dormant node to the gates that wake it."""
    gates = {
        gate.name: _spare_within(nodes[gate.name]) for gate in model.gates if gate.kind == "spare"
    }
    users: dict[Node, list[Node]] = defaultdict(list)
    for gate in gates.values():
        for spare in gate.inputs[1:]:
            users[spare].append(gate)
    for spare, sharing in users.items():
        if len(sharing) > 1:
            spare.links += tuple(Link(Role.RIVAL, gate) for gate in sharing)

    waking: set[Node] = set()
    for name, uses in activators(model, model.dialect).items():
        dormant = [
            node
            for node in members.get(name, ())
            if node.life.dormancy != 1 or node.life.dormant_law
        ]
        for sleeper in [gates[name]] if name in gates else dormant:
            for gate_name, position in uses:
                sleeper.link(Role.ACTIVATOR, gates[gate_name], position=position)
                waking.add(gates[gate_name])

    # Hot spares that no other gate can take need no gate that keeps track of them.
    for gate in gates.values():
        if gate not in waking and not any(spare.linked(Role.RIVAL) for spare in gate.inputs):
            gate.kind = Vote(len(gate.inputs))
            gate.links = tuple(link for link in gate.links if link.role is not Role.ACTIVATOR)


def _spare_within(node: Node) -> Node:
    """A dependency or an inhibition puts a gate over the spare gate."""
    while not isinstance(node.kind, Spare):
        node = node.inputs[0]
    return node
