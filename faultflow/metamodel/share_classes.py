"""A class of faults with a diagnosed share, written out member by member.

A member holds while either of its own two shares does, so a vote cannot count the shares by class.
The members are named `x#1`, `x#2` and so on, as results name those of any class.
"""

from collections.abc import Iterable
from typing import Any

from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import Gate


def members_of_diagnosed(model: Contents) -> dict[str, list[str]]:
    """For each class with a diagnosed share, the names of its members."""
    return {
        fault.name: [f"{fault.name}#{number}" for number in range(1, fault.count + 1)]
        for fault in model.faults
        if fault.count > 1 and fault.diagnosed is not None
    }


def member_by_member(model: Contents) -> dict[str, Any]:
    """The fields that change when each member of such a class becomes a fault of its own."""
    members = members_of_diagnosed(model)
    if not members:
        return {}

    def listed(names: Iterable[str]) -> list[str]:
        return [member for name in names for member in members.get(name, [name])]

    faults = []
    gates = [gate.changed(inputs=listed(gate.inputs)) for gate in model.gates]
    for fault in model.faults:
        if fault.name not in members:
            faults.append(fault)
            continue
        faults += [fault.changed(name=name, count=1) for name in members[fault.name]]
        # The name of a class stands for any of its members. Unused, that gate wakes no spare.
        gates.append(
            Gate(
                **fault.model_dump(include={"name", "component", "description"}),
                kind="or",
                inputs=members[fault.name],
                observes=fault.name not in model.top_events,
            )
        )
    scenarios = []
    for scenario in model.scenarios:
        own = [
            one.changed(fault=name) for one in scenario.injections for name in listed([one.fault])
        ]
        scenarios.append(scenario.changed(injections=own))
    return {
        "faults": faults,
        "gates": gates,
        "tops": model.top_events,
        "modes": [mode.changed(faults=listed(mode.faults)) for mode in model.modes],
        "repair_units": [unit.changed(faults=listed(unit.faults)) for unit in model.repair_units],
        "inspections": [one.changed(inputs=listed(one.inputs)) for one in model.inspections],
        "scenarios": scenarios,
    }
