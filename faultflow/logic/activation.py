"""Which events are dormant until a spare gate takes them into use."""

from collections import defaultdict

from faultflow.metamodel import Model
from faultflow.support.graphs import postorder

Use = tuple[str, int]
"""A spare gate, and the position of one of its spares."""


def activators(model: Model, dialect: str) -> dict[str, list[Use]]:
    """For each event that starts dormant, the uses of which any one activates it.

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
    own: dict[str, list[Use]] = defaultdict(list)
    for gate in gates.values():
        for position, root in enumerate(gate.inputs):
            if root not in awake:
                for name in postorder([root], neighbours.__getitem__):
                    own[name].append((gate.name, position))
    found: dict[str, list[Use]] = {}
    for name in postorder(
        own, lambda name: [gate for gate, position in own.get(name, ()) if not position]
    ):
        uses = [[use] if use[1] else found.get(use[0], []) for use in own.get(name, ())]
        if uses and all(uses):
            found[name] = list(dict.fromkeys(use for listed in uses for use in listed))
    return found
