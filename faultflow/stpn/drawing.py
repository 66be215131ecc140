"""Where the places and transitions of a net go on a page."""

from collections import defaultdict
from itertools import accumulate
from typing import Any

from faultflow.expressions import names_in, parse
from faultflow.stpn.net import Net
from faultflow.support.layout import Point, layered

Vertex = tuple[str, str]
"""("place", name) or ("transition", name)."""


def arcs_of(net: Net) -> list[tuple[str, Vertex, Vertex]]:
    """Return the kind, the source and the target of each arc, once for each token that it moves."""
    arcs: list[tuple[str, Vertex, Vertex]] = []
    for transition in net.transitions:
        own = "transition", transition.name
        arcs += [("arc", ("place", place), own) for place in transition.inputs]
        arcs += [("arc", own, ("place", place)) for place in transition.outputs]
        arcs += [("inhibitor-arc", ("place", place), own) for place in transition.inhibitors]
    return arcs


def guard_links(net: Net) -> list[tuple[Vertex, Vertex]]:
    """Return a link from each place that a guard reads to the guard's transition."""
    return [
        (("place", name), ("transition", transition.name))
        for transition in net.transitions
        if transition.guard.strip()
        for name in sorted(names_in(parse(transition.guard)) & net.places.keys())
    ]


def placed(net: Net, with_guards: bool) -> tuple[dict[Any, Point], dict[Any, list[Point]]]:
    """Return the point of each vertex, and the bends of each arc.

    Tokens flow from left to right.
    """
    vertices = [
        ("place", name) for name in sorted(net.places, key=lambda name: not net.places[name])
    ]
    vertices += [("transition", transition.name) for transition in net.transitions]
    if all(vertex in net.positions for vertex in vertices):
        return dict(net.positions), {}
    edges = [
        *((source, target) for _, source, target in arcs_of(net)),
        *(guard_links(net) if with_guards else ()),
    ]
    layout = layered(dict.fromkeys(vertices, 70.0), edges, gap=16)
    labels: dict[float, int] = defaultdict(int)
    for vertex in vertices:
        column, _ = layout.points[vertex]
        labels[column] = max(labels[column], min(len(vertex[1]), 34))
    # Each column is as wide as its longest label.
    widths = [max(7.4 * labels[at] + 24, 110) for at in range(int(max(labels, default=0)) + 1)]
    centres = [left + width / 2 for left, width in zip(accumulate(widths, initial=20.0), widths)]

    def on_page(point: Point) -> Point:
        return centres[int(point[0])], point[1] + 20

    bends = {edge: [on_page(point) for point in points] for edge, points in layout.bends.items()}
    return {vertex: on_page(point) for vertex, point in layout.points.items()}, bends
