"""Ask whether some events hold together, without any effect on how the model behaves."""

from collections.abc import Sequence

from faultflow.errors import UnsupportedError
from faultflow.metamodel import Gate, Model
from faultflow.metamodel.element import unused_name
from faultflow.planning.contract import Module


def observing(model: Model, needed: Sequence[str], any_of: Sequence[str] = ()) -> Module:
    """The module of the event that all of `needed` hold, and one of `any_of` if that lists any.

    The event is a gate that observes. So it activates no spare, and every engine can be asked
    about it, the simulator too.
    """

    def observer(name: str, kind: str, inputs: Sequence[str]) -> Gate:
        return Gate(name=unused_name(name, model.events), kind=kind, inputs=inputs, observes=True)

    gates = [observer("any lost", "or", any_of)] if any_of else []
    together = observer("together", "and", [*needed, *(gate.name for gate in gates)])
    observed = model.changed(gates=(*model.gates, *gates, together))
    module = Module.of(observed, together.name)
    for node in module.nodes:
        if node.life.transient:
            raise UnsupportedError(
                f"'{node.name}' is transient, and counts only when it fails one top; "
                "so it cannot be looked at together with other events"
            )
    return module
