"""Static logic that stands in for a module where times do not matter, as for cut sets."""

from faultflow.errors import UnsupportedError
from faultflow.logic.constants import folded_gate
from faultflow.logic.dependencies import make_static
from faultflow.logic.graph import Node, Role, causes, nodes_under
from faultflow.logic.kinds import (
    Basic,
    Constant,
    Dependent,
    Inspector,
    Negation,
    Network,
    PriorityOr,
    Ruled,
    Vote,
)
from faultflow.logic.uses import Uses
from faultflow.metamodel import Fault, Gate, HouseEvent, Model
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.support.graphs import postorder

_WITH_CUT_SETS = frozenset(
    {
        Feature.VARYING,
        Feature.DELAY,
        Feature.NEGATION,
        Feature.NETWORK,
        Feature.PRIORITY_GATE,
        Feature.SPARE,
        Feature.DEPENDENCY,
        Feature.DORMANCY,
        Feature.DORMANT_LAW,
        Feature.MODE,
        Feature.RESTORATION,
        Feature.TRANSIENT,
        Feature.REPAIR,
        Feature.REPAIR_UNIT,
        Feature.PREEMPTION,
        *MAINTENANCE,
        Feature.REPEATED_EVENT,
        Feature.INSTANT_DRAW,
        Feature.GENERAL_LAW,
        Feature.NON_EXPOLYNOMIAL_LAW,
        Feature.ATOMIC_TIE,
        Feature.INTERLEAVED_TIE,
    }
)
"""These change when a set of faults fails the top, or how likely that is, but not whether it can.
"""


def static_skeleton(top: Node, may_err: bool = False) -> Node:
    """Return static logic that is true for the sets of faults that can fail the top in some order.

    With `may_err`, it is also true for some that cannot.
    """
    if isinstance(top.kind, Ruled):
        top, _ = thresholds(top.kind.model, top.name)
    nodes = nodes_under(top)
    if not may_err and not all(node.is_static for node in nodes):
        use = next(Uses(nodes).beyond(_WITH_CUT_SETS), None)
        if use:
            raise UnsupportedError(
                f"{use}, so the failure does not follow from sets of faults alone"
            )

    made: dict[Node, Node] = {}
    for node in nodes:
        made[node] = _relaxed(node, made)
    for node in nodes:
        if isinstance(node.kind, Dependent):
            made[node].link(Role.TRIGGER, made[node.linked(Role.TRIGGER)[0]])
    make_static([made[top]])
    if any(isinstance(node.kind, Dependent) for node in postorder([made[top]], causes)):
        raise UnsupportedError("its cycles of dependencies are too large to unroll")
    return _folded(made[top])


def _relaxed(node: Node, made: dict[Node, Node]) -> Node:
    """Return the Boolean node that stands in for one, given those that stand in for its inputs."""
    kind = node.kind
    if isinstance(kind, Basic):
        return Node(node.name, Basic() if kind.arises else Constant(0.0))
    if isinstance(kind, Dependent):
        return Node(node.name, kind)
    if isinstance(kind, Inspector):
        return Node(node.name, Constant(0.0))
    if isinstance(kind, Constant) or not node.probability:
        return Node(node.name, Constant(float(node.probability > 0)))
    inputs = [made[source] for source in node.inputs]
    if isinstance(kind, Vote | Negation | Network):
        return folded_gate(node.name, kind, inputs)
    if isinstance(kind, PriorityOr):
        needed = inputs[:1]
    else:
        # Another gate can have taken a shared spare, so no fault of that spare is needed.
        needed = [made[source] for source in node.inputs if not source.linked(Role.RIVAL)] or inputs
    return folded_gate(node.name, Vote(len(needed)), needed)


def _folded(top: Node) -> Node:
    made: dict[Node, Node] = {}
    for node in nodes_under(top):
        inputs = [made[source] for source in node.inputs]
        made[node] = folded_gate(node.name, node.kind, inputs) if inputs else node
    return made[top]


def thresholds(model: Model, top: str) -> tuple[Node, dict[Node, tuple[str, int]]]:
    """Return the tree over nodes that each stand for at least n failed of a class c, and those.

    Each is the AND of faults `c[m]` for the thresholds m up to n, so that cut sets come out by
    class.
    """
    made: dict[str, Node] = {}
    leaves: dict[str, dict[int, Node]] = {}

    def at_least(name: str, count: int) -> Node:
        return leaves.setdefault(name, {}).setdefault(count, Node(name, Vote(1)))

    for name in postorder([top], model.causes.__getitem__):
        event = model.events[name]
        if isinstance(event, HouseEvent):
            made[name] = Node(name, Constant(float(event.value)))
            continue
        if isinstance(event, Fault):
            if event.count == 1 or name == top:
                made[name] = at_least(name, 1)
            continue

        kind = event.kind if isinstance(event, Gate) else "or"
        if kind not in ("and", "or", "atleast"):
            raise UnsupportedError(
                f"{event.title}: failure rules go only with and, or and atleast gates"
            )
        inputs = list(dict.fromkeys(model.causes[name]))
        classes = [source for source in inputs if model.members(source) > 1]
        if kind == "atleast" and classes and len(inputs) > 1:
            raise UnsupportedError(
                f"{event.title}: with failure rules, a vote takes one class or else none"
            )
        needed = model.votes_needed(name)
        votes = {source: model.members(source) if kind == "and" else needed for source in classes}
        sources = [at_least(s, votes[s]) if s in votes else made[s] for s in inputs]
        made[name] = folded_gate(name, Vote(min(needed, len(sources))), sources)

    for name, levels in leaves.items():
        marks: list[Node] = []
        for count, node in sorted(levels.items()):
            marks.append(Node(name if model.members(name) == 1 else f"{name}[{count}]", Basic()))
            node.inputs = tuple(marks)
            node.kind = Vote(len(marks))
    return made[top], {
        node: (name, count) for name, levels in leaves.items() for count, node in levels.items()
    }
