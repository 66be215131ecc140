"""What is valid in a model, and yet is often a mistake."""

from faultflow.metamodel.contents import Contents
from faultflow.support.graphs import grouped, postorder


def idle_faults(model: Contents) -> list[str]:
    """The faults that can affect no top, neither as a cause nor through a coupling."""
    if model.rules:
        return []
    forced = [(name, link.trigger) for link in model.dependencies for name in link.dependents]
    hastened = [(name, mode.when) for mode in model.modes for name in mode.faults]
    affecting = grouped(forced + hastened)
    groups = [restriction.inputs for restriction in model.restrictions]
    groups += [inspection.inputs for inspection in model.inspections]
    groups += [unit.faults for unit in model.repair_units]
    groups += [(gate.name, *gate.inputs[1:]) for gate in model.gates if gate.kind == "spare"]
    for first, *others in groups:
        affecting[first] += others
        for name in others:
            affecting[name].append(first)
    asked = [name for tree in model.event_trees for name in tree.events]
    reached = set(
        postorder([*model.top_events, *asked], lambda name: [*model.causes[name], *affecting[name]])
    )
    return [fault.name for fault in model.faults if fault.name not in reached]
