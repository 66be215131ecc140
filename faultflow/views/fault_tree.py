"""The fault tree.

An event that is used again is drawn once; elsewhere a transfer triangle stands for it.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from faultflow.metamodel import Model
from faultflow.support.layout import Point, layered
from faultflow.views.captions import Caption, captions
from faultflow.views.diagram import LINE, Diagram, Link, Shape, label_width, palette

_ROW = 22
_GATE = 36
_GAP = 28
_TRACK = 7
_MOST_SIDE_BY_SIDE = 4
_LONGEST_STACK = 32


@dataclass(eq=False)
class _Vertex:
    """One event, or a stack of leaves under one gate."""

    shapes: list[Shape]
    is_stack: bool = False
    children: list["_Vertex"] = field(default_factory=list)

    @property
    def width(self) -> float:
        if self.is_stack:
            return 40 + max(label_width(shape.lines) for shape in self.shapes)
        return max(max(shape.width, label_width(shape.lines)) for shape in self.shapes)

    @property
    def height(self) -> float:
        if self.is_stack:
            return _ROW * len(self.shapes)
        return sum(
            shape.height + LINE * len(shape.lines) * (shape.label_at == "below")
            for shape in self.shapes
        )


def fault_tree(model: Model, tops: Sequence[str]) -> Diagram:
    described, roots = captions(model, tops)
    colours = palette([*(component.name for component in model.components), None])
    uses = Counter(source for caption in described.values() for source in caption.inputs)
    drawn: set[object] = set()
    vertices: list[_Vertex] = []
    pending: list[tuple[object, _Vertex | None]] = [(root, None) for root in reversed(roots)]
    while pending:
        key, parent = pending.pop()
        caption = described[key]
        colour = colours[caption.component]
        if caption.inputs and key not in drawn:
            vertex = _Vertex(_event(caption, colour))
            stacked = [source for source in caption.inputs if not described[source].inputs]
            stacked = (
                stacked if len(stacked) > _MOST_SIDE_BY_SIDE and not caption.is_ordered else []
            )
            for first in range(0, len(stacked), _LONGEST_STACK):
                rows = [
                    (described[source], uses[source] > 1)
                    for source in stacked[first : first + _LONGEST_STACK]
                ]
                vertex.children.append(
                    _Vertex(
                        [_leaf(c, colours[c.component], again, True) for c, again in rows], True
                    )
                )
            vertices += vertex.children
            skipped = set(stacked)
            pending += [
                (source, vertex) for source in reversed(caption.inputs) if source not in skipped
            ]
        else:
            vertex = _Vertex([_leaf(caption, colour, uses[key] > 1, False)])
        drawn.add(key)
        vertices.append(vertex)
        if parent:
            parent.children.append(vertex)
    shown = {caption.component for caption in described.values()}
    legend = {
        name: colour for name, colour in colours.items() if name is not None and name in shown
    }
    return _placed(Diagram(f"Fault tree of {model.name}", "TB", legend=legend), vertices)


def _event(caption: Caption, colour: str) -> list[Shape]:
    box = Shape.box(caption.lines, colour)
    box.tip = caption.tip
    gate = Shape(
        caption.symbol,
        [],
        width=40,
        height=_GATE,
        colour=colour,
        mark=caption.mark,
        tip=caption.tip,
    )
    return [box, gate] if caption.symbol else [box]


def _leaf(caption: Caption, colour: str, is_repeated: bool, in_stack: bool) -> Shape:
    symbol, lines = (
        ("transfer", caption.lines[:1]) if caption.inputs else (caption.symbol, caption.lines)
    )
    size = 16 if in_stack else 26
    mark = "R" if is_repeated and not caption.inputs else ""
    lines, side = (
        ([": ".join(lines[:2]) + (" …" if len(lines) > 2 else "")], "right")
        if in_stack
        else (lines, "below")
    )
    return Shape(
        symbol,
        lines,
        width=size,
        height=size,
        colour=colour,
        mark=mark,
        label_at=side,
        tip=caption.tip,
    )


def _tracks(vertices: list[_Vertex], points: Mapping[Hashable, Point]) -> dict[_Vertex, int]:
    """How far each gate's line to its inputs is raised, so that it neither merges with nor crosses
    a neighbour's.
    """
    gates = sorted((vertex for vertex in vertices if vertex.children), key=points.__getitem__)
    tracks = dict.fromkeys(gates, 0)
    # A gate that stands over the inputs of its neighbour must pass above that neighbour's line.
    for side in (1, -1):
        for later, earlier in pairwise(gates[::-side]):
            first_input = min(
                side * points[child][1] - child.width / 2 * child.is_stack
                for child in later.children
            )
            if (
                points[earlier][0] == points[later][0]
                and side * points[earlier][1] > first_input - 10
            ):
                tracks[earlier] = max(tracks[earlier], tracks[later] + 1)
    return tracks


def _placed(diagram: Diagram, vertices: list[_Vertex]) -> Diagram:
    edges = [(vertex, child) for vertex in vertices for child in vertex.children]
    layout = layered({vertex: vertex.width for vertex in vertices}, edges, gap=14, keep_order=True)
    points = layout.points
    heights = layout.largest({vertex: vertex.height for vertex in vertices})
    tracks = _tracks(vertices, points)
    room = layout.largest(tracks)
    tops = [0.0]
    for layer in range(len(heights)):
        tops.append(tops[-1] + heights[layer] + _GAP + _TRACK * room[layer])
    for vertex in vertices:
        layer = int(points[vertex][0])
        x = points[vertex][1]
        y = tops[layer]
        for shape in vertex.shapes:
            shape.y = y + shape.height / 2
            shape.x = x - (vertex.width / 2 - 22) * vertex.is_stack
            y += _ROW if vertex.is_stack else shape.height
        diagram.shapes += vertex.shapes
        if len(vertex.shapes) == 2 and not vertex.is_stack:
            diagram.links.append(Link(vertex.shapes[0], vertex.shapes[1], [(x, y - _GATE)] * 2))
    for vertex, child in edges:
        gate = vertex.shapes[-1]
        bus = tops[int(points[child][0])] - _GAP / 2 - _TRACK * tracks[vertex]
        for leaf in child.shapes if child.is_stack else child.shapes[:1]:
            down = (
                [(leaf.x - 18, bus), (leaf.x - 18, leaf.y)] if child.is_stack else [(leaf.x, bus)]
            )
            diagram.links.append(
                Link(gate, leaf, [(gate.x, gate.y), (gate.x, bus), *down, (leaf.x, leaf.y)])
            )
    return diagram
