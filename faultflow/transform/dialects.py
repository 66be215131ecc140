"""The constructs on which Storm and the I/O-IMC paper disagree."""

from collections.abc import Iterator

from faultflow.errors import quoted
from faultflow.metamodel import Fault, Model
from faultflow.transform.activation import activators
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.traits import returning, ties


def disagreements(model: Model, top: Node) -> Iterator[str]:
    if not any(gate.kind in ("pand", "por", "spare") for gate in model.gates):
        return
    nodes = nodes_under(top)
    back = returning(nodes)
    yield from (f"{tie}; Storm takes that as one step, and coral lets the signals interleave" for tie in ties(nodes))
    for gate in (node for node in nodes if node.kind == "spare" and node.linked("activator") and node not in back):
        if any(child.linked("rival") for child in gate.inputs):
            yield (
                f"the dormant gate '{gate.name}' claims a shared spare at once for Storm, "
                "and only once active for coral"
            )
    if any(gate.kind == "spare" for gate in model.gates):
        storm, coral = (activators(model, dialect) for dialect in ("storm", "coral"))
        faults = (event for name in {*storm, *coral} if isinstance(event := model.events[name], Fault))
        differing = sorted(f.name for f in faults if f.dormancy != 1 and storm.get(f.name) != coral.get(f.name))
        if differing:
            yield f"{quoted(differing)} is dormant in one and active in the other"
