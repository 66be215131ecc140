"""Static logic that stands in for a module where times do not matter: for cut sets and for failure distances."""

from faultflow.errors import UnsupportedError
from faultflow.graphs import postorder
from faultflow.metamodel import Fault, Gate, HouseEvent, Model
from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.transform.dependencies import causes, make_static
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.logic import folded_gate


def static_skeleton(top: Node, may_err: bool = False) -> Node:
    """True for the sets of faults that can fail the top in some order. With `may_err`, also for some that cannot."""
    nodes = nodes_under(top)
    for node in () if may_err else nodes:
        if reason := next(
            (role for role, _, _ in node.links if role in ("after", "unless", "rival")),
            "outcome" * (node.kind == "outcome"),
        ):
            cause = {"rival": "is a shared spare", "outcome": "is an exclusive outcome"}.get(
                reason, "is under a restriction"
            )
            raise UnsupportedError(f"'{node.name}' {cause}, so the failure does not follow from sets of faults alone")
    made: dict[Node, Node] = {}
    for node in nodes:
        inputs = [made[source] for source in node.inputs]
        if node.kind == "fault" and node.arises:
            made[node] = Node(node.name, "fault")
        elif node.kind == "lag":
            made[node] = Node(node.name, "lag")
        elif not node.inputs or not node.probability:
            made[node] = Node(
                node.name, "constant", probability=float(node.kind == "constant" and node.probability > 0)
            )
        elif node.kind in (*MONOTONE_KINDS, "not", "xor"):
            made[node] = folded_gate(node.name, node.kind, inputs, node.k)
        else:
            # Another gate can have taken a shared spare, so no fault of that spare is needed.
            needed = (
                inputs[:1] if node.kind == "por" else [made[s] for s in node.inputs if not s.linked("rival")] or inputs
            )
            made[node] = folded_gate(node.name, "and", needed, len(needed))
    for node in (node for node in nodes if node.kind == "lag"):
        made[node].link("trigger", made[node.linked("trigger")[0]])
    make_static([made[top]])
    if any(node.kind == "lag" for node in postorder([made[top]], causes)):
        raise UnsupportedError("its cycles of dependencies are too large to unroll")
    return _folded(made[top])


def _folded(top: Node) -> Node:
    made: dict[Node, Node] = {}
    for node in nodes_under(top):
        made[node] = folded_gate(node.name, node.kind, [made[s] for s in node.inputs], node.k) if node.inputs else node
    return made[top]


def thresholds(model: Model, top: str) -> tuple[Node, dict[Node, tuple[str, int]]]:
    """The tree over nodes that each stand for at least n failed members of a class c, and those nodes.

    Each is the AND of faults `c[m]` for the thresholds m up to n, so that cut sets come out by class.
    """
    made: dict[str, Node] = {}
    leaves: dict[str, dict[int, Node]] = {}

    def at_least(name: str, count: int) -> Node:
        return leaves.setdefault(name, {}).setdefault(count, Node(name, "and"))

    for name in postorder([top], model.causes.__getitem__):
        event, inputs = model.events[name], model.causes[name]
        classes = [source for source in inputs if getattr(model.events[source], "count", 1) > 1]
        if isinstance(event, HouseEvent):
            made[name] = Node(name, "constant", probability=float(event.value))
        elif isinstance(event, Fault):
            made[name] = at_least(name, 1) if event.count == 1 or name == top else Node(name, "constant")
        else:
            gate = event if isinstance(event, Gate) else Gate(name=name, kind="or", inputs=inputs)
            if gate.kind == "atleast" and classes and len(inputs) > 1:
                raise UnsupportedError(f"{gate.title}: with failure rules, a vote takes one class or else none")
            needed = {c: model.events[c].count if gate.kind == "and" else gate.k or 1 for c in classes}  # type: ignore[attr-defined]
            sources = [at_least(source, needed[source]) if source in needed else made[source] for source in inputs]
            made[name] = folded_gate(
                name,
                gate.kind,
                list(dict.fromkeys(sources)),
                len(set(sources)) if gate.kind == "and" else min(gate.k or 1, len(sources)),
            )
    for name, levels in leaves.items():
        marks: list[Node] = []
        for count, node in sorted(levels.items()):
            marks.append(Node(name if model.events[name].count == 1 else f"{name}[{count}]", "fault"))  # type: ignore[attr-defined]
            node.inputs, node.k = tuple(marks), len(marks)
    return made[top], {node: (name, count) for name, levels in leaves.items() for count, node in levels.items()}
