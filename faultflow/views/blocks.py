"""The reliability block diagram: the system works while a way leads from left to right."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise

from faultflow import limits
from faultflow.metamodel import Fault, Gate, Model, Network
from faultflow.metamodel.networks import ENTRY, EXIT
from faultflow.support.graphs import grouped
from faultflow.support.layout import layered
from faultflow.views.captions import fault_details
from faultflow.views.diagram import Diagram, Link, Shape, palette

_GAP = 34
_MOST_LEVELS = 40


def block_diagram(model: Model, top: str) -> Diagram:
    """An OR is drawn in series, and an AND or a vote in parallel. Any other gate is one block."""
    drawing = _BlockDrawing(model)
    start = drawing.junction(ENTRY)
    end = drawing.junction(EXIT)
    drawing.connect(top, start, end, 0)
    return drawing.placed(f"Blocks of {top}", start, end)


class _BlockDrawing:
    def __init__(self, model: Model) -> None:
        self._model = model
        kinds = {part.name: part.type or part.name for part in model.components}
        by_kind = palette(kinds.values())
        self._colours = {name: by_kind[kind] for name, kind in [(None, None), *kinds.items()]}
        self._shapes: list[Shape] = []
        self._edges: list[tuple[Shape, Shape, bool]] = []
        """Each with whether it is one way."""
        is_plain: dict[str, bool] = defaultdict(lambda: True)
        for mode in model.error_modes:
            is_plain[mode.failure] &= mode.delay == "dirac(0)"
        for port in model.propagations:
            is_plain[port.fault] &= port.probability == 1
        self._series = {name for name, plain in is_plain.items() if plain}
        """The failures and inputs whose causes all act surely and at once."""
        self._mesh_links: set[tuple[Shape, Shape]] = set()

    def junction(self, label: str = "") -> Shape:
        self._shapes.append(Shape("dot", [label] if label else [], 0, 0, 7, 7, label_at="below"))
        return self._shapes[-1]

    def connect(self, name: str, start: Shape, end: Shape, depth: int) -> None:
        event = self._model.events[name]
        causes = list(dict.fromkeys(self._model.causes[name]))
        kind = event.kind if isinstance(event, Gate) else "or" if name in self._series else ""
        has_class = any(self._model.members(cause) > 1 for cause in causes)
        if isinstance(event, Network):
            self._network(event, start, end)
        elif kind == "or" and depth < _MOST_LEVELS:
            stops = [start, *(self.junction() for _ in causes[1:]), end]
            for cause, (left, right) in zip(causes, pairwise(stops)):
                self.connect(cause, left, right, depth + 1)
        elif kind == "and" and depth < _MOST_LEVELS and not has_class:
            for cause in causes:
                self.connect(cause, start, end, depth + 1)
        elif kind == "atleast" and depth < _MOST_LEVELS and not has_class:
            needed = len(causes) - self._model.votes_needed(name) + 1
            vote = Shape.box([f"{needed} of {len(causes)} needed"], symbol="rounded")
            self._shapes.append(vote)
            self._edges.append((vote, end, False))
            for cause in causes:
                way = self.junction()
                self.connect(cause, start, way, depth + 1)
                self._edges.append((way, vote, True))
        else:
            block = self._block(name)
            self._edges += [(start, block, False), (block, end, False)]

    def _block(self, name: str) -> Shape:
        limits.require(len(self._shapes), limits.DRAWN_ELEMENTS, "blocks to draw")
        event = self._model.events[name]
        details = fault_details(event) if isinstance(event, Fault) else []
        if isinstance(event, Gate):
            size = sum(map(self._model.members, event.inputs))
            details = [f"fails if {event.k} of {size} do" if event.k else f"{event.kind} gate"]
        block = Shape.box([name, *details], self._colours[event.component])
        block.tip = "\n".join(filter(None, [name, *details, event.description]))
        self._shapes.append(block)
        return block

    def _network(self, network: Network, start: Shape, end: Shape) -> None:
        shapes = {ENTRY: start, EXIT: end}
        shapes |= {block: self._block(block) for block in network.blocks}
        for link in network.links:
            for name in (link.source, link.target):
                if name not in shapes:
                    shapes[name] = self.junction(name)
            self._edges.append((shapes[link.source], shapes[link.target], not link.both_ways))
            if link.both_ways:
                self._mesh_links.add(self._edges[-1][:2])

    def placed(self, title: str, start: Shape, end: Shape) -> Diagram:
        rank = self._ranks(start, end)

        def forward(source: Shape, target: Shape) -> tuple[Hashable, Hashable]:
            is_turned = (source, target) in self._mesh_links and rank[source] > rank[target]
            return (target, source) if is_turned else (source, target)

        edges = [forward(*edge[:2]) for edge in self._edges]
        layout = layered({s: s.height + 15 * (s.symbol == "dot") for s in self._shapes}, edges, 18)
        widths = layout.largest({shape: shape.width for shape in self._shapes})
        lefts = [0.0]
        for column in range(int(max(widths)) + 1):
            lefts.append(lefts[-1] + widths[column] + _GAP)
        for shape in self._shapes:
            layer, shape.y = layout.points[shape]
            shape.x = lefts[int(layer)] + widths[layer] / 2

        links = []
        for (source, target, is_one_way), edge in zip(self._edges, edges):
            side = 1 if source.x <= target.x else -1
            points = [(source.x + side * source.width / 2, source.y)]
            for layer, y in sorted(layout.bends.get(edge, []), reverse=side < 0):
                left = lefts[int(layer)]
                points += [(left, y), (left + widths[layer], y)][::side]
            points.append((target.x - side * target.width / 2, target.y))
            links.append(Link(source, target, points, "arrow" if is_one_way else ""))
        return Diagram(title, "LR", self._shapes, links)

    def _ranks(self, start: Shape, end: Shape) -> dict[Shape, float]:
        """An order in which links that work both ways are laid out from left to right."""
        onward = grouped(
            way for one, other, _ in self._edges for way in ((one, other), (other, one))
        )
        queue = [start]
        rank: dict[Shape, float] = defaultdict(lambda: -1.0, {start: 0, end: float("inf")})
        for shape in queue:
            for other in onward[shape]:
                if other not in rank:
                    rank[other] = len(rank)
                    queue.append(other)
        return rank
