"""What is valid in a model, and yet is often a mistake."""

from collections import defaultdict

from faultflow.metamodel.contents import Contents
from faultflow.support.graphs import postorder


def idle_faults(model: Contents) -> list[str]:
    """The faults that can affect no top, neither as a cause nor through a coupling."""
    if model.rules:
        return []
    affecting: dict[str, list[str]] = defaultdict(list)
    for dependency in model.dependencies:
        for name in dependency.dependents:
            affecting[name].append(dependency.trigger)
    for mode in model.modes:
        for name in mode.faults:
            affecting[name].append(mode.when)
    groups = [restriction.inputs for restriction in model.restrictions]
    groups += [inspection.inputs for inspection in model.inspections]
    groups += [unit.faults for unit in model.repair_units]
    groups += [(gate.name, *gate.inputs[1:]) for gate in model.gates if gate.kind == "spare"]
    for first, *others in groups:
        affecting[first] += others
        for name in others:
            affecting[name].append(first)
    asked = [
        b.event for tree in model.event_trees for p in tree.paths for b in p.branches if b.event
    ]
    reached = set(
        postorder([*model.top_events, *asked], lambda name: [*model.causes[name], *affecting[name]])
    )
    return [fault.name for fault in model.faults if fault.name not in reached]
