"""A module as clusters of I/O-IMCs, one for each element."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from faultflow.errors import UnsupportedError
from faultflow.graphs import dominators, postorder
from faultflow.imc import IOIMC, Cluster
from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.transform import imc_elements as elements
from faultflow.transform.graph import INSTANT, Node, nodes_under
from faultflow.transform.imc_elements import Signals, Spare, Watch
from faultflow.transform.traits import non_markovian, released, returning, ties

_READ_LINKS = ("trigger", "after", "unless", "mode")


def obstacles(top: Node) -> Iterator[str]:
    """What an I/O-IMC cannot express: it has no probabilistic steps of zero time, and none that can be undone."""
    nodes = nodes_under(top)
    back = returning(nodes)
    resting = released(nodes)
    yield from non_markovian(nodes)
    for node in nodes:
        is_drawn = 0 < node.probability < 1 or len(node.life.outcomes) > 1
        if node.kind == "chance" or (node.law == INSTANT and is_drawn):
            yield f"'{node.name}' is a draw that takes no time"
        if node.is_timeless or node.life.transient:
            yield f"'{node.name}' can turn false again without a repair"
        if node.linked("above") or (node.kind == "lag" and node.linked("unless")):
            yield f"a restriction can undo a step of '{node.name}'"
        is_repaired = node in back or node in resting
        if node.kind == "spare" and is_repaired and (node.links or any(child.linked("rival") for child in node.inputs)):
            yield f"the spare gate '{node.name}' is shared or nested, and there is repair"
        if node in back and (
            node.kind == "delay" or (node.kind == "lag" and len(node.links) > 1) or node.life.dormant_law
        ):
            yield f"a repair can interrupt '{node.name}'"
        if node in resting and node.life.dormant_law:
            yield f"'{node.name}' has a dormant law, for which the release of a spare has no meaning"
        if node.linked("mate") and not all(node.life.repairs):
            yield f"only some outcomes of '{node.name}' are repaired"


def to_imc(top: Node, is_final: bool) -> list[IOIMC | Cluster]:
    """The marked states are those in which the top is down; with `is_final`, those in which it has been."""
    for obstacle in obstacles(top):
        raise UnsupportedError(obstacle)
    return _Translation(top).parts(is_final)


class _Translation:
    def __init__(self, top: Node) -> None:
        self._nodes = nodes_under(top)
        self._back, self._number = returning(self._nodes), {node: at for at, node in enumerate(self._nodes)}
        # Where signals can tie, each gate that one passes makes it later, so none may be left out.
        self._is_order_free = not any(ties(self._nodes))
        self._released = released(self._nodes)
        self._top = self._real(top)
        self._shown = [node for node in self._nodes if self._real(node) is node]
        self._readers = Counter(self._real(other) for node in self._shown for other in self._read_by(node))
        self._counter = {
            self._real(s): node for node in self._shown if node.kind in MONOTONE_KINDS for s in node.inputs
        }
        self._outcomes = {(node.inputs[0], node.k): node for node in self._nodes if node.kind == "outcome"}

    def _real(self, node: Node) -> Node:
        """A gate with one input needs no automaton, nor does a dependency: its dependent listens to the trigger."""
        while True:
            if node.kind == "lag" and len(node.links) == 1:
                node = node.links[0][2]
            elif node.kind in MONOTONE_KINDS and len(node.inputs) == 1 and not node.links and self._is_order_free:
                node = node.inputs[0]
            else:
                return node

    @staticmethod
    def _read_by(node: Node) -> list[Node]:
        return [*node.inputs, *(other for role, _, other in node.links if role in _READ_LINKS)]

    def _signals(self, node: Node) -> Signals:
        node = self._real(node)
        is_counted = (
            self._readers[node] == 1 and node in self._counter and node is not self._top and not node.linked("mate")
        )
        name = f"input of {self._number[self._counter[node]]}" if is_counted else str(self._number[node])
        return Signals(f"down {name}", f"up {name}" if node in self._back else None)

    def _spare(self, child: Node) -> Spare:
        number, is_split = self._number[child], any(gate.k and gate.linked("activator") for gate in self._users[child])
        return Spare(
            self._signals(child),
            f"{'claim' if is_split else 'activate'} {number}",
            f"activate {number}",
            f"release {number}",
        )

    def parts(self, is_final: bool) -> list[IOIMC | Cluster]:
        self._users: dict[Node, list[Node]] = defaultdict(list)
        for gate in (node for node in self._nodes if node.kind == "spare"):
            for child in gate.inputs[1:]:
                self._users[child].append(gate)
        own: dict[Hashable, list[IOIMC]] = {node: list(self._automata(node)) for node in self._shown}
        successors: dict[Any, list[Any]] = {n: [*map(self._real, self._read_by(n))] for n in self._shown}
        for node in (node for node in self._shown if node.linked("mate")):
            unit = frozenset([node, *node.linked("mate")])
            successors[node].append(unit)
            own[unit], successors[unit] = own.get(unit) or [self._unit(unit)], []
        reached = set(postorder([self._top], successors.__getitem__))
        successors[self._top] += [node for node in reversed(self._shown) if node not in reached]
        clusters = {key: Cluster(list(automata)) for key, automata in own.items()}
        for key, dominator in reversed(dominators(self._top, successors.__getitem__).items()):
            clusters[dominator].parts.append(clusters[key])
        for cluster in clusters.values():
            cluster.parts = [part for part in cluster.parts if not isinstance(part, Cluster) or part.parts]
        first, *others = clusters[self._top].parts or [Cluster()]
        return [Cluster([elements.observer(self._signals(self._top), is_final), first]), *others]

    def _unit(self, unit: frozenset[Node]) -> IOIMC:
        members = sorted(unit, key=self._number.__getitem__)
        described = [
            (self._signals(n), f"start {self._number[n]}", f"stop {self._number[n]}", n.life.priority) for n in members
        ]
        return elements.repair_unit(described, members[0].life.policy)

    def _automata(self, node: Node) -> Iterator[IOIMC]:
        own, inputs = self._signals(node), [self._signals(source) for source in node.inputs]
        uses = [self._spare(gate.inputs[position]) for role, position, gate in node.links if role == "activator"]
        if node.kind in MONOTONE_KINDS:
            votes = Counter(map(self._real, node.inputs))
            yield elements.voter(own, [(self._signals(source), count) for source, count in votes.items()], node.k)
        elif node.kind in ("pand", "por"):
            yield elements.priority_gate(own, inputs, node.kind == "pand")
        elif node.kind == "spare" and node in self._back:
            yield elements.spare_manager(own, [*map(self._spare, node.inputs)])
        elif node.kind == "spare":
            yield elements.spare_gate(
                own, [*map(self._spare, node.inputs)], [use.activate for use in uses], bool(node.k)
            )
        elif node.kind == "outcome":
            yield IOIMC.explored(0, {})
        else:
            watches = [
                Watch(
                    [u.activate for u in uses],
                    [u.release for u in uses if node in self._released],
                    (node.life.dormancy, 1),
                )
            ] * bool(uses)
            for role, detail, other in (*node.links, *(("after", None, source) for source in node.inputs)):
                if role in _READ_LINKS:
                    down, up = self._signals(other)
                    speeds: dict[str, tuple[float, Any]] = {"unless": (1, 0), "mode": (1, detail)}
                    watches.append(Watch([down], [up] if up else [], speeds.get(role, (0, 1))))
            number = self._number[node]
            service = Watch([f"start {number}"], [f"stop {number}"], (0, 1)) if node.linked("mate") else None
            outcomes = [self._outcomes.get((node, at)) for at in range(len(node.life.outcomes))]
            yield elements.timed_element(
                node, own, [self._signals(o) if o else None for o in outcomes], watches, service
            )
