"""From the metamodel to the graph of its failure logic."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from faultflow import metamodel
from faultflow.errors import UnsupportedError
from faultflow.logic.constants import folded_gate
from faultflow.logic.coupling import couple
from faultflow.logic.dependencies import make_static
from faultflow.logic.graph import Node, Role, any_of
from faultflow.logic.kinds import (
    INSTANT,
    PLAIN,
    Basic,
    Chance,
    Constant,
    Delay,
    Kind,
    Life,
    Not,
    Outcome,
    PriorityAnd,
    PriorityOr,
    Ruled,
    Spare,
    Varying,
    Vote,
    Xor,
)
from faultflow.metamodel import ErrorMode, Fault, Gate, HouseEvent, Model, PropagationPort
from faultflow.metamodel.features import MAINTENANCE, Feature, require_only
from faultflow.numerics.renewal.unit import Replacement, Test
from faultflow.numerics.schedules import Schedule
from faultflow.support.graphs import postorder

_TRANSLATED = frozenset(
    {
        Feature.CLASS,
        Feature.LAWLESS,
        Feature.HOUSE_EVENT,
        Feature.CHANCE,
        Feature.ROUTING,
        Feature.VARYING,
        Feature.UNKNOWN_PROBABILITY,
        Feature.DELAY,
        Feature.NEGATION,
        Feature.NETWORK,
        Feature.PRIORITY_GATE,
        Feature.SPARE,
        Feature.DORMANCY,
        Feature.DORMANT_LAW,
        Feature.DEPENDENCY,
        Feature.RESTRICTION,
        Feature.MODE,
        Feature.OUTCOME,
        Feature.RESTORATION,
        Feature.TRANSIENT,
        Feature.REPAIR,
        Feature.REPAIR_UNIT,
        Feature.PREEMPTION,
        Feature.COST,
        *MAINTENANCE,
    }
)
"""What this module turns into nodes. `uses.py` finds it there again, for the engines."""


def logic_of(model: Model, top: str, *, needs_numbers: bool = True) -> Node:
    """Return the node of an event. Without `needs_numbers`, an unknown probability counts as 1."""
    return logic_of_all(model, [top], needs_numbers=needs_numbers)[top]


def logic_of_all(
    model: Model, tops: Iterable[str], *, needs_numbers: bool = True
) -> dict[str, Node]:
    """Return the nodes of these events and of all that can affect them."""
    return _GraphBuilder(model if needs_numbers else _quantified(model)).nodes(list(tops))


def event_nodes(
    model: Model, names: Sequence[str], *, needs_numbers: bool = True
) -> dict[str, Node]:
    """As `logic_of_all`, but failure rules are not refused: each event is then one opaque node."""
    if model.rules:
        return {name: Node(name, Ruled(model)) for name in names}
    return logic_of_all(model, names, needs_numbers=needs_numbers)


def fault_nodes_of(model: Model) -> list[Node]:
    """Return the node of each fault, and of each member of a class, whether or not it leads anywhere."""
    builder = _GraphBuilder(_quantified(model))
    builder.nodes([*model.top_events, *(fault.name for fault in model.faults)])
    return [node for members in builder.members.values() for node in members]


def member_names(fault: Fault) -> list[str]:
    """Return the names of a fault's nodes. A class has one for each member."""
    if fault.count == 1:
        return [fault.name]
    return [f"{fault.name}#{number}" for number in range(1, fault.count + 1)]


def _quantified(model: Model) -> Model:
    if not model.unquantified:
        return model
    return model.with_parts(
        *(model.events[name].changed(probability=1) for name in model.unquantified)
    )


