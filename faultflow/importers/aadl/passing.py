"""The ways of errors through features and components that declare no propagation."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.importers.aadl.annex import Atom
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.wiring import BINDINGS, End, Link, Wiring, overlap

_BINDING_POINTS = ("bindings", *BINDINGS)


class Upstream(NamedTuple):
    """All that lies before some links, as far back as the nearest error models."""

    origins: list[Link]
    """The links that start at a component with propagations."""
    between: list[Link]
    """The other links. They may still have errors of their own."""
    passing: list[Instance]
    """The components that are taken to pass errors from any input to any output."""


def upstream(wiring: Wiring, links: Iterable[Link]) -> Upstream:
    """Search back through components without propagations, and visit each feature only once."""
    found = Upstream([], [], [])
    seen: set[tuple[End, bool, End | None]] = set()
    followed: set[Link] = set()
    pending = list(links)
    for link in pending:
        holder, point = link.source.holder, link.source.point
        if holder.annex.points or holder.annex.unsupported or point in _BINDING_POINTS:
            found.origins.append(link)
            continue
        found.between.append(link)
        is_part = holder is not link.scope
        visit = link.source, is_part, link.target if is_shared(wiring, link) else None
        if visit in seen:
            continue
        seen.add(visit)
        limits.require(len(link.source.feature), limits.NESTING, "levels of feature groups")
        limits.require(len(pending), limits.ELEMENTS, "connections that lead to one feature")
        before = list(wiring.links_to(holder, point, from_inside=is_part))
        if is_part and not before:
            before = passed_on(wiring, link)
            found.passing.extend([holder] if before else [])
        pending += [one for one in before if one not in followed]
        followed.update(before)
    return found


def is_shared(wiring: Wiring, link: Link) -> bool:
    """True if a link starts at a whole bus, data component or subprogram without propagations."""
    holder, point = link.source.holder, link.source.point
    is_bare = not (holder.annex.points or holder.annex.unsupported)
    is_whole = point == "access" and holder is not link.scope
    return is_bare and is_whole and not wiring.is_fed_by_parts(holder, point)


def passed_on(wiring: Wiring, link: Link) -> list[Link]:
    """Return the links whose errors a component without propagations passes on to a given one.

    What is shared returns no error to its sender. A bus passes an error only if the sender or the
    receiver declares it there, since otherwise it would join all lanes that are plugged into it.
    """
    holder, point = link.source.holder, link.source.point
    if point != "access":
        return other_inputs(wiring, holder, point) if is_port(point) else []
    links = [one for one in wiring.links_into(holder) if one.source != link.target]
    if not holder.category.endswith("bus") or _declares(wiring, link.target, "in"):
        return links
    return [one for one in links if _declares(wiring, one.source, "out")]


def _declares(wiring: Wiring, end: End, direction: str) -> bool:
    """True if an end has a propagation, or leads to one within its component, or is a bus."""
    if end.point == "access" or related_points(end, direction):
        return True
    for part in end.holder.children.values():
        if direction == "in":
            pairs = [(one.source, one.target) for one in wiring.links_into(part)]
        else:
            pairs = [(one.target, one.source) for one in wiring.links_out_of(part)]
        if any(outer == end and _declares(wiring, inner, direction) for outer, inner in pairs):
            return True
    return False


def is_led_to(owner: Instance, point: str) -> bool:
    """True if some rule or flow ends at an outgoing point."""
    annex = owner.annex
    ends: list[Atom | None] = [rule.targets[0][0] for rule in annex.propagations.values()]
    ends += [flow.point for flow in annex.flows.values() if flow.kind == "source"]
    ends += [flow.other for flow in annex.flows.values() if flow.kind == "path"]
    return any(end and end.key in (point, "all") for end in ends)


def is_port(point: str) -> bool:
    """False for the points that stand for a binding, or for access to the whole component."""
    return point not in ("access", *_BINDING_POINTS)


def other_inputs(wiring: Wiring, holder: Instance, point: str) -> list[Link]:
    """Return the links into a component, but for those that end at one point."""
    return [link for link in wiring.links_into(holder) if link.target.point != point]


def related_points(end: End, direction: str) -> list[str]:
    """Return the declared points that are a feature, hold it or lie within it."""
    return [
        key
        for key, side in end.holder.annex.points
        if side == direction and overlap(tuple(key.split(".")), end.feature)
    ]


def takes_all_inputs(wiring: Wiring, holder: Instance) -> bool:
    """True if a component has an outgoing propagation that any incoming error causes by default."""
    annex = holder.annex
    return not (annex.flows or annex.propagations) and any(
        side == "out" and not wiring.is_fed_by_parts(holder, key) for key, side in annex.points
    )


def undeclared_inputs(wiring: Wiring, holder: Instance) -> Iterator[Link]:
    """Yield the links to features, or to members of groups, without an incoming propagation."""
    for link in wiring.links_into(holder):
        if not related_points(link.target, "in"):
            yield link
            continue
        for point in related_points(link.source, "out"):
            member = tuple(point.split("."))[len(link.source.feature) :]
            target = End(holder, link.target.feature + member)
            if not related_points(target, "in"):
                source = End(link.source.holder, link.source.feature + member)
                yield link._replace(source=source, target=target)
