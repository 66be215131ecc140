"""Warnings about errors that reach a component which has no incoming propagation for them."""

from contextlib import suppress

from faultflow.errors import FaultflowError
from faultflow.importers.aadl.error_types import ErrorType, common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.passing import (
    related_points,
    takes_all_inputs,
    undeclared_inputs,
    upstream,
)
from faultflow.importers.aadl.wiring import BINDINGS, End, Link, Wiring

_NO_INPUT = "these features declare no incoming propagation, so the errors sent to them end there"
_NO_TYPE = (
    "these incoming propagations do not declare a type that is sent to them, so it ends there"
)
_NO_BINDING = (
    "these components are bound to one that sends errors, but declare no incoming propagation "
    "for that binding, so the errors end there"
)
_PASSIVE = ("data", "subprogram", "subprogram group")


def remark_on_dead_ends(root: Instance, wiring: Wiring) -> None:
    """Add to the account each place where an error ends because nothing declares it."""
    for owner in root.everything():
        for check in (_check_features, _check_types, _check_bindings):
            # What cannot be read here is refused later, if a failure depends on it.
            with suppress(FaultflowError):
                check(owner, wiring)


def _check_features(owner: Instance, wiring: Wiring) -> None:
    annex = owner.annex
    if not owner.part or not annex.points or takes_all_inputs(wiring, owner):
        return
    for link in undeclared_inputs(wiring, owner):
        point = link.target.point
        is_handled = wiring.feeds_parts(owner, point) or (point, "out") in annex.points
        if not is_handled and _sent(wiring, [link]):
            name = f"{owner.part.name.text}.{point}"
            owner.declared.account.remark(_NO_INPUT, link.connection.word, name)


def _check_types(owner: Instance, wiring: Wiring) -> None:
    for (key, side), point in owner.annex.points.items():
        if side != "in" or wiring.feeds_parts(owner, key):
            continue
        taken = owner.types(point.types)
        for kind in _sent(wiring, list(wiring.links_to(owner, key, from_inside=False))):
            if not common((kind,), taken):
                name = f"{point.text}{{{kind.name}}}"
                owner.declared.account.remark(_NO_TYPE, point.path[0], name)


def _check_bindings(owner: Instance, wiring: Wiring) -> None:
    is_innermost = all(child.category in _PASSIVE for child in owner.children.values())
    if not owner.part or not is_innermost or owner.category in _PASSIVE:
        return
    for point, kind in BINDINGS.items():
        can_fail = any(
            ("bindings", "out") in one.annex.points for one in wiring.resources(owner, kind)
        )
        if can_fail and not any((point, "in") in one.annex.points for one in owner.outwards()):
            owner.declared.account.remark(_NO_BINDING, owner.part.name, f"{owner.path}.{point}")


def _sent(wiring: Wiring, links: list[Link]) -> list[ErrorType]:
    """Return the types that the nearest error models before some links declare."""
    return [
        kind
        for link in upstream(wiring, links).origins
        for kind in _declared(link.source, "in" if link.source.holder is link.scope else "out")
    ]


def _declared(end: End, direction: str) -> list[ErrorType]:
    points = [end.holder.annex.points[key, direction] for key in related_points(end, direction)]
    return [kind for point in points for kind in end.holder.types(point.types) or ()]
