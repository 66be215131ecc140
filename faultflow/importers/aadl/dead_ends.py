"""Warnings about errors that reach a component which has no incoming propagation for them."""

from contextlib import suppress

from faultflow.errors import FaultflowError
from faultflow.importers.aadl.annex import atoms_of
from faultflow.importers.aadl.error_types import ErrorType, common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.passing import (
    passed_on,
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
_NO_WAY = "no propagation is declared here and no connection leads on, so the errors that arrive end there"
_NO_FLOW = (
    "no flow, rule or transition takes up these incoming propagations, so their errors end there"
)
_NO_OUTPUT = (
    "the root declares no outgoing propagation for these errors, so they end at its features"
)
_PASSIVE = ("data", "subprogram", "subprogram group")


def remark_on_dead_ends(root: Instance, wiring: Wiring) -> None:
    """Add to the account each place where an error ends because nothing declares it."""
    for owner in root.everything():
        for check in _CHECKS:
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


def _check_passing(owner: Instance, wiring: Wiring) -> None:
    """Name the features of a component without propagations from which no link leads on."""
    if not owner.part or owner.annex.points:
        return
    links = [
        one for one in wiring.links_into(owner) if not wiring.feeds_parts(owner, one.target.point)
    ]
    going_on = {
        one
        for link in (wiring.links_out_of(owner) if links else ())
        if not wiring.is_fed_by_parts(owner, link.source.point)
        for one in passed_on(wiring, link)
    }
    for link in links:
        if link not in going_on and _sent(wiring, [link]):
            name = owner.path if link.target.point == "access" else owner.named(link.target.point)
            owner.declared.account.remark(_NO_WAY, link.connection.word, name)


def _check_flows(owner: Instance, wiring: Wiring) -> None:
    """Name the incoming propagations that no flow and no condition takes up."""
    annex = owner.annex
    if not (annex.flows or annex.propagations):
        return
    rules = [*annex.propagations.values(), *annex.transitions.values(), *annex.composites.values()]
    used = {atom.key for rule in rules for atom in atoms_of(rule.condition)}
    used |= {flow.point.key for flow in annex.flows.values() if flow.kind != "source"}
    for (key, side), point in annex.points.items():
        is_idle = side == "in" and used.isdisjoint((key, "all"))
        if not is_idle or wiring.feeds_parts(owner, key):
            continue
        if _sent(wiring, list(wiring.links_to(owner, key, from_inside=False))):
            owner.declared.account.remark(_NO_FLOW, point.path[0], owner.named(point.text))


def _check_outputs(owner: Instance, wiring: Wiring) -> None:
    """Name the errors that reach a feature of a root with propagations, and are no top."""
    if owner.parent or not owner.annex.points:
        return
    for link in wiring.links_from_inside(owner):
        declared = tuple(_declared(link.target, "out"))
        for kind in _sent(wiring, [link]):
            if not common((kind,), declared):
                name = f"{link.target.point}{{{kind.name}}}"
                owner.declared.account.remark(_NO_OUTPUT, link.connection.word, name)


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


_CHECKS = (
    _check_features,
    _check_passing,
    _check_flows,
    _check_outputs,
    _check_types,
    _check_bindings,
)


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
