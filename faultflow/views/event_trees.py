"""Event trees: the functional events in columns, and a line for each path."""

from collections import defaultdict

from faultflow import limits
from faultflow.errors import InputError
from faultflow.metamodel import EventPath, EventTree, Model
from faultflow.support.graphs import common_order
from faultflow.views.diagram import Diagram, Link, Shape, label_width, palette

_ROW = 44
Step = tuple[str, str]
"""A functional event and its state."""


def event_trees(model: Model) -> Diagram:
    if not model.event_trees:
        raise InputError("the model has no event tree")
    size = sum(len(path.branches) for tree in model.event_trees for path in tree.paths)
    limits.require(size, limits.DRAWN_ELEMENTS, "branches of event trees to draw")
    diagram = Diagram(f"Event trees of {model.name}", "LR")
    colours = palette(path.end_state or None for tree in model.event_trees for path in tree.paths)
    top = 0.0
    for tree in model.event_trees:
        starts = [one.name for one in model.initiating_events if one.tree == tree.name]
        top = _EventTreeDrawing(diagram, tree, colours, top).add([tree.name, *starts]) + _ROW
    return diagram


def _steps(path: EventPath) -> list[Step]:
    named = ((b.functional_event, b.state) for b in path.branches if b.functional_event)
    return list(dict.fromkeys(named))


class _EventTreeDrawing:
    def __init__(
        self, diagram: Diagram, tree: EventTree, colours: dict[str | None, str], top: float
    ) -> None:
        self._diagram = diagram
        self._colours = colours
        self._top = self._y = top
        self._routes = [(_steps(path), path) for path in tree.paths]
        asked = [[function for function, _ in steps] for steps, _ in self._routes]
        functions = {function for listed in asked for function in listed}
        self._functions = common_order(asked) or []
        """The headings of the columns. There are none if the paths ask in different orders."""
        states = [state for steps, _ in self._routes for _, state in steps]
        self._width = label_width([*functions, *states]) + 44
        self._columns = len(self._functions) or max(map(len, asked))

    def add(self, title: list[str]) -> float:
        """Returns where the drawing ends."""
        start = Shape.box(title, "#eeeeee")
        start.x, start.y = -start.width / 2, self._top + _ROW
        self._diagram.shapes.append(start)
        for column, function in enumerate(self._functions):
            heading = Shape.box([function], "#eeeeee")
            heading.x, heading.y, heading.width = (
                (column + 0.6) * self._width,
                self._top,
                self._width - 6,
            )
            self._diagram.shapes.append(heading)
        self._onward(start, self._routes, 0)
        return max(self._y, start.y + start.height / 2) + _ROW

    def _onward(
        self, parent: Shape, routes: list[tuple[list[Step], EventPath]], depth: int
    ) -> None:
        ways = defaultdict(list)
        for steps, path in routes:
            if steps:
                ways[steps[0]].append((steps[1:], path))
                continue
            end = Shape.box(
                [path.sequence, *filter(None, [path.end_state, path.link and f"to {path.link}"])]
            )
            end.colour = self._colours[path.end_state or None]
            self._place(
                parent,
                end,
                (self._columns + 0.3) * self._width + end.width / 2,
                self._columns + 0.2,
            )
            self._y += _ROW
        for (function, state), rest in ways.items():
            column = self._functions.index(function) if self._functions else depth
            shape = Shape.box([state] if self._functions else [function, state])
            self._place(parent, shape, (column + 0.6) * self._width, column + 0.12)
            self._onward(shape, rest, depth + 1)

    def _place(self, parent: Shape, shape: Shape, x: float, bend: float) -> None:
        shape.x, shape.y = x, self._y + _ROW
        corner = bend * self._width
        points = [
            (parent.x + parent.width / 2, parent.y),
            (corner, parent.y),
            (corner, shape.y),
            (x - shape.width / 2, shape.y),
        ]
        self._diagram.shapes.append(shape)
        self._diagram.links.append(Link(parent, shape, points))
