"""Which events are dormant until a spare gate takes them into use."""

from collections import defaultdict
from typing import NamedTuple

from faultflow.metamodel import Model
from faultflow.support.graphs import postorder


class Seat(NamedTuple):
    """One place among the inputs of a spare gate. The primary has the position 0."""

    gate: str
    position: int


def activators(model: Model, dialect: str) -> dict[str, list[Seat]]:
    """Return, for each event that starts dormant, the seats whose use activates it.

    A primary wakes with its gate.
    """
    gates = {gate.name: gate for gate in model.gates if gate.kind == "spare"}
    neighbours: dict[str, list[str]] = defaultdict(list)
    for name, causes in model.causes.items():
        if name not in gates and name not in model.observers:
            for cause in causes:
                neighbours[name].append(cause)
                neighbours[cause] += [name] if dialect == "storm" else []
    if dialect == "coral":
        for dependency in model.dependencies:
            for name in dependency.within:
                neighbours[name].append(dependency.trigger)
    awake = (
        set(postorder(model.system_tops, neighbours.__getitem__)) if dialect == "storm" else set()
    )
    own: dict[str, list[Seat]] = defaultdict(list)
    for gate in gates.values():
        for position, root in enumerate(gate.inputs):
            if root not in awake:
                for name in postorder([root], neighbours.__getitem__):
                    own[name].append(Seat(gate.name, position))
    found: dict[str, list[Seat]] = {}

    def gates_above_primary(name: str) -> list[str]:
        return [seat.gate for seat in own.get(name, ()) if not seat.position]

    for name in postorder(own, gates_above_primary):
        waking = [
            [seat] if seat.position else found.get(seat.gate, []) for seat in own.get(name, ())
        ]
        if waking and all(waking):
            found[name] = list(dict.fromkeys(seat for seats in waking for seat in seats))
    return found
