"""A module as clusters of I/O-IMCs, one for each element."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from faultflow.imc import IOIMC, Cluster
from faultflow.logic.graph import Link, Node, Role, nodes_under
from faultflow.logic.kinds import (
    Delay,
    Dependent,
    Outcome,
    Priority,
    PriorityAnd,
    Spare,
    Vote,
)
from faultflow.logic.orders import ties
from faultflow.logic.traits import released, returning
from faultflow.support.graphs import dominators, grouped, postorder
from faultflow.transform import imc_elements as elements
from faultflow.transform.imc_elements import Signals, SpareSignals, Watch

_READ_LINKS = (Role.TRIGGER, Role.AFTER, Role.UNLESS, Role.MODE)


def combinations_beyond(nodes: list[Node]) -> Iterator[str]:
    """Features that I/O-IMCs have one by one, but not together."""
    back = returning(nodes)
    resting = released(nodes)
    for node in nodes:
        is_dependent = isinstance(node.kind, Dependent)
        if is_dependent and node.linked(Role.UNLESS):
            yield f"a restriction can undo a step of '{node.name}'"
        if isinstance(node.kind, Spare) and (node in back or node in resting):
            is_shared = any(spare.linked(Role.RIVAL) for spare in node.inputs)
            if node.links or is_shared:
                yield f"the spare gate '{node.name}' is shared or nested, and there is repair"
        can_be_under_way = isinstance(node.kind, Delay) or (is_dependent and len(node.links) > 1)
        if node in back and (can_be_under_way or node.life.dormant_law):
            yield f"a repair can interrupt '{node.name}'"
        if node in resting and node.life.dormant_law:
            yield f"'{node.name}' has a dormant law, for which the release of a spare has no meaning"
        if node.linked(Role.MATE) and not all(node.life.repairs):
            yield f"only some outcomes of '{node.name}' are repaired"


def to_imc(top: Node, is_final: bool) -> list[IOIMC | Cluster]:
    """The marked states are those in which the top is down; with `is_final`, those in which it has
    been.
    """
    return _ImcTranslation(top).parts(is_final)


class _ImcTranslation:
    def __init__(self, top: Node) -> None:
        self._nodes = nodes_under(top)
        self._back, self._number = (
            returning(self._nodes),
            {node: at for at, node in enumerate(self._nodes)},
        )
        # Where signals can tie, each gate that one passes makes it later, so none may be left out.
        self._is_order_free = not any(ties(self._nodes))
        self._released = released(self._nodes)
        self._top = self._real(top)
        self._shown = [node for node in self._nodes if self._real(node) is node]
        self._readers = Counter(
            self._real(other) for node in self._shown for other in self._read_by(node)
        )
        self._counter = {
            self._real(s): node
            for node in self._shown
            if isinstance(node.kind, Vote)
            for s in node.inputs
        }
        spares = (node for node in self._nodes if isinstance(node.kind, Spare))
        self._users = grouped((child, gate) for gate in spares for child in gate.inputs[1:])
        self._outcomes = {
            (node.inputs[0], node.kind.index): node
            for node in self._nodes
            if isinstance(node.kind, Outcome)
        }

    def _real(self, node: Node) -> Node:
        """A gate with one input needs no automaton, nor does a dependency: its dependent listens to
        the trigger.
        """
        while True:
            if isinstance(node.kind, Dependent) and len(node.links) == 1:
                node = node.links[0].target
            elif (
                isinstance(node.kind, Vote)
                and len(node.inputs) == 1
                and not node.links
                and self._is_order_free
            ):
                node = node.inputs[0]
            else:
                return node

    @staticmethod
    def _read_by(node: Node) -> list[Node]:
        return [*node.inputs, *(link.target for link in node.links_as(*_READ_LINKS))]

    def _signals(self, node: Node) -> Signals:
        node = self._real(node)
        is_counted = (
            self._readers[node] == 1
            and node in self._counter
            and node is not self._top
            and not node.linked(Role.MATE)
        )
        name = (
            f"input of {self._number[self._counter[node]]}"
            if is_counted
            else str(self._number[node])
        )
        return Signals(f"down {name}", f"up {name}" if node in self._back else None)

    def _spare(self, child: Node) -> SpareSignals:
        number = self._number[child]
        # Only a gate that claims while dormant needs one signal for the claim and another for the
        # activation.
        is_split = any(
            gate.kind == Spare(True) and gate.linked(Role.ACTIVATOR) for gate in self._users[child]
        )
        claim = f"claim {number}" if is_split else f"activate {number}"
        return SpareSignals(self._signals(child), claim, f"activate {number}", f"release {number}")

    def parts(self, is_final: bool) -> list[IOIMC | Cluster]:
        own: dict[Hashable, list[IOIMC]] = {node: [self._automaton(node)] for node in self._shown}
        successors: dict[Any, list[Any]] = {
            n: [*map(self._real, self._read_by(n))] for n in self._shown
        }
        for node in (node for node in self._shown if node.linked(Role.MATE)):
            unit = frozenset([node, *node.linked(Role.MATE)])
            successors[node].append(unit)
            own[unit] = own.get(unit) or [self._unit(unit)]
            successors[unit] = []
        reached = set(postorder([self._top], successors.__getitem__))
        successors[self._top] += [node for node in reversed(self._shown) if node not in reached]
        clusters = {key: Cluster(list(automata)) for key, automata in own.items()}
        for key, dominator in reversed(dominators(self._top, successors.__getitem__).items()):
            clusters[dominator].parts.append(clusters[key])
        for cluster in clusters.values():
            cluster.parts = [
                part for part in cluster.parts if not isinstance(part, Cluster) or part.parts
            ]
        first, *others = clusters[self._top].parts or [Cluster()]
        return [Cluster([elements.observer(self._signals(self._top), is_final), first]), *others]

    def _unit(self, unit: frozenset[Node]) -> IOIMC:
        members = sorted(unit, key=self._number.__getitem__)
        described = [
            (
                self._signals(n),
                f"start {self._number[n]}",
                f"stop {self._number[n]}",
                n.life.priority,
            )
            for n in members
        ]
        return elements.repair_unit(described, members[0].life.policy)

    def _automaton(self, node: Node) -> IOIMC:
        kind = node.kind
        own = self._signals(node)
        uses = [
            self._spare(link.target.inputs[link.position]) for link in node.links_as(Role.ACTIVATOR)
        ]
        if isinstance(kind, Vote):
            votes = Counter(map(self._real, node.inputs))
            return elements.voter(
                own,
                [(self._signals(source), count) for source, count in votes.items()],
                kind.needed,
            )
        if isinstance(kind, Priority):
            return elements.priority_gate(
                own, [*map(self._signals, node.inputs)], isinstance(kind, PriorityAnd)
            )
        if isinstance(kind, Spare):
            children = [*map(self._spare, node.inputs)]
            if node in self._back:
                return elements.spare_manager(own, children)
            return elements.spare_gate(
                own, children, [use.activate for use in uses], kind.claims_while_dormant
            )
        if isinstance(kind, Outcome):
            return IOIMC.explored(0, {})  # Its fault sends its signals.

        number = self._number[node]
        service = (
            Watch([f"start {number}"], [f"stop {number}"], (0, 1))
            if node.linked(Role.MATE)
            else None
        )
        outcomes = [self._outcomes.get((node, at)) for at in range(len(node.life.outcomes))]
        shown = [self._signals(outcome) if outcome else None for outcome in outcomes]
        return elements.timed_element(node, own, shown, self._watches(node, uses), service)

    def _watches(self, node: Node, uses: list[SpareSignals]) -> list[Watch]:
        """All that changes the speed at which a node ages."""
        watches = []
        if uses:
            releases = [use.release for use in uses] if node in self._released else []
            watches.append(Watch([use.activate for use in uses], releases, (node.life.dormancy, 1)))
        for link in (
            *node.links_as(*_READ_LINKS),
            *(Link(Role.AFTER, source) for source in node.inputs),
        ):
            down, up = self._signals(link.target)
            speeds = {Role.UNLESS: (1.0, 0.0), Role.MODE: (1.0, link.speed)}.get(
                link.role, (0.0, 1.0)
            )
            watches.append(Watch([down], [up] if up else [], speeds))
        return watches
