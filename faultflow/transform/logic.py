"""From the metamodel to the graph of its failure logic."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from faultflow.errors import UnsupportedError
from faultflow.graphs import postorder
from faultflow.metamodel import ErrorMode, Fault, Gate, HouseEvent, Model, Outcome, PropagationPort
from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.transform.coupling import couple
from faultflow.transform.dependencies import make_static
from faultflow.transform.graph import INSTANT, Life, Node, Varying


def logic_of(model: Model, top: str, *, needs_numbers: bool = True) -> Node:
    """Without `needs_numbers`, a fault whose probability is unknown is let through, as one that can arise."""
    return logic_of_all(model if needs_numbers else _quantified(model), [top])[top]


def fault_nodes_of(model: Model) -> list[Node]:
    """The node of each fault, and of each member of a class, whether or not it leads anywhere."""
    builder = Builder(_quantified(model))
    builder.nodes([*model.top_events, *(fault.name for fault in model.faults)])
    return [node for members in builder.members.values() for node in members]


def _quantified(model: Model) -> Model:
    if not model.unquantified:
        return model
    return model.with_parts(*(model.events[name].changed(probability=1) for name in model.unquantified))


def logic_of_all(model: Model, tops: Iterable[str]) -> dict[str, Node]:
    """The nodes of these events and of all that can affect them."""
    if model.rules:
        raise UnsupportedError("the model has failure rules, which only analyze, bounds and cutsets take")
    return Builder(model).nodes(list(tops))


class Builder:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._nodes: dict[str, Node] = {}
        self.members: dict[str, list[Node]] = {}
        """The nodes of each fault itself: several for a class."""
        self._modes: dict[str, list[ErrorMode]] = defaultdict(list)
        self._ports: dict[str, list[PropagationPort]] = defaultdict(list)
        self._outcomes: dict[str, list[Outcome]] = defaultdict(list)
        for mode in model.error_modes:
            self._modes[mode.failure].append(mode)
        for port in model.propagations:
            self._ports[port.fault].append(port)
        for outcome in model.outcomes:
            self._outcomes[outcome.fault].append(outcome)
        self._wrapped = {name for dependency in model.dependencies for name in dependency.dependents}
        inhibited = (name for r in model.restrictions if r.kind == "inhibition" for name in r.inputs[1:])
        self._inhibited = {name for name in inhibited if not isinstance(model.events[name], Fault)}

    def nodes(self, tops: list[str]) -> dict[str, Node]:
        model = self._model
        is_coupled = any((model.dependencies, model.restrictions, model.modes, model.repair_units))
        is_coupled |= any(gate.kind == "spare" for gate in model.gates) or any(
            fault.transient for fault in model.faults
        )
        for name in postorder(model.events if is_coupled else tops, model.causes.__getitem__):
            node = self._node(name)
            # The dependencies and inhibitors of an event join these wrappers once all events have their nodes.
            node = Node(name, "or", (node,)) if name in self._wrapped else node
            self._nodes[name] = Node(name, "por", (node,)) if name in self._inhibited else node
        if is_coupled:
            couple(model, self._nodes, self.members, tops[0])
            make_static(list(self._nodes.values()))
        for members in self.members.values():
            for node in members:
                if (node.life.dormancy != 1 or node.life.dormant_law) and not node.linked("activator"):
                    node.life = replace(node.life, dormancy=1.0, dormant_law=None, phase_map=())
        return self._nodes

    def gate_inputs(self, gate: Gate) -> tuple[list[Node], int]:
        """The inputs, with a class replaced by its members, and how many a monotone gate needs."""
        names = dict.fromkeys(gate.inputs) if gate.kind in ("and", "or") else gate.inputs
        inputs = [node for name in names for node in self._as_inputs(name)]
        return inputs, len(inputs) if gate.kind == "and" else gate.k or 1

    def _as_inputs(self, name: str) -> list[Node]:
        members = self.members.get(name, ())
        return list(members) if len(members) > 1 else [self._nodes[name]]

    def _node(self, name: str) -> Node:
        event, model = self._model.events[name], self._model
        if isinstance(event, Fault):
            members = self.members[name] = self.fault_nodes(event)
            return members[0] if len(members) == 1 else Node(name, "or", tuple(members))
        if isinstance(event, HouseEvent):
            return Node(name, "constant", probability=float(event.value))
        if isinstance(event, Outcome):
            return Node(name, "outcome", (self.members[event.fault][0],), k=self._outcomes[event.fault].index(event))
        if isinstance(event, Gate):
            inputs, k = self.gate_inputs(event)
            return folded_gate(name, event.kind, inputs, k if event.kind in MONOTONE_KINDS else int(event.inclusive))
        causes = []
        for mode in self._modes.get(name, ()):
            law, cause = model.law(mode.delay), self._nodes[mode.activation]
            causes.append(cause if law == INSTANT else Node(mode.name, "delay", (cause,), law=law))
        for port in self._ports.get(name, ()):
            p, cause = model.number(port.probability), self._nodes[port.failure]
            causes.append(cause if p == 1 else Node(f"{port.failure}_to_{name}", "chance", (cause,), probability=p))
        return folded_gate(name, "or", list(dict.fromkeys(causes)), 1)

    def fault_nodes(self, fault: Fault) -> list[Node]:
        model, node = self._model, Node(fault.name, "fault", probability=0.0, arises=fault.law is not None)
        if fault.name in model.varying:
            node.varying = Varying(model.probability_over_time(fault), partial(model.probability_breaks, fault))
            node.probability = 1.0
        elif fault.law is not None and model.number(fault.restoration) < 1:
            node.law, node.probability = model.law(fault.law), model.chance_of(fault)
        outcomes = self._outcomes.get(fault.name, ())
        if outcomes or fault.repair or fault.transient or fault.restoration or fault.dormancy != 1 or fault.dormant_law:
            repairs = [outcome.repair or fault.repair for outcome in outcomes] or [fault.repair]
            node.life = Life(
                dormancy=model.number(fault.dormancy) if node.law != INSTANT else 1.0,
                dormant_law=model.law(fault.dormant_law) if fault.dormant_law else None,
                phase_map=fault.phase_map,
                restoration=model.number(fault.restoration) % 1,
                transient=fault.transient and node.probability > 0,
                outcomes=tuple(model.number(outcome.probability) for outcome in outcomes) or (1.0,),
                repairs=tuple(model.law(law) if law and node.probability else None for law in repairs),
            )
        return (
            [node]
            if fault.count == 1
            else [replace(node, name=member_name(fault.name, at)) for at in range(fault.count)]
        )


def member_name(fault: str, index: int) -> str:
    return f"{fault}#{index + 1}"


def folded_gate(name: str, kind: str, inputs: list[Node], k: int) -> Node:
    """House events are folded in, so that they appear in no cut set."""
    if kind == "not" and inputs[0].kind == "constant":
        return Node(name, "constant", probability=1 - inputs[0].probability)
    if kind in MONOTONE_KINDS and any(source.kind == "constant" for source in inputs):
        k -= sum(source.kind == "constant" and source.probability == 1 for source in inputs)
        inputs = [source for source in inputs if source.kind != "constant"]
        if not 0 < k <= len(inputs):
            return Node(name, "constant", probability=float(k <= 0))
    if kind == "xor" and any(source.kind == "constant" for source in inputs):
        rest = [source for source in inputs if source.kind != "constant"]
        parity = Node(name, "xor", tuple(rest)) if rest else Node(name, "constant", probability=0.0)
        return (
            folded_gate(name, "not", [parity], 1) if sum(s.probability for s in inputs if s not in rest) % 2 else parity
        )
    return Node(name, kind, tuple(inputs), k)
