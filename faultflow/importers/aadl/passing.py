"""The ways of errors through features and components that declare no propagation."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from faultflow import limits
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
    seen: set[tuple[End, bool]] = set()
    pending = list(links)
    for link in pending:
        holder, point = link.source.holder, link.source.point
        if holder.annex.points or holder.annex.unsupported or point in _BINDING_POINTS:
            found.origins.append(link)
            continue
        found.between.append(link)
        is_part = holder is not link.scope
        if (link.source, is_part) in seen:
            continue
        seen.add((link.source, is_part))
        limits.require(len(link.source.feature), limits.NESTING, "levels of feature groups")
        limits.require(len(pending), limits.ELEMENTS, "connections that lead to one feature")
        before = list(wiring.links_to(holder, point, from_inside=is_part))
        if is_part and not before and is_port(point):
            before = other_inputs(wiring, holder, point)
            found.passing.extend([holder] if before else [])
        pending += before
    return found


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
