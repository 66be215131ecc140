"""The events that house events, and faults that are sure or impossible, decide once and for all."""

import numpy as np

from faultflow.metamodel import Fault, Gate, HouseEvent, Network
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.simulation.draws import AT_ONCE, dependencies_into, links_into, variables
from faultflow.simulation.networks import best_way
from faultflow.support.graphs import postorder


def constant_events(model: Contents) -> set[str]:
    """Return the events that hold from the start and for good, and those that never hold."""
    known = variables(model)
    links = links_into(model)
    forcers = dependencies_into(model)
    restricted = {name for restriction in model.restrictions for name in restriction.inputs}
    always: set[str] = set()
    never: set[str] = set()

    def causes(name: str) -> list[str]:
        return [*model.causes[name], *(trigger for _, trigger in forcers.get(name, ()))]

    def by_itself(name: str) -> tuple[bool, bool]:
        """Return whether an event must hold and whether it can, apart from what links bring."""
        match model.events[name]:
            case HouseEvent(value=value):
                return value, value
            case Fault():
                return known[name, 0] == AT_ONCE, known[name, 0].probability > 0
            case Gate(kind=kind, inputs=inputs) if kind in MONOTONE_KINDS:
                fewest = sum(map(model.members, always.intersection(inputs)))
                most = sum(map(model.members, set(inputs) - never))
                return fewest >= model.votes_needed(name), most >= model.votes_needed(name)
            case Network() as network:
                works = {b: np.array([b not in always, b in never]) for b in network.blocks}
                can_work, must_work = best_way(network, works)
                return not can_work, not must_work
        return False, name not in links

    for name in postorder(model.events, causes):
        must_hold, can_hold = by_itself(name)
        for link, cause in (*links.get(name, ()), *forcers.get(name, ())):
            must_hold |= cause in always and link not in known
            can_hold |= cause not in never and known.get(link, AT_ONCE).probability > 0
        if must_hold and name not in restricted:
            always.add(name)
        if not can_hold:
            never.add(name)
    return always | never
