"""The constructs on which Storm and the I/O-IMC paper disagree."""

from collections.abc import Iterator

from faultflow.errors import quoted
from faultflow.logic.activation import activators
from faultflow.logic.graph import Node, Role, nodes_under
from faultflow.logic.kinds import Spare
from faultflow.logic.orders import ties
from faultflow.logic.traits import returning
from faultflow.metamodel import Model
from faultflow.metamodel.logic import ORDERED_KINDS


def dialect_warnings(model: Model, top: Node) -> Iterator[str]:
    for construct in disagreements(model, top):
        yield f"the dialects differ here, and the model is read as {model.dialect}: {construct}"


def disagreements(model: Model, top: Node) -> Iterator[str]:
    kinds = {gate.kind for gate in model.gates}
    if kinds.isdisjoint(ORDERED_KINDS):
        return
    nodes = nodes_under(top)
    for tie in ties(nodes):
        yield f"{tie}; Storm takes that as one step, and coral lets the signals interleave"
    if "spare" not in kinds:
        return

    back = returning(nodes)
    for gate in nodes:
        is_dormant_gate = (
            isinstance(gate.kind, Spare) and gate.linked(Role.ACTIVATOR) and gate not in back
        )
        if is_dormant_gate and any(spare.linked(Role.RIVAL) for spare in gate.inputs):
            yield (
                f"the dormant gate '{gate.name}' claims a shared spare at once for Storm, "
                "and only once active for coral"
            )
    storm = activators(model, "storm")
    coral = activators(model, "coral")
    differing = [
        f.name for f in model.faults if f.dormancy != 1 and storm.get(f.name) != coral.get(f.name)
    ]
    if differing:
        yield f"{quoted(sorted(differing))} is dormant in one and active in the other"
