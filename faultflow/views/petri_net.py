"""A Petri net.

Thin bars are immediate, white ones exponential, grey ones fixed and black ones general.
"""

import math

from faultflow.distributions import Dirac, Exponential, Law
from faultflow.stpn.drawing import Vertex, arcs_of, guard_links, placed
from faultflow.stpn.net import Net
from faultflow.support.layout import Point
from faultflow.views.diagram import Diagram, Link, Shape


def petri_net(net: Net) -> Diagram:
    points, bends = placed(net, with_guards=True)
    shapes: dict[Vertex, Shape] = {}
    for name, tokens in net.places.items():
        mark = "●" if tokens == 1 else str(tokens or "")
        shapes["place", name] = Shape(
            "circle", [name], *points["place", name], 26, 26, mark=mark, label_at="below"
        )
    for transition in net.transitions:
        law = net.timing(transition)
        name = transition.name
        is_immediate = law == Dirac(0.0)
        is_exponential = isinstance(law, Exponential) or not isinstance(law, Law)
        colour = (
            "#ffffff"
            if is_exponential
            else "#aaaaaa"
            if isinstance(law, Dirac) and not is_immediate
            else "#333333"
        )
        weight = f"weight {transition.weight}" if str(transition.weight) != "1" else ""
        servers = f"{transition.servers:g} servers" if transition.servers != 1 else ""
        lines = [
            name,
            *filter(
                None, [weight if is_immediate else str(transition.pdf), servers, transition.guard]
            ),
        ]
        tip = "\n".join(
            filter(
                None, [*lines, transition.speed and f"speed {transition.speed}", transition.update]
            )
        )
        size = 4 if is_immediate else 12, 26
        shapes["transition", name] = Shape(
            "box", lines, *points["transition", name], *size, colour, label_at="below", tip=tip
        )

    def link(source: Vertex, target: Vertex, end: str, dashed: bool) -> Link:
        route = [points[source], *bends.get((source, target), ()), points[target]]
        route[0], route[-1] = (
            _on_edge(shapes[source], route[1]),
            _on_edge(shapes[target], route[-2]),
        )
        return Link(shapes[source], shapes[target], route, end, dashed=dashed)

    links = [
        link(source, target, "arrow" if kind == "arc" else "circle", False)
        for kind, source, target in arcs_of(net)
    ]
    links += [link(source, target, "", True) for source, target in guard_links(net)]
    return Diagram("Petri net", "LR", list(shapes.values()), links)


def _on_edge(shape: Shape, towards: Point) -> Point:
    dx = towards[0] - shape.x
    dy = towards[1] - shape.y
    reach = (
        math.hypot(dx, dy) / 13
        if shape.symbol == "circle"
        else max(abs(dx) * 2 / shape.width, abs(dy) / 13)
    )
    return shape.x + dx / max(reach, 1), shape.y + dy / max(reach, 1)
