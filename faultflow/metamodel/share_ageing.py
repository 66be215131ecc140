"""A diagnosed share ages as its fault does: dormant with it, in its modes, under its restrictions.

This works on shares that are written out as faults, so that it also reaches files that hold them so.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from typing import Any

from faultflow.metamodel.contents import Contents
from faultflow.metamodel.couplings import OperationalMode, Restriction
from faultflow.metamodel.element import UniqueNames, unused_name
from faultflow.metamodel.logic import Fault, Gate
from faultflow.metamodel.sharing import diagnosed_name
from faultflow.support.graphs import postorder

Shares = Mapping[str, str]
"""By fault, the name of its diagnosed share."""


def ageing_alike(model: Contents) -> dict[str, Any]:
    """The fields of a model to replace, so that each diagnosed share ages with its fault."""
    shares = {
        name: link.trigger
        for link in model.dependencies
        for name in link.dependents
        if link.name == link.trigger == diagnosed_name(name)
        and isinstance(model.events[link.trigger], Fault)
    }
    if not shares:
        return {}
    fields = {
        "modes": tuple(_modes(model, shares)),
        "restrictions": (*model.restrictions, *_restrictions(model, shares)),
        **_within_spares(model, shares),
    }
    return {name: parts for name, parts in fields.items() if parts != getattr(model, name)}


def _modes(model: Contents, shares: Shares) -> Iterator[OperationalMode]:
    for mode in model.modes:
        also = (shares[name] for name in mode.faults if name in shares)
        yield mode.changed(faults=list(dict.fromkeys([*mode.faults, *also])))


def _restrictions(model: Contents, shares: Shares) -> Iterator[Restriction]:
    """For each event that a fault must wait for, one that makes its share wait too."""
    known = {(one.kind, one.inputs) for one in model.restrictions}
    names = UniqueNames(one.name for one in model.restrictions)
    for restriction in model.restrictions:
        inputs = restriction.inputs
        kind = "sequence" if restriction.kind == "sequence" else "inhibition"
        pairs = {
            "sequence": list(pairwise(inputs)),
            "exclusion": list(permutations(inputs, 2)),
            "inhibition": [(inputs[0], name) for name in inputs[1:]],
        }[restriction.kind]
        for other, fault in pairs:
            if fault in shares and (kind, (other, shares[fault])) not in known:
                name = names.fresh(diagnosed_name(restriction.name))
                yield Restriction(name=name, kind=kind, inputs=(other, shares[fault]))


def _within_spares(model: Contents, shares: Shares) -> dict[str, Any]:
    """What is dormant follows from the gates, so each use of a fault that can be dormant becomes an
    OR of that fault and its share.
    """
    spares = [gate.name for gate in model.gates if gate.kind == "spare"]
    beneath = set(postorder(spares, model.causes.__getitem__))
    either = {}
    for name, share in shares.items():
        fault = model.events[name]
        can_sleep = isinstance(fault, Fault) and fault.dormancy != 1 and name in beneath
        if can_sleep and share not in beneath:
            own_name = unused_name(f"{name} (either share)", model.events)
            either[name] = Gate(
                name=own_name, component=fault.component, kind="or", inputs=(name, share)
            )
    if not either:
        return {}

    def used(name: str) -> str:
        return either[name].name if name in either else name

    gates = [gate.changed(inputs=[*map(used, gate.inputs)]) for gate in model.gates]
    modes = [mode.changed(activation=used(mode.activation)) for mode in model.error_modes]
    networks = []
    for network in model.networks:
        links = [k.changed(source=used(k.source), target=used(k.target)) for k in network.links]
        networks.append(network.changed(links=links))
    return {
        "gates": (*gates, *either.values()),
        "error_modes": tuple(modes),
        "networks": tuple(networks),
    }