class _GraphBuilder:
    def __init__(self, model: Model) -> None:
        require_only(model, _TRANSLATED, "this analysis")
        self._model = model
        self._nodes: dict[str, Node] = {}
        self.members: dict[str, list[Node]] = {}
        """The nodes of each fault itself: several for a class."""

        self._modes: dict[str, list[ErrorMode]] = defaultdict(list)
        for mode in model.error_modes:
            self._modes[mode.failure].append(mode)
        self._ports: dict[str, list[PropagationPort]] = defaultdict(list)
        for port in model.propagations:
            self._ports[port.fault].append(port)
        self._outcomes: dict[str, list[metamodel.Outcome]] = defaultdict(list)
        for outcome in model.outcomes:
            self._outcomes[outcome.fault].append(outcome)

        self._dependents = {
            name for dependency in model.dependencies for name in dependency.dependents
        }
        inhibitions = (
            restriction for restriction in model.restrictions if restriction.kind == "inhibition"
        )
        inhibited = (name for restriction in inhibitions for name in restriction.inputs[1:])
        self._inhibited_gates = {
            name for name in inhibited if not isinstance(model.events[name], Fault)
        }

    def nodes(self, tops: list[str]) -> dict[str, Node]:
        model = self._model
        couplings = (
            model.dependencies,
            model.restrictions,
            model.modes,
            model.repair_units,
            model.inspections,
        )
        has_spares = any(gate.kind == "spare" for gate in model.gates)
        is_coupled = any(couplings) or has_spares or any(fault.transient for fault in model.faults)
        for name in postorder(model.events if is_coupled else tops, model.causes.__getitem__):
            node = self._node(name)
            # The dependencies and inhibitors of an event join these wrappers once all events have
            # their nodes.
            if name in self._dependents:
                node = any_of(name, [node])
            if name in self._inhibited_gates:
                node = Node(name, PriorityOr(ties_count=True), (node,))
            self._nodes[name] = node

        if is_coupled:
            couple(model, self._nodes, self.members, tops[0])
            make_static(list(self._nodes.values()))
        for members in self.members.values():
            for node in members:
                _forget_idle_dormancy(node)
        return self._nodes

    def _node(self, name: str) -> Node:
        event = self._model.events[name]
        if isinstance(event, Fault):
            kind = self._basic(event)
            members = self.members[name] = [Node(member, kind) for member in member_names(event)]
            return members[0] if len(members) == 1 else any_of(name, members)
        if isinstance(event, HouseEvent):
            return Node(name, Constant(float(event.value)))
        if isinstance(event, metamodel.Outcome):
            index = self._outcomes[event.fault].index(event)
            return Node(name, Outcome(index), (self.members[event.fault][0],))
        if isinstance(event, metamodel.Network):
            from faultflow.logic.networks import network_node

            if classes := [block for block in event.blocks if self._model.members(block) > 1]:
                raise UnsupportedError(
                    f"{event.title}: the block '{classes[0]}' is a class, whose members may stand "
                    f"in parallel or in series; use a gate all({classes[0]}) or any({classes[0]}) "
                    "as the block"
                )
            return network_node(event, [self._nodes[block] for block in event.blocks])
        if isinstance(event, Gate):
            names = dict.fromkeys(event.inputs)
            inputs = [node for source in names for node in self._as_inputs(source)]
            return folded_gate(name, self._gate_kind(event, len(inputs)), inputs)
        return folded_gate(name, Vote(1), list(dict.fromkeys(self._arrivals(name))))

    def _as_inputs(self, name: str) -> list[Node]:
        """A class stands for all its members."""
        members = self.members.get(name, ())
        return list(members) if len(members) > 1 else [self._nodes[name]]

    def _gate_kind(self, gate: Gate, inputs: int) -> Kind:
        match gate.kind:
            case "and":
                return Vote(inputs)
            case "or" | "atleast":
                return Vote(gate.k or 1)
            case "not":
                return Not()
            case "xor":
                return Xor()
            case "pand":
                return PriorityAnd(ties_count=gate.inclusive)
            case "por":
                return PriorityOr(ties_count=gate.inclusive)
            case "spare":
                return Spare(claims_while_dormant=self._model.dialect == "storm")

    def _arrivals(self, name: str) -> Iterable[Node]:
        """Yield the ways to a failure or an external fault: its error modes, or its ports."""
        for mode in self._modes.get(name, ()):
            law = self._model.law(mode.delay)
            cause = self._nodes[mode.activation]
            yield cause if law == INSTANT else Node(mode.name, Delay(law), (cause,))
        for port in self._ports.get(name, ()):
            probability = self._model.number(port.probability)
            cause = self._nodes[port.failure]
            yield (
                cause
                if probability == 1
                else Node(f"{port.failure}_to_{name}", Chance(probability), (cause,))
            )

    def _basic(self, fault: Fault) -> Basic:
        model = self._model
        if fault.name in model.varying:
            varying = Varying(
                model.probability_over_time(fault),
                partial(model.probability_breaks, fault),
                model.failure_rate(fault),
                is_hidden=not model.is_repaired_by_formula(fault),
            )
            return Basic(varying=varying, life=self._life(fault, is_instant=True, can_occur=True))
        if fault.law is None or model.number(fault.restoration) == 1:
            life = self._life(fault, is_instant=True, can_occur=False)
            return Basic(probability=0.0, life=life, arises=fault.law is not None)
        law = model.law(fault.law)
        probability = model.chance_of(fault)
        return Basic(law, probability, life=self._life(fault, law == INSTANT, probability > 0))

    def _life(self, fault: Fault, is_instant: bool, can_occur: bool) -> Life:
        model = self._model
        outcomes = self._outcomes.get(fault.name, ())
        is_dormant = fault.dormancy != 1 or fault.dormant_law
        is_maintained = fault.name in model.repairable
        if not (outcomes or is_maintained or fault.transient or fault.restoration or is_dormant):
            return PLAIN
        is_found = fault.test or fault.name in model.inspected
        own_repair = fault.repair or ("dirac(0)" if is_found else None)
        repairs = [outcome.repair or own_repair for outcome in outcomes] or [own_repair]
        return Life(
            dormancy=1.0 if is_instant else model.number(fault.dormancy),
            dormant_law=model.law(fault.dormant_law) if fault.dormant_law else None,
            phase_map=fault.phase_map,
            restoration=model.number(fault.restoration) if can_occur else 0.0,
            transient=fault.transient and can_occur,
            outcomes=tuple(model.number(outcome.probability) for outcome in outcomes) or (1.0,),
            repairs=tuple(model.law(law) if law and can_occur else None for law in repairs),
            tests=tuple(dict.fromkeys(map(self._test, fault.test))) if can_occur else (),
            replacement=self._replacement(*fault.replace) if fault.replace and can_occur else None,
            threshold=fault.threshold if can_occur else None,
        )

    def _test(self, test: metamodel.ProofTest) -> Test:
        number = self._model.number
        first = test.every if test.first is None else test.first
        return Test(Schedule(number(test.every), number(first)), number(test.coverage))

    def _replacement(self, replacement: metamodel.Replacement) -> Replacement:
        model = self._model
        age, period = (
            math.inf if time is None else model.number(time)
            for time in (replacement.age, replacement.every)
        )
        return Replacement(age, period, model.law(replacement.takes))


def _forget_idle_dormancy(node: Node) -> None:
    """A fault that no spare gate wakes is always active."""
    life = node.life
    if (
        isinstance(node.kind, Basic)
        and (life.dormancy != 1 or life.dormant_law)
        and not node.linked(Role.ACTIVATOR)
    ):
        node.kind = replace(
            node.kind, life=replace(life, dormancy=1.0, dormant_law=None, phase_map=())
        )
