"""Turn dependencies, restrictions, modes, repair units and spares into links between nodes."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, permutations

from faultflow.graphs import postorder
from faultflow.metamodel import Model
from faultflow.transform.activation import activators
from faultflow.transform.graph import Node


def couple(model: Model, nodes: dict[str, Node], members: dict[str, list[Node]], top: str) -> None:
    for dependency in model.dependencies:
        trigger, p = nodes[dependency.trigger], model.number(dependency.probability)
        trigger = trigger if p == 1 else Node(dependency.name, "chance", (trigger,), probability=p)
        for name in dependency.dependents if p else ():
            wrapper = nodes[name].inputs[0] if nodes[name].kind == "por" else nodes[name]
            wrapper.inputs += (Node(name, "lag", links=(("trigger", None, trigger),)),)
    _restrict(model, nodes, members)
    for mode in model.modes:
        for node in (node for name in mode.faults for node in members[name]):
            node.link("mode", nodes[mode.when], model.number(mode.speed))
    for unit in model.repair_units:
        served = [(node, getattr(model.events[name], "priority", 0)) for name in unit.faults for node in members[name]]
        served = [(node, priority) for node, priority in served if node.is_repairable]
        for node, priority in served if unit.policy != "dedicated" and len(served) > 1 else ():
            node.life = replace(node.life, policy=unit.policy, priority=priority if unit.policy.startswith("pr") else 0)
            node.links += tuple(("mate", None, other) for other, _ in served if other is not node)
    _link_spares(model, nodes, members)
    for node in (node for listed in members.values() for node in listed if node.life.transient):
        node.link("above", nodes[top])


def _restrict(model: Model, nodes: dict[str, Node], members: dict[str, list[Node]]) -> None:
    conditions: list[tuple[str, str, str]] = []
    for restriction in model.restrictions:
        names = restriction.inputs
        if restriction.kind == "sequence":
            conditions += [(later, "after", earlier) for earlier, later in pairwise(names)]
        elif restriction.kind == "exclusion":
            conditions += [(one, "unless", other) for one, other in permutations(names, 2)]
        else:
            conditions += [(name, "unless", names[0]) for name in names[1:] if name in members]
            for name in (name for name in names[1:] if name not in members):
                nodes[name].inputs += (nodes[names[0]],)
    for name, role, other in conditions:
        node = nodes[name]
        # A fault, and each dependency that would force it, simply waits. For a gate, the step that fails it is undone.
        for waiting in (node.inputs or [node]) if name in members else [node]:
            waiting.link(role, nodes[other])
        for leaf in postorder([node], lambda gate: gate.inputs) if name not in members else ():
            if leaf.kind in ("fault", "lag", "delay", "chance") and node not in leaf.linked("above"):
                leaf.link("above", node)


def _link_spares(model: Model, nodes: dict[str, Node], members: dict[str, list[Node]]) -> None:
    gates = {}
    for name in (gate.name for gate in model.gates if gate.kind == "spare"):
        gates[name] = nodes[name]
        while gates[name].kind != "spare":
            gates[name] = gates[name].inputs[0]
    users: dict[Node, list[Node]] = defaultdict(list)
    for gate in gates.values():
        gate.k = int(model.dialect == "storm")
        for spare in gate.inputs[1:]:
            users[spare].append(gate)
    for spare, sharing in users.items():
        spare.links += tuple(("rival", None, gate) for gate in sharing if len(sharing) > 1)
    for name, uses in activators(model, model.dialect).items():
        sleepers = [node for node in members.get(name, ()) if node.life.dormancy != 1 or node.life.dormant_law]
        for node in [gates[name]] if name in gates else sleepers:
            node.links += tuple(("activator", position, gates[gate]) for gate, position in uses)
    # Hot spares that no other gate can take need no gate that keeps track of them.
    listed = (*gates.values(), *(node for nodes in members.values() for node in nodes))
    waking = {gate for node in listed for gate in node.linked("activator")}
    for gate in gates.values():
        if gate not in waking and not any(child.linked("rival") for child in gate.inputs):
            gate.kind, gate.k = "and", len(gate.inputs)
            gate.links = tuple(link for link in gate.links if link[0] != "activator")
