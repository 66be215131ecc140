"""FaultFlow JSON. What that format cannot say directly is said through instant relay failures."""

import json
from collections import Counter
from typing import Any

from faultflow.distributions import Dirac, Erlang, Law, Uniform
from faultflow.errors import warn
from faultflow.metamodel import (
    ExternalFault,
    Failure,
    Fault,
    Gate,
    Model,
)
from faultflow.metamodel.element import UniqueNames, unused_name
from faultflow.metamodel.features import Feature, require_only
from faultflow.support.graphs import grouped, postorder

FEATURES = {Feature.CHANCE, Feature.ROUTING, Feature.DELAY, Feature.DORMANCY, Feature.DORMANT_LAW}
"""Without a spare gate nothing is dormant, so dormancy can be left out."""
_GATE_TYPES = {"and": "AND", "or": "OR", "atleast": "KOUTOFN"}
_INSTANT = "dirac(0)"

Node = dict[str, Any]


def write(model: Model) -> str:
    require_only(model, FEATURES, "FaultFlow JSON")
    if model.systems:
        warn("FaultFlow JSON has no place for concrete systems; they are left out")
    return json.dumps(_FaultFlowWriter(model).file(), indent=1, ensure_ascii=False) + "\n"


class _FaultFlowWriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._blocks: dict[str, Node] = {}
        self._block_names: dict[str, str] = {}
        self._nodes: list[Node] = []
        self._links: list[Node] = []
        self._labels = UniqueNames(model.events)
        self._written: dict[str, Node] = {}
        self._routes: dict[tuple[str, str], tuple[str, float]] = {}
        self._uses = Counter(
            [*model.top_events, *(cause for causes in model.causes.values() for cause in causes)]
        )
        self._modes = grouped((mode.failure, mode) for mode in model.error_modes)
        self._ports = grouped((port.fault, port) for port in model.propagations)
        for component in model.components:
            self._block_names[component.name] = self._new_block(
                component.name, component.description
            )
        self._root = self._block_names[model.root] if model.root else self._new_block(model.name)

    def file(self) -> Node:
        model = self._model
        used = {cause for causes in model.causes.values() for cause in causes}
        tops = list(
            dict.fromkeys(
                [*model.top_events, *(f.name for f in model.failures if f.name not in used)]
            )
        )
        for name in postorder(tops, model.causes.__getitem__):
            self._add(name)
        top_nodes = [self._top(name) for name in tops]
        ids = {
            name: self._blocks[block.casefold()]["externalId"]
            for name, block in self._block_names.items()
        }
        return {
            "bdd": {
                "blocks": list(self._blocks.values()),
                "parentings": [
                    {"parentId": ids[p.parent], "childId": ids[p.child]} for p in model.compositions
                ],
                "rootId": self._blocks[self._root.casefold()]["externalId"],
            },
            "faultTree": {"nodes": self._nodes, "parentings": self._links, "topEvents": top_nodes},
        }

    def _add(self, name: str) -> None:
        event = self._model.events[name]
        block = self._block_names.get(event.component or "", self._root)
        if isinstance(event, Fault):
            self._written[name] = self._node(
                name, block, "BASIC_EVENT", pdf=self._pdf(event.law or "")
            )
            if (probability := self._model.number(event.probability)) < 1:
                certain = self._failure(
                    self._labels.fresh(f"{name}_Failure"), block, _INSTANT, [name]
                )
                self._written[name] = self._relay(name, [(certain, probability)])
        elif isinstance(event, Gate):
            counts = {"k": event.k, "n": len(event.inputs)} if event.kind == "atleast" else {}
            self._written[name] = self._gate(
                name, block, _GATE_TYPES[event.kind], list(event.inputs), **counts
            )
        elif isinstance(event, Failure):
            self._written[name] = self._failure_with_modes(name, block)

    def _failure_with_modes(self, name: str, block: str) -> Node:
        modes = self._modes[name]
        activations = [mode.activation for mode in modes]
        if len({mode.delay for mode in modes}) == 1 and len(set(activations)) == len(modes):
            return self._failure(name, block, self._pdf(modes[0].delay), activations)
        parts = [
            self._failure(self._labels.fresh(m.name), block, self._pdf(m.delay), [m.activation])
            for m in modes
        ]
        return self._failure(
            name,
            block,
            _INSTANT,
            [self._gate(self._labels.fresh(f"{name}_OR"), block, "OR", parts)],
        )

    def _top(self, name: str) -> str:
        if not isinstance(self._model.events[name], Failure):
            return self._failure(
                self._labels.fresh(f"{name}_Failure"), self._root, _INSTANT, [name]
            )["externalId"]
        return self._written[name]["externalId"]

    def _failure(self, label: str, block: str, pdf: str, activations: list[Any]) -> Node:
        node = self._node(label, block, "FAILURE", pdf=pdf)
        for activation in activations:
            gate = self._written.get(activation) if isinstance(activation, str) else activation
            if gate is None or gate["nodeType"] != "GATE":
                gate = self._gate(self._labels.fresh(f"{label}_OR"), block, "OR", [activation])
            self._link(node, gate)
        return node

    def _gate(
        self, label: str, block: str, gate_type: str, inputs: list[Any], **counts: Any
    ) -> Node:
        gate = self._node(label, block, "GATE", gateType=gate_type, **counts)
        linked: set[str] = set()
        for source in inputs:
            child = self._input(source, block, linked)
            if (
                counts and child["nodeType"] == "GATE"
            ):  # FaultFlow takes a gate under k-of-n for a basic event.
                child = self._input(
                    self._failure(self._labels.fresh(child["label"]), block, _INSTANT, [child]),
                    block,
                    linked,
                )
            if child["externalId"] not in linked:
                linked.add(child["externalId"])
                self._link(gate, child)
        return gate

    def _input(self, source: str | Node, block: str, siblings: set[str]) -> Node:
        """The node to put under a gate of `block`, with the alias that a failure needs there."""
        if isinstance(source, str) and source not in self._written:
            assert isinstance(self._model.events[source], ExternalFault)
            ports = self._ports[source]
            origin = self._written[ports[0].failure]
            route = (source, self._model.number(ports[0].probability))
            shares_a_draw = route[1] < 1 and self._uses[source] > 1
            is_free = self._routes.get((origin["label"], block), route) == route
            if (
                len(ports) == 1
                and is_free
                and not shares_a_draw
                and origin["externalId"] not in siblings
            ):
                return self._routed(origin, block, *route)
            self._written[source] = self._relay(
                source,
                [(self._written[p.failure], self._model.number(p.probability)) for p in ports],
            )
        node = self._written[source] if isinstance(source, str) else source
        if node["nodeType"] != "FAILURE":
            return node
        _, probability = self._routes.get((node["label"], block), ("", 1.0))
        if probability < 1 or node["externalId"] in siblings:
            node = self._relay(node["label"], [(node, 1.0)])
        return self._routed(node, block, self._labels.fresh(f"{node['label']}_Fault"), 1.0)

    def _relay(self, stem: str, origins: list[tuple[Node, float]]) -> Node:
        """A failure that comes with the first routed origin.

        Its own block keeps its aliases apart.
        """
        block = self._new_block(f"{stem}_Relay")
        gate = self._node(self._labels.fresh(f"{stem}_OR"), block, "GATE", gateType="OR")
        for origin, probability in origins:
            self._link(
                gate,
                self._routed(
                    origin, block, self._labels.fresh(f"{origin['label']}_Fault"), probability
                ),
            )
        return self._failure(self._labels.fresh(f"{stem}_Relay"), block, _INSTANT, [gate])

    def _routed(self, failure: Node, block: str, fault: str, probability: float) -> Node:
        if (failure["label"], block) not in self._routes:
            self._routes[failure["label"], block] = fault, probability
            alias = {"componentName": block, "faultName": fault, "routingProbability": probability}
            failure.setdefault("actsAs", []).append(alias)
        return failure

    def _node(self, label: str, block: str, node_type: str, **fields: Any) -> Node:
        node = {
            "externalId": f"n{len(self._nodes)}",
            "label": label,
            "componentName": block,
            "nodeType": node_type,
        }
        self._nodes.append(node | fields)
        return self._nodes[-1]

    def _link(self, parent: Node, child: Node) -> None:
        self._links.append({"parentId": parent["externalId"], "childId": child["externalId"]})

    def _new_block(self, wanted: str, description: str = "") -> str:
        folded = unused_name(
            wanted.casefold(), self._blocks
        )  # FaultFlow ignores case in the names of blocks.
        name = wanted + folded[len(wanted.casefold()) :]
        self._blocks[folded] = {
            "externalId": f"b{len(self._blocks)}",
            "name": name,
            "description": description,
        }
        return name

    def _pdf(self, text: str) -> str:
        law: Law = self._model.law(text)
        if not isinstance(law, Dirac | Uniform | Erlang) and not str(law).startswith(
            ("expoly", "piecewise")
        ):
            warn(
                f"the law {str(law).partition('(')[0]} is written as it is, "
                "but the FaultFlow library cannot read it"
            )
        return str(law).replace("e+", "e")
