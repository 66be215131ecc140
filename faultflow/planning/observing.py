"""Ask whether some events hold together, without any effect on how the model behaves."""

from collections.abc import Sequence

from faultflow.errors import UnsupportedError
from faultflow.metamodel import Branch, EventPath, EventTree, Gate, Model
from faultflow.metamodel.element import unused_name
from faultflow.planning.contract import Module


def observing(model: Model, needed: Sequence[str], any_of: Sequence[str] = ()) -> Module:
    """The module of the event that all of `needed` hold, and one of `any_of` if that lists any.

    The event is a gate that only an event tree uses. So it activates no spare, and every engine
    can be asked about it, the simulator too.
    """
    gates = []
    if any_of:
        gates.append(Gate(name=unused_name("any lost", model.events), kind="or", inputs=any_of))
    inputs = (*needed, *(gate.name for gate in gates))
    together = Gate(name=unused_name("together", model.events), kind="and", inputs=inputs)
    path = EventPath(sequence=together.name, branches=[Branch(event=together.name)])
    tree_name = unused_name(together.name, {tree.name for tree in model.event_trees})
    observed = model.changed(
        tops=model.system_tops,
        gates=(*model.gates, *gates, together),
        event_trees=(*model.event_trees, EventTree(name=tree_name, paths=[path])),
    )
    module = Module.of(observed, together.name)
    for node in module.nodes:
        if node.life.transient:
            raise UnsupportedError(
                f"'{node.name}' is transient, and counts only when it fails one top; "
                "so it cannot be looked at together with other events"
            )
    return module
